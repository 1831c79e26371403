//! Dynamic mapping: extends a mapping with the new fields of the documents that shards have sent
//! back.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use reckon_base::{Error, Result};
use reckon_schema::mapping::Mapping;

use super::MappingEdit;
use crate::cluster::{Cluster, IndexState};
use crate::offload;

/// A document with a field that the mapping lacks.
pub struct Unmapped {
    /// The position of the document's item in the request.
    pub position: usize,
    pub source: Bytes,
}

/// The errors of the documents that cannot be mapped, by their position in the request.
pub type Refusals = HashMap<usize, Error>;

/// Adds the fields of `documents` to the mapping, stores it, and sends it to the nodes. The first
/// document that has a field decides the field's type.
pub async fn grow(
    cluster: &Cluster,
    index: &IndexState,
    edit: &MappingEdit,
    mut documents: Vec<Unmapped>,
) -> Result<Refusals> {
    documents.sort_by_key(|document| document.position);
    let documents: Arc<[Unmapped]> = documents.into();
    loop {
        let index = cluster.state().latest(index)?.clone();
        let (known, edit, documents) = (index.clone(), edit.clone(), documents.clone());
        let (grown, refusals) =
            offload::run(move || Ok(extend_mapping(&known, &edit, &documents))).await?;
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

/// Returns the extended mapping, and the errors of the invalid documents. The mapping is `None` if
/// no valid document has a new field.
fn extend_mapping(
    index: &IndexState,
    edit: &MappingEdit,
    documents: &[Unmapped],
) -> (Option<Mapping>, Refusals) {
    let base = edit.apply(&index.name, &index.mapping).into_owned();
    let base = base.with_defaults(index.settings.field_defaults);
    let mut mapping = base.clone();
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

#[cfg(test)]
mod tests {
    use reckon_schema::settings::IndexSettings;
    use serde_json::json;

    use super::*;
    use crate::cluster::tests::index_named;

    #[test]
    fn a_refused_document_does_not_change_how_the_next_is_judged() {
        let template = json!({"match": "note", "mapping": {"type": "text", "analyzer": "missing"}});
        let mapping = json!({"properties": {"cups": {"type": "long"}}, "dynamic_templates": [{"notes": template}]});
        let index = IndexState {
            mapping: Arc::new(Mapping::parse(&mapping).unwrap()),
            settings: IndexSettings::parse(&json!({"index.mapping.ignore_malformed": true}))
                .unwrap(),
            ..index_named("teas")
        };
        let documents = [
            (0, r#"{"note": "smoky"}"#),
            (1, r#"{"cups": "many", "price": 1}"#),
        ]
        .map(|(position, source)| Unmapped {
            position,
            source: source.into(),
        });
        let (grown, refusals) = extend_mapping(&index, &MappingEdit::default(), &documents);
        assert_eq!(Vec::from_iter(refusals.into_keys()), [0]);
        assert!(grown.unwrap().field("price").is_some());
    }
}
