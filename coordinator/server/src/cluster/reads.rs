//! Reads one document from its shard.

use std::sync::Arc;

use reckon_base::Result;
use reckon_proto::shard::maintain_request::{Refresh, Task};
use reckon_proto::shard::{Document, GetRequest};

use super::{CopyChoice, Nodes, ShardMaintenance, StateService};

/// Identifies a document in the way that a client does.
pub struct DocumentName {
    pub index: String,
    pub id: String,
    pub routing: Option<String>,
}

/// Reads single documents by their ids.
pub struct DocumentReader {
    state: Arc<StateService>,
    nodes: Arc<Nodes>,
}

impl DocumentReader {
    pub(super) fn new(state: Arc<StateService>, nodes: Arc<Nodes>) -> Self {
        Self { state, nodes }
    }

    /// Returns `name` with an alias or a date pattern replaced by the name of the actual index.
    pub fn locate(&self, name: &DocumentName) -> Result<DocumentName> {
        let destination = self.state.current().read_destination(&name.index)?;
        Ok(DocumentName {
            index: destination.index.to_string(),
            id: name.id.clone(),
            routing: destination.routing(name.routing.clone())?,
        })
    }

    /// Reads the document, whose `name` must come from [`Self::locate`]. If a shard copy fails, the
    /// next copy is tried.
    pub async fn read(
        &self,
        name: &DocumentName,
        realtime: bool,
        refresh: bool,
        mut copies: CopyChoice,
    ) -> Result<Option<Document>> {
        let index = self.state.current().index(&name.index)?.clone();
        index.check_routing(name.routing.as_deref())?;
        let shard = index.shard_for(name.routing.as_ref().unwrap_or(&name.id));
        if refresh {
            let task = Task::Refresh(Refresh {});
            let maintenance = ShardMaintenance::new(self.nodes.clone());
            let refreshed = maintenance.run(std::slice::from_ref(&index), task).await;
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
            let index = self.state.current().latest(&index)?.clone();
            let node = copies.choose(&self.nodes, &index, shard)?;
            let read = async { self.nodes.get(&node)?.get(request.clone()).await };
            match read.await {
                Err(error) if copies.can_fail_over(&self.nodes, &index, shard, &node, &error) => {
                    copies.avoid(&index, shard, &node);
                }
                outcome => return outcome,
            }
        }
    }
}
