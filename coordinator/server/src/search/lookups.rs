//! Reads the documents that `terms` queries take their values from.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::MemoryBudget;
use reckon_query::request::Environment;
use tokio::runtime::Handle;

use crate::cluster::{Cluster, CopyChoice, DocumentName};

/// A document that does not exist has no values. This blocks.
pub fn fill(
    cluster: &Cluster,
    environment: &mut Environment,
    memory: &Arc<MemoryBudget>,
) -> Result<()> {
    let mut charge = memory.charge(0)?;
    for lookup in environment.lookups.values_mut() {
        let name = cluster.documents.locate(&DocumentName {
            index: lookup.index.clone(),
            id: lookup.id.clone(),
            routing: lookup.routing.clone(),
        })?;
        let read = cluster
            .documents
            .read(&name, true, false, CopyChoice::default());
        if let Some(document) = Handle::current().block_on(read)? {
            charge.grow(document.source.len())?;
            lookup.fill(&document.source)?;
        }
    }
    Ok(())
}
