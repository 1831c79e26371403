//! Turns the cluster state into a tree of parts and back, redoing only what has changed.
//!
//! ```text
//! root -+- everything that is not listed below (nodes, settings, tombstones, ...)
//!       +- the templates
//!       +- the stored scripts
//!       +- 64 groups of indices, without their mappings -- the mapping of each index
//! ```
//!
//! Each part holds JSON, and the root's JSON is the [`Lineage`]. Indices with equal mappings share
//! one part, and one `Mapping` in memory.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_schema::mapping::Mapping;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::lineage::Lineage;
use super::store::Contents;
use super::store::parts::{Part, PartId, damaged};
use super::{ClusterState, IndexState};
use crate::ids;

/// A change of one index rewrites its group and the root. With this many groups both take a few
/// kilobytes at 5,000 indices, and a change of every index still fits in one etcd transaction.
const GROUPS: usize = 64;
/// The most that mappings, templates and scripts may take together, after compression. This is a
/// quarter of etcd's default quota, so that there is always room to record a failover.
const MAX_DEFINITION_BYTES: usize = 512 << 20;

/// A cluster state, together with the parts in which it is stored.
pub(super) struct EncodedState {
    pub state: Arc<ClusterState>,
    /// This is `None` for a state that was never stored, or that was stored in format 1.
    pub root: Option<Arc<Part>>,
    groups: Vec<Group>,
    pub lineage: Lineage,
    /// The name under which this coordinator records its changes in the lineage.
    writer: String,
}

#[derive(Clone)]
struct Group {
    /// The indices, sorted by name. The part's links are their mappings, in the same order.
    indices: Vec<Arc<IndexState>>,
    part: Arc<Part>,
}

/// The positions of the root's links.
const TEMPLATES: usize = 1;
const SCRIPTS: usize = 2;

impl EncodedState {
    pub fn without_parts(state: ClusterState) -> Self {
        Self {
            state: Arc::new(state),
            root: None,
            groups: Vec::new(),
            lineage: Lineage::default(),
            writer: ids::one(),
        }
    }

    /// Encodes `next`, which is a changed copy of this state. Returns the result and its root.
    pub fn encode_next(&self, mut next: ClusterState) -> Result<(Self, Arc<Part>)> {
        let mut members = vec![Vec::new(); GROUPS];
        for (name, index) in mem::take(&mut next.indices) {
            members[crc32fast::hash(name.as_bytes()) as usize % GROUPS].push(index);
        }
        let mut mappings = self.mappings();
        let mut groups = Vec::new();
        for (number, indices) in members.into_iter().enumerate() {
            groups.push(match self.groups.get(number) {
                Some(group) if group.holds(&indices) => group.clone(),
                Some(_) | None => Group::encode(indices, &mut mappings)?,
            });
        }
        let (templates, scripts) = (mem::take(&mut next.templates), mem::take(&mut next.scripts));
        let mut links = vec![
            json_part(&next, Vec::new())?,
            self.reuse_or_encode(TEMPLATES, &self.state.templates, &templates)?,
            self.reuse_or_encode(SCRIPTS, &self.state.scripts, &scripts)?,
        ];
        links.extend(groups.iter().map(|group| group.part.clone()));
        let lineage = self.lineage.extended_by(&self.writer);
        let root = json_part(&lineage, links)?;
        (next.templates, next.scripts) = (templates, scripts);
        let encoded = self.assemble(next, root.clone(), groups, lineage);
        encoded.check_growth(self, MAX_DEFINITION_BYTES)?;
        Ok((encoded, root))
    }

    /// Decodes what the store holds. Whatever it shares with this state is not parsed again.
    pub fn decode_next(&self, contents: Contents) -> Result<Self> {
        let root = match contents {
            Contents::Parts(root) => root,
            Contents::Bytes(json) if json.starts_with(b"{") => {
                return ClusterState::decode(&json).map(Self::without_parts);
            }
            Contents::Bytes(bundle) => Part::unbundle(&bundle)?,
        };
        let [rest, templates, scripts, group_parts @ ..] = root.links() else {
            return Err(damaged("its root has too few parts"));
        };
        let mut state = ClusterState::decode(&rest.data()?)?;
        state.templates = self.reuse_or_decode(TEMPLATES, &self.state.templates, templates)?;
        state.scripts = self.reuse_or_decode(SCRIPTS, &self.state.scripts, scripts)?;
        let mut mappings = self.mappings();
        let mut groups = Vec::new();
        for (number, part) in group_parts.iter().enumerate() {
            groups.push(match self.groups.get(number) {
                Some(group) if group.part.id() == part.id() => group.clone(),
                Some(_) | None => Group::decode(part, &mut mappings)?,
            });
        }
        let lineage = parse(&root)?;
        Ok(self.assemble(state, root, groups, lineage))
    }

    fn assemble(
        &self,
        mut state: ClusterState,
        root: Arc<Part>,
        groups: Vec<Group>,
        lineage: Lineage,
    ) -> Self {
        let indices = groups.iter().flat_map(|group| &group.indices);
        state.indices = indices
            .map(|index| (index.name.clone(), index.clone()))
            .collect();
        Self {
            state: Arc::new(state),
            root: Some(root),
            groups,
            lineage,
            writer: self.writer.clone(),
        }
    }

    fn link(&self, position: usize) -> Option<&Arc<Part>> {
        self.root.as_ref()?.links().get(position)
    }

    fn reuse_or_encode<T: Serialize>(
        &self,
        position: usize,
        old: &Arc<T>,
        new: &Arc<T>,
    ) -> Result<Arc<Part>> {
        match self.link(position) {
            Some(part) if Arc::ptr_eq(old, new) => Ok(part.clone()),
            Some(_) | None => json_part(new, Vec::new()),
        }
    }

    fn reuse_or_decode<T: DeserializeOwned>(
        &self,
        position: usize,
        old: &Arc<T>,
        part: &Part,
    ) -> Result<Arc<T>> {
        match self.link(position) {
            Some(known) if known.id() == part.id() => Ok(old.clone()),
            Some(_) | None => parse(part).map(Arc::new),
        }
    }

    fn mappings(&self) -> Mappings {
        let mut mappings = Mappings::default();
        for group in &self.groups {
            for (index, part) in group.indices.iter().zip(group.part.links()) {
                mappings.share(index.mapping.clone(), part.clone());
            }
        }
        mappings
    }

    /// Refuses a change that makes the definitions larger than `limit`. A change that does not
    /// enlarge them is always allowed.
    fn check_growth(&self, before: &Self, limit: usize) -> Result<()> {
        let bytes = self.definition_bytes();
        if bytes <= limit || bytes <= before.definition_bytes() {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "mappings, templates and scripts would take {bytes} bytes of the cluster state after \
             compression, and the limit is {limit}; delete indices, templates or scripts"
        )))
    }

    fn definition_bytes(&self) -> usize {
        let mappings = self.groups.iter().flat_map(|group| group.part.links());
        let parts = mappings
            .chain(self.link(TEMPLATES))
            .chain(self.link(SCRIPTS));
        let sizes: HashMap<_, _> = parts.map(|part| (part.id(), part.stored_bytes())).collect();
        sizes.values().sum()
    }
}

impl Group {
    /// True if `indices` are the very same values that this group was made from.
    fn holds(&self, indices: &[Arc<IndexState>]) -> bool {
        self.indices
            .iter()
            .map(Arc::as_ptr)
            .eq(indices.iter().map(Arc::as_ptr))
    }

    fn encode(mut indices: Vec<Arc<IndexState>>, mappings: &mut Mappings) -> Result<Self> {
        let empty = Arc::<Mapping>::default();
        let (mut without_mappings, mut links) = (Vec::new(), Vec::new());
        for index in &mut indices {
            let (mapping, part) = mappings.encode(&index.mapping)?;
            if !Arc::ptr_eq(&mapping, &index.mapping) {
                Arc::make_mut(index).mapping = mapping;
            }
            links.push(part);
            without_mappings.push(IndexState {
                mapping: empty.clone(),
                ..IndexState::clone(index)
            });
        }
        let part = json_part(&without_mappings, links)?;
        Ok(Self { indices, part })
    }

    fn decode(part: &Arc<Part>, mappings: &mut Mappings) -> Result<Self> {
        let without_mappings: Vec<IndexState> = parse(part)?;
        if without_mappings.len() != part.links().len() {
            return Err(damaged("an index has no mapping"));
        }
        let mut indices = Vec::new();
        for (mut index, link) in without_mappings.into_iter().zip(part.links()) {
            index.mapping = mappings.decode(link)?;
            indices.push(Arc::new(index));
        }
        Ok(Self {
            indices,
            part: part.clone(),
        })
    }
}

/// The distinct mappings of a state, each with its part.
#[derive(Default)]
struct Mappings {
    by_id: HashMap<PartId, Arc<Mapping>>,
    /// The key is the address of a mapping that `by_id` keeps alive.
    by_address: HashMap<*const Mapping, Arc<Part>>,
}

impl Mappings {
    /// Returns the one copy of the mapping in `part` that all indices should use.
    fn share(&mut self, mapping: Arc<Mapping>, part: Arc<Part>) -> Arc<Mapping> {
        let shared = self.by_id.entry(part.id()).or_insert(mapping).clone();
        self.by_address.insert(Arc::as_ptr(&shared), part);
        shared
    }

    fn encode(&mut self, mapping: &Arc<Mapping>) -> Result<(Arc<Mapping>, Arc<Part>)> {
        let part = match self.by_address.get(&Arc::as_ptr(mapping)) {
            Some(part) => part.clone(),
            None => json_part(&mapping.to_json(), Vec::new())?,
        };
        let shared = self.share(mapping.clone(), part.clone());
        Ok((shared, part))
    }

    fn decode(&mut self, part: &Arc<Part>) -> Result<Arc<Mapping>> {
        if let Some(mapping) = self.by_id.get(&part.id()) {
            return Ok(mapping.clone());
        }
        let mapping = Mapping::parse(&parse(part)?).map_err(damaged)?;
        Ok(self.share(Arc::new(mapping), part.clone()))
    }
}

fn json_part(value: &impl Serialize, links: Vec<Arc<Part>>) -> Result<Arc<Part>> {
    let json = serde_json::to_vec(value)
        .map_err(|error| Error::internal(format!("cannot encode the cluster state: {error}")))?;
    Part::new(&json, links)
}

fn parse<T: DeserializeOwned>(part: &Part) -> Result<T> {
    serde_json::from_slice(&part.data()?).map_err(damaged)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::cluster::state::tests::state_with;
    use crate::cluster::templates::{Kind, Template};

    fn empty() -> EncodedState {
        EncodedState::without_parts(ClusterState::new())
    }

    fn changed(
        base: &EncodedState,
        change: impl FnOnce(&mut ClusterState),
    ) -> (EncodedState, Arc<Part>) {
        let mut next = ClusterState::clone(&base.state);
        change(&mut next);
        base.encode_next(next).unwrap()
    }

    fn add_field(state: &mut ClusterState, name: &str) {
        let index = Arc::make_mut(state.indices.get_mut(name).unwrap());
        let update = json!({"properties": {"cups": {"type": "long"}}});
        index.mapping = Arc::new(index.mapping.merge(&update).unwrap());
    }

    #[test]
    fn a_state_of_format_1_is_migrated_without_loss() {
        let mut state = state_with(&["sales", "teas"]);
        add_field(&mut state, "teas");
        state.nodes.insert("a".into(), "127.0.0.1:1".into());
        let template = Template::parse(Kind::Index, &json!({"index_patterns": "a*"})).unwrap();
        Arc::make_mut(&mut state.templates)
            .put(Kind::Index, "a", &template)
            .unwrap();
        let json = serde_json::to_vec(&state).unwrap();

        let old = empty().decode_next(Contents::Bytes(json.clone())).unwrap();
        let (_, root) = changed(&old, |_| {});
        let new = empty().decode_next(Contents::Bytes(root.bundle())).unwrap();
        assert_eq!(serde_json::to_vec(&new.state).unwrap(), json);
    }

    #[test]
    fn among_5000_indices_a_change_stores_and_parses_only_a_few_small_parts() {
        let names: Vec<String> = (0..5000).map(|number| format!("logs-{number}")).collect();
        let state = state_with(&names.iter().map(String::as_str).collect::<Vec<_>>());
        let (writer, old_root) = empty().encode_next(state).unwrap();
        let reader = empty()
            .decode_next(Contents::Parts(old_root.clone()))
            .unwrap();
        for encoded in [&writer, &reader] {
            let mapping = |name: &str| &encoded.state.indices[name].mapping;
            assert!(Arc::ptr_eq(mapping("logs-1"), mapping("logs-4999")));
        }

        let (_, root) = changed(&writer, |state| add_field(state, "logs-7"));
        let (old, mut new) = (old_root.descendants(), root.descendants());
        new.retain(|id, _| !old.contains_key(id));
        let bytes: usize = new.values().map(|part| part.bytes().len()).sum();
        assert_eq!(new.len(), 2, "the group and the mapping");
        assert!(root.bytes().len() + bytes < 10_000, "{bytes}");

        let later = reader.decode_next(Contents::Parts(root.clone())).unwrap();
        assert!(
            later.state.indices["logs-7"]
                .mapping
                .field("cups")
                .is_some()
        );
        assert!(
            later.state.indices["logs-8"]
                .mapping
                .field("cups")
                .is_none()
        );
        let pairs = later
            .state
            .indices
            .values()
            .zip(reader.state.indices.values());
        assert!(pairs.filter(|(new, old)| !Arc::ptr_eq(new, old)).count() < 200);
    }

    #[test]
    fn at_the_size_limit_only_new_definitions_are_refused() {
        let (base, _) = empty().encode_next(state_with(&["sales", "teas"])).unwrap();
        let (grown, _) = changed(&base, |state| add_field(state, "teas"));
        assert_eq!(grown.check_growth(&base, 1).unwrap_err().http_status(), 400);
        let (moved, _) = changed(&base, |state| {
            Arc::make_mut(state.indices.get_mut("teas").unwrap()).shards[0].primary = "b".into();
        });
        assert_eq!(moved.check_growth(&base, 1), Ok(()));
    }
}
