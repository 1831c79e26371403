//! Reads one document from its shard.

use reckon_common::Result;
use reckon_proto::shard::maintain_request::{Refresh, Task};
use reckon_proto::shard::{Document, GetRequest};

use super::{Cluster, CopyChoice};

/// A document, as a client names it.
pub struct DocumentName {
    pub index: String,
    pub id: String,
    pub routing: Option<String>,
}

impl Cluster {
    /// The same document, named by its own index instead of an alias or a date.
    pub fn locate(&self, name: &DocumentName) -> Result<DocumentName> {
        let destination = self.state().read_destination(&name.index)?;
        Ok(DocumentName {
            index: destination.index.to_string(),
            id: name.id.clone(),
            routing: destination.routing(name.routing.clone())?,
        })
    }

    /// Takes a name that [`Self::locate`] gave. Asks the next copy if one fails.
    pub async fn read(
        &self,
        name: &DocumentName,
        realtime: bool,
        refresh: bool,
        mut copies: CopyChoice,
    ) -> Result<Option<Document>> {
        let index = self.state().index(&name.index)?.clone();
        index.check_routing(name.routing.as_deref())?;
        let shard = index.shard_for(name.routing.as_ref().unwrap_or(&name.id));
        if refresh {
            let task = Task::Refresh(Refresh {});
            let refreshed = self.maintain(std::slice::from_ref(&index), task).await;
            let mut failures = refreshed.failures;
            failures.retain(|failure| failure.shard == shard);
            if failures.len() >= index.shard(shard)?.in_sync_copies().count() {
                return Err(failures.swap_remove(0).error);
            }
            for failure in failures {
                copies.avoid(&index, shard, &failure.node);
            }
        }
        let request = GetRequest {
            shard: Some(index.shard_id(shard)),
            id: name.id.clone(),
            realtime,
        };
        loop {
            let index = self.state().latest(&index)?.clone();
            let node = copies.pick(self, &index, shard)?;
            let read = async { self.node(&node)?.get(request.clone()).await };
            match read.await {
                Err(error) if copies.has_alternative(self, &index, shard, &node, &error) => {
                    copies.avoid(&index, shard, &node);
                }
                outcome => return outcome,
            }
        }
    }
}
