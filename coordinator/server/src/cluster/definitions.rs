//! Brings the mapping and the settings of an index back from a node, when the cluster state was
//! restored from a backup and has forgotten changes that the node still has.

use std::sync::Arc;

use reckon_base::{Error, ErrorKind, Result, json};
use reckon_proto::shard::IndexDefinition;
use reckon_schema::mapping::Mapping;
use reckon_schema::settings::IndexSettings;

use super::{ClusterState, IndexState, Node, StateService};

/// What shows that a node's definition of an index did not come from the present state.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Evidence {
    /// The node reports a higher version. This also happens when this coordinator is just behind.
    HigherVersion,
    /// The node has refused the state's definition, because it contradicts the node's own.
    Refusal,
}

/// Merges the definition that `node` has of `index` into the state.
pub(super) async fn recover(
    state: &Arc<StateService>,
    index: &Arc<IndexState>,
    node: &Node,
    evidence: Evidence,
) -> Result<()> {
    let (held, index) = (node.read_definition(&index.uuid).await?, index.clone());
    let merge = move |state: &mut ClusterState| {
        let latest = state.latest(&index)?;
        let is_explained = evidence == Evidence::HigherVersion && latest.version >= held.version;
        if is_explained {
            return Ok(None);
        }
        let merged = merged(latest, &held)?;
        Ok(Some(state.put(merged)))
    };
    if let Some(index) = state.update_offloaded(merge).await? {
        tracing::warn!(
            index = index.name,
            node = %node.id(),
            "a node had a definition that the cluster state had forgotten, and it was merged in"
        );
    }
    Ok(())
}

/// Returns `index` with the fields of both definitions. Where their options or settings differ, the
/// definition with the higher version wins.
fn merged(index: &IndexState, held: &IndexDefinition) -> Result<IndexState> {
    let (mapping, settings) = parse_definition(held)?;
    let (merged, settings) = match held.version > index.version {
        true => (index.mapping.merge(&mapping.to_json()), settings),
        false => (
            mapping.merge(&index.mapping.to_json()),
            index.settings.clone(),
        ),
    };
    let merged = merged.map_err(|cause| {
        let reason = format!(
            "a node's mapping of [{}] cannot be merged with the mapping in the cluster state: {}",
            index.name,
            cause.reason()
        );
        Error::new(ErrorKind::StaleDefinition, reason)
    })?;
    Ok(IndexState {
        version: index.version.max(held.version).saturating_add(1),
        mapping: Arc::new(merged),
        settings,
        ..index.clone()
    })
}

pub(super) fn parse_definition(definition: &IndexDefinition) -> Result<(Mapping, IndexSettings)> {
    Ok((
        Mapping::parse(&json::parse(definition.mapping_json.as_bytes())?)?,
        IndexSettings::parse(&json::parse(definition.settings_json.as_bytes())?)?,
    ))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::cluster::state::tests::state_with;

    #[test]
    fn the_merged_definition_has_the_fields_of_both_and_a_new_version() {
        let index = state_with(&["sales"]).indices["sales"].clone();
        let held = |version, properties: Value| IndexDefinition {
            version,
            mapping_json: json!({"properties": properties}).to_string(),
            settings_json: json!({"number_of_replicas": 2}).to_string(),
            ..index.definition()
        };
        for (version, replicas) in [(1, index.settings.number_of_replicas), (5, 2)] {
            let merged = merged(&index, &held(version, json!({"cups": {"type": "long"}}))).unwrap();
            let fields: Vec<_> = merged
                .mapping
                .fields()
                .map(|field| field.name.as_str())
                .collect();
            assert_eq!(fields, ["cups", "price"]);
            assert_eq!(
                (merged.version, merged.settings.number_of_replicas),
                (version + 1, replicas)
            );
        }
        let clash = merged(&index, &held(5, json!({"price": {"type": "keyword"}})));
        assert_eq!(
            clash.err().map(|error| error.kind()),
            Some(ErrorKind::StaleDefinition)
        );
    }
}
