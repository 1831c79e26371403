//! Reads one document from its shard.

use reckon_common::Result;
use reckon_proto::shard::maintain_request::{Refresh, Task};
use reckon_proto::shard::{Document, GetRequest};

use super::Cluster;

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

    /// Takes a name that [`Self::locate`] gave.
    pub async fn read(
        &self,
        name: &DocumentName,
        realtime: bool,
        refresh: bool,
    ) -> Result<Option<Document>> {
        let index = self.state().index(&name.index)?.clone();
        index.check_routing(name.routing.as_deref())?;
        let shard = index.shard_for(name.routing.as_ref().unwrap_or(&name.id));
        if refresh {
            let failures = self
                .maintain(std::slice::from_ref(&index), Task::Refresh(Refresh {}))
                .await;
            if let Some(failure) = failures.into_iter().find(|failure| failure.shard == shard) {
                return Err(failure.error);
            }
        }
        let request = GetRequest {
            shard: Some(index.shard_id(shard)),
            id: name.id.clone(),
            realtime,
        };
        self.node(&index.shard(shard)?.primary)?.get(request).await
    }
}
