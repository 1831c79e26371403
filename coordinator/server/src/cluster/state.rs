//! The cluster state and its stored form. The state is immutable: a change makes a new value.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::{IndexDefinition, ShardId};
use reckon_query::settings::ClusterSettings;
use reckon_schema::mapping::Mapping;
use reckon_schema::settings::IndexSettings;
use reckon_script::ScriptSource;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value};

use super::templates::Templates;
use super::{Aliases, NodeId, Repository, ShardState, routing};
use crate::{ids, offload};

#[derive(Clone, Serialize, Deserialize)]
pub struct ClusterState {
    pub uuid: String,
    pub indices: BTreeMap<String, Arc<IndexState>>,
    /// Every node that has joined, with the address that it last had.
    pub nodes: BTreeMap<NodeId, String>,
    /// The nodes that are being emptied. They get no new shard copies, and their copies move away.
    #[serde(default)]
    pub draining: BTreeSet<NodeId>,
    /// The uuids of deleted indices, with the nodes that have yet to remove their shards.
    pub(super) tombstones: BTreeMap<String, BTreeSet<NodeId>>,
    #[serde(default)]
    pub templates: Arc<Templates>,
    /// Stored scripts, by id.
    #[serde(default)]
    pub scripts: Arc<BTreeMap<String, ScriptSource>>,
    #[serde(default)]
    pub(crate) repositories: BTreeMap<String, Repository>,
    /// The indices that are being restored, by uuid.
    #[serde(default)]
    pub(super) staged: BTreeMap<String, Staged>,
    layers: SettingsLayers,
    #[serde(skip)]
    settings: ClusterSettings,
}

/// An index whose shards are being restored. See `staging.rs`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Staged {
    pub nodes: BTreeSet<NodeId>,
    /// The time at which the restore counts as abandoned, in seconds since 1970.
    pub deadline: i64,
}

/// The cluster settings that clients have set, by their dotted names. A transient setting overrides
/// a persistent setting of the same name.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SettingsLayers {
    pub persistent: Map<String, Value>,
    pub transient: Map<String, Value>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct IndexState {
    pub name: String,
    pub uuid: String,
    /// The version increases with every change of the mapping or the settings.
    pub version: u64,
    pub created_at_millis: i64,
    #[serde(serialize_with = "write_mapping", deserialize_with = "read_mapping")]
    pub mapping: Arc<Mapping>,
    #[serde(serialize_with = "write_settings", deserialize_with = "read_settings")]
    pub settings: IndexSettings,
    pub shards: Vec<ShardState>,
    #[serde(default)]
    pub aliases: Aliases,
}

impl ClusterState {
    pub(super) fn new() -> Self {
        Self {
            uuid: ids::one(),
            indices: BTreeMap::new(),
            nodes: BTreeMap::new(),
            draining: BTreeSet::new(),
            tombstones: BTreeMap::new(),
            templates: Arc::default(),
            scripts: Arc::default(),
            repositories: BTreeMap::new(),
            staged: BTreeMap::new(),
            layers: SettingsLayers::default(),
            settings: ClusterSettings::default(),
        }
    }

    pub fn settings(&self) -> &ClusterSettings {
        &self.settings
    }

    pub fn settings_layers(&self) -> &SettingsLayers {
        &self.layers
    }

    pub fn set_settings(&mut self, layers: SettingsLayers) -> Result<()> {
        // An overridden persistent value must be valid too, because it applies once the transient
        // value is removed.
        ClusterSettings::parse(&layers.persistent)?;
        let mut effective = layers.persistent.clone();
        effective.extend(layers.transient.clone());
        self.settings = ClusterSettings::parse(&effective)?;
        self.layers = layers;
        Ok(())
    }

    /// Returns the index with exactly this name. Aliases and wildcards are not resolved.
    pub fn index(&self, name: &str) -> Result<&Arc<IndexState>> {
        self.indices.get(name).ok_or_else(|| index_not_found(name))
    }

    /// Returns the current state of `index`. Fails if the index has been deleted, even if a new
    /// index has since taken its name.
    pub fn latest(&self, index: &IndexState) -> Result<&Arc<IndexState>> {
        let latest = self.indices.get(&index.name);
        let latest = latest.filter(|latest| latest.uuid == index.uuid);
        latest.ok_or_else(|| index_not_found(&index.name))
    }

    pub(super) fn put(&mut self, index: IndexState) -> Arc<IndexState> {
        let index = Arc::new(index);
        self.indices.insert(index.name.clone(), index.clone());
        index
    }

    /// Applies `change` to the current state of one shard, and returns the result of `change`.
    pub(super) fn change_shard<T>(
        &mut self,
        index: &IndexState,
        number: u32,
        change: impl FnOnce(&mut ShardState) -> T,
    ) -> Result<T> {
        let latest = self.latest(index)?;
        let mut shard = latest.shard(number)?.clone();
        let outcome = change(&mut shard);
        if shard != *latest.shard(number)? {
            let mut index = IndexState::clone(latest);
            index.shards[number as usize] = shard;
            self.put(index);
        }
        Ok(outcome)
    }

    /// Drops replicas that have missed a write in the primary term `term`. Returns false, and drops
    /// nothing, if the shard has since entered another term. Each term has one primary, so a
    /// primary that has been replaced cannot drop its successor and then acknowledge a write.
    pub fn fail_replicas(
        &mut self,
        index: &IndexState,
        shard: u32,
        term: u64,
        nodes: &[NodeId],
    ) -> Result<bool> {
        self.change_shard(index, shard, |shard| {
            let is_current = shard.primary_term == term;
            if is_current {
                nodes.iter().for_each(|node| shard.drop_replica(node));
            }
            is_current
        })
    }

    /// True if nothing has changed since this state was cloned from `original`.
    pub(super) fn is_unchanged_from(&self, original: &Self) -> bool {
        let indices = self.indices.values().map(Arc::as_ptr);
        indices.eq(original.indices.values().map(Arc::as_ptr))
            && self.nodes == original.nodes
            && self.draining == original.draining
            && self.tombstones == original.tombstones
            && Arc::ptr_eq(&self.templates, &original.templates)
            && self.scripts == original.scripts
            && self.repositories == original.repositories
            && self.staged == original.staged
            && self.layers == original.layers
    }

    /// Reads the state from one JSON document.
    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let mut state: Self = serde_json::from_slice(bytes).map_err(|error| {
            let reason = format!("cannot read the stored cluster state: {error}");
            Error::new(ErrorKind::Corrupt, reason)
        })?;
        state.set_settings(state.layers.clone())?;
        Ok(state)
    }
}

impl IndexState {
    /// Refuses a read or a write without `routing`, if the mapping requires one.
    pub fn check_routing(&self, routing: Option<&str>) -> Result<()> {
        if routing.is_some() || !self.mapping.metadata().requires_routing {
            return Ok(());
        }
        let reason = format!(
            "the index [{}] requires a [routing] for each document",
            self.name
        );
        Err(Error::new(ErrorKind::RoutingMissing, reason).with_text("index", &self.name))
    }

    /// Returns the number of the shard that holds documents with this routing value. A document's
    /// routing value is its id by default.
    pub fn shard_for(&self, routing: &str) -> u32 {
        let settings = &self.settings;
        routing::shard_for(
            routing,
            settings.number_of_shards,
            settings.number_of_routing_shards,
        )
    }

    pub fn shard(&self, number: u32) -> Result<&ShardState> {
        let shard = self.shards.get(number as usize);
        shard.ok_or_else(|| Error::internal(format!("index [{}] has no shard {number}", self.name)))
    }

    /// Returns how many copies each shard should have, including the primary.
    pub fn wanted_copies(&self) -> usize {
        self.settings.number_of_replicas as usize + 1
    }

    pub fn shard_id(&self, number: u32) -> ShardId {
        ShardId {
            index_uuid: self.uuid.clone(),
            number,
        }
    }

    pub fn numbered_shards(&self) -> impl Iterator<Item = (u32, &ShardState)> {
        (0..).zip(&self.shards)
    }

    pub(super) fn shards_on<'a>(
        &'a self,
        node: &'a NodeId,
    ) -> impl Iterator<Item = (u32, &'a ShardState)> {
        self.numbered_shards()
            .filter(move |(_, shard)| shard.has_in_sync_copy_on(node))
    }

    pub(super) fn nodes(&self) -> BTreeSet<NodeId> {
        let holders = self.shards.iter().flat_map(ShardState::holders);
        holders.cloned().collect()
    }

    /// Estimates the length of this index's mapping and alias filters as JSON, without serialising
    /// them.
    pub(crate) fn estimated_json_bytes(&self) -> usize {
        const BYTES_PER_FIELD: usize = 64;
        let filters = self.aliases.values().flat_map(|alias| &alias.filter);
        self.mapping.named_fields().count() * BYTES_PER_FIELD
            + filters.map(String::len).sum::<usize>()
    }

    /// Returns [`Self::definition`]. A large mapping is serialised on the CPU pool instead of on
    /// one of tokio's threads.
    pub(crate) async fn serialize_definition(&self) -> Result<IndexDefinition> {
        let index = self.clone();
        offload::sized(self.estimated_json_bytes(), move || Ok(index.definition())).await
    }

    /// Returns the mapping and the settings in the form that nodes are sent.
    pub fn definition(&self) -> IndexDefinition {
        IndexDefinition {
            uuid: self.uuid.clone(),
            name: self.name.clone(),
            version: self.version,
            mapping_json: self.mapping.to_json().to_string(),
            settings_json: self.settings.to_json().to_string(),
        }
    }
}

pub(crate) fn index_not_found(name: &str) -> Error {
    Error::new(ErrorKind::IndexNotFound, format!("no such index [{name}]"))
        .with_text("resource.type", "index_or_alias")
        .with_text("resource.id", name)
        .with_text("index", name)
}

// A mapping is stored as a JSON string. As a nested object, a deep mapping could take the state
// past the JSON parser's depth limit.
fn write_mapping<S: Serializer>(mapping: &Arc<Mapping>, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(&mapping.to_json())
}

fn read_mapping<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<Mapping>, D::Error> {
    let json = String::deserialize(from)?
        .parse()
        .map_err(de::Error::custom)?;
    Mapping::parse(&json)
        .map(Arc::new)
        .map_err(de::Error::custom)
}

fn write_settings<S: Serializer>(settings: &IndexSettings, to: S) -> Result<S::Ok, S::Error> {
    settings.to_json().serialize(to)
}

fn read_settings<'de, D: Deserializer<'de>>(from: D) -> Result<IndexSettings, D::Error> {
    IndexSettings::parse(&Value::deserialize(from)?).map_err(de::Error::custom)
}

#[cfg(test)]
pub(super) mod tests {
    use serde_json::json;

    use super::*;

    pub fn state_with(names: &[&str]) -> ClusterState {
        let mut state = ClusterState::new();
        let mapping = json!({"properties": {"price": {"type": "double"}}});
        for name in names {
            state.put(IndexState {
                name: (*name).to_owned(),
                uuid: ids::one(),
                version: 1,
                created_at_millis: 0,
                aliases: Aliases::new(),
                mapping: Arc::new(Mapping::parse(&mapping).unwrap()),
                settings: IndexSettings::parse(&json!({})).unwrap(),
                shards: vec![ShardState {
                    created: true,
                    ..ShardState::new("a".into(), [])
                }],
            });
        }
        state
    }

    #[test]
    fn a_state_without_aliases_and_templates_loads() {
        let mut stored = serde_json::to_value(state_with(&["sales"])).unwrap();
        stored.as_object_mut().unwrap().remove("templates").unwrap();
        let index = stored["indices"]["sales"].as_object_mut().unwrap();
        index.remove("aliases").unwrap();
        let state = ClusterState::decode(stored.to_string().as_bytes()).unwrap();
        assert!(state.indices["sales"].aliases.is_empty());
    }

    #[test]
    fn the_state_survives_encoding() {
        let mut state = state_with(&["sales"]);
        let mut layers = SettingsLayers::default();
        layers
            .persistent
            .insert("search.max_buckets".into(), json!("7"));
        layers
            .transient
            .insert("search.max_buckets".into(), json!("9"));
        state.set_settings(layers).unwrap();

        let decoded = ClusterState::decode(&serde_json::to_vec(&state).unwrap()).unwrap();
        assert_eq!(decoded.settings().max_buckets, 9);
        assert_eq!(
            decoded.indices["sales"].definition(),
            state.indices["sales"].definition()
        );
    }
}
