//! Dynamic mapping: adds the fields of documents that shards have handed back.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use reckon_base::{Error, Result};
use reckon_schema::mapping::Mapping;

use super::MappingEdit;
use crate::cluster::{Cluster, IndexState};
use crate::offload;

pub struct Unmapped {
    /// Of its item in the request.
    pub position: usize,
    pub source: Bytes,
}

/// Why documents do not fit the mapping, by their position in the request.
pub type Refusals = HashMap<usize, Error>;

/// Stores a mapping that covers `documents`, and tells the nodes. The first document that has a
/// field decides its type.
pub async fn grow(
    cluster: &Arc<Cluster>,
    index: &IndexState,
    edit: &MappingEdit,
    mut documents: Vec<Unmapped>,
) -> Result<Refusals> {
    documents.sort_by_key(|document| document.position);
    let documents: Arc<[Unmapped]> = documents.into();
    loop {
        let index = cluster.state().latest(index)?.clone();
        let (known, edit, documents) = (index.clone(), edit.clone(), documents.clone());
        let (grown, refusals) = offload::run(move || Ok(cover(&known, &edit, &documents))).await?;
        let Some(mapping) = grown else {
            return Ok(refusals);
        };
        if let Some(index) = cluster
            .indices
            .swap_mapping(&index, Arc::new(mapping))
            .await?
        {
            cluster
                .reconciler
                .publish(&index, super::DEFINITION_TIMEOUT)
                .await?;
            return Ok(refusals);
        }
    }
}

/// The grown mapping, unless that of `index` is enough.
fn cover(
    index: &IndexState,
    edit: &MappingEdit,
    documents: &[Unmapped],
) -> (Option<Mapping>, Refusals) {
    let base = edit.apply(&index.name, &index.mapping);
    let mut mapping = Mapping::clone(&base).with_defaults(index.settings.field_defaults);
    let mut grown = None;
    let mut refusals = Refusals::new();
    for document in documents {
        match mapping.grow_within(&document.source, index.settings.mapping_limits) {
            Ok(false) => {}
            // A dynamic template may name an analyzer that the index lacks.
            Ok(true) => match index.settings.analysis.check_mapping(&mapping) {
                Ok(()) => grown = Some(mapping.clone()),
                Err(error) => {
                    mapping.clone_from(grown.as_ref().unwrap_or(&base));
                    refusals.insert(document.position, error);
                }
            },
            Err(error) => drop(refusals.insert(document.position, error)),
        }
    }
    (grown, refusals)
}
