//! Chooses the shard copy that a read goes to, and another copy if the first one fails.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use reckon_base::{Error, ErrorKind, Result, wildcard};

use super::{IndexState, NodeId, Nodes};

/// Holds one request's `preference`, and the copies that have failed during that request.
#[derive(Clone, Default)]
pub struct CopyChoice {
    /// Decides the order in which copies are tried. Without a seed, the primary comes first.
    seed: Option<u64>,
    only_shards: Option<Vec<u32>>,
    /// If this is set, only nodes whose id matches one of these patterns are used.
    only_nodes: Option<Vec<String>>,
    preferred_nodes: Vec<String>,
    /// The copies that have failed, as index uuid, shard number and node.
    failed: BTreeSet<(String, u32, NodeId)>,
    /// The nodes that have failed for any shard. They are the last choice for other shards.
    suspects: BTreeSet<NodeId>,
}

impl CopyChoice {
    /// Picks copies at random, which spreads searches over the primary and its replicas.
    pub fn spread() -> Self {
        Self {
            seed: Some(fastrand::u64(..)),
            ..Self::default()
        }
    }

    pub fn with_preference(mut self, preference: Option<&str>) -> Result<Self> {
        let mut text = preference.unwrap_or_default();
        if let Some(rest) = text.strip_prefix("_shards:") {
            let (numbers, rest) = rest.split_once('|').unwrap_or((rest, ""));
            let numbers = numbers.split(',').map(|number| number.trim().parse().ok());
            let numbers = numbers.collect::<Option<_>>();
            self.only_shards = Some(numbers.ok_or_else(|| unknown_preference(text))?);
            text = rest;
        }
        let list = |nodes: &str| nodes.split(',').map(str::to_owned).collect();
        match text.split_once(':').unwrap_or((text, "")) {
            // A coordinator holds no shard, so no copy is more local than another.
            ("" | "_local", "") => {}
            ("_only_nodes", nodes) => self.only_nodes = Some(list(nodes)),
            ("_prefer_nodes", nodes) => self.preferred_nodes = list(nodes),
            _ if text.starts_with('_') => return Err(unknown_preference(text)),
            _ => self.seed = Some(hash(text)),
        }
        Ok(self)
    }

    pub fn includes_shard(&self, number: u32) -> bool {
        let only = self.only_shards.as_ref();
        only.is_none_or(|numbers| numbers.contains(&number))
    }

    /// Returns the node of the best in-sync copy. If every copy is disconnected or has failed, one
    /// is returned anyway, so that the read reports the real error. Fails if the shard is stopped.
    pub fn choose(&self, nodes: &Nodes, index: &IndexState, number: u32) -> Result<NodeId> {
        let shard = index.shard(number)?;
        shard.check_running(&index.name, number)?;
        let allowed = shard.in_sync_copies().filter(|node| self.allows(node));
        let best = allowed.min_by_key(|node| {
            (
                !self.is_usable(nodes, index, number, node),
                self.suspects.contains(*node),
                !matches_any(&self.preferred_nodes, node),
                self.seed.map(|seed| hash((seed, number, node))),
            )
        });
        best.cloned().ok_or_else(|| {
            Error::illegal_argument(format!(
                "no node that [preference] names has an in-sync copy of shard {number} of [{}]",
                index.name
            ))
        })
    }

    /// True if, after `node` has failed with `error`, the shard has another copy that might
    /// succeed.
    pub fn can_fail_over(
        &self,
        nodes: &Nodes,
        index: &IndexState,
        number: u32,
        node: &NodeId,
        error: &Error,
    ) -> bool {
        let state = nodes.state();
        let shard = state.latest(index).and_then(|index| index.shard(number));
        let is_alternative = |other: &NodeId| {
            other != node && self.allows(other) && self.is_usable(nodes, index, number, other)
        };
        is_fault_of_copy(error) && shard.is_ok_and(|it| it.in_sync_copies().any(is_alternative))
    }

    pub fn avoid(&mut self, index: &IndexState, number: u32, node: &NodeId) {
        self.failed
            .insert((index.uuid.clone(), number, node.clone()));
        self.suspects.insert(node.clone());
    }

    /// Makes `node` the last choice if `error` is the node's fault. Returns true if that changes
    /// anything, in which case a retry may succeed.
    pub fn suspect(&mut self, node: &NodeId, error: &Error) -> bool {
        is_fault_of_copy(error) && self.suspects.insert(node.clone())
    }

    fn allows(&self, node: &NodeId) -> bool {
        let only = self.only_nodes.as_ref();
        only.is_none_or(|patterns| matches_any(patterns, node))
    }

    fn is_usable(&self, nodes: &Nodes, index: &IndexState, number: u32, node: &NodeId) -> bool {
        let copy = (index.uuid.clone(), number, node.clone());
        !self.failed.contains(&copy) && nodes.is_connected(node)
    }
}

/// True if another copy might not fail in the same way. That includes `Cancelled`, because a
/// stopping node cancels its searches, and `ContextMissing`, because a restarted node has lost its
/// contexts.
fn is_fault_of_copy(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NodeUnavailable
            | ErrorKind::ShardUnavailable
            | ErrorKind::ContextMissing
            | ErrorKind::Cancelled
            | ErrorKind::Corrupt
            | ErrorKind::Io
            | ErrorKind::Internal
    )
}

fn matches_any(patterns: &[String], node: &NodeId) -> bool {
    let mut patterns = patterns.iter();
    patterns.any(|pattern| wildcard::matches(pattern, node.as_str()))
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn unknown_preference(text: &str) -> Error {
    Error::illegal_argument(format!(
        "[preference] cannot be [{text}]; it takes _only_nodes:IDS, _prefer_nodes:IDS, \
         _shards:NUMBERS, _local, or any text that does not start with _"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choice(preference: &str) -> Result<CopyChoice> {
        CopyChoice::spread().with_preference(Some(preference))
    }

    #[test]
    fn preferences_are_read() {
        let both = choice("_shards:0,2|_only_nodes:a*,b").unwrap();
        assert!(both.includes_shard(2) && !both.includes_shard(1));
        assert!(both.allows(&"ab".into()) && !both.allows(&"c".into()));
        assert_eq!(choice("ann").unwrap().seed, choice("ann").unwrap().seed);
        assert_ne!(choice("").unwrap().seed, choice("").unwrap().seed);
        assert!(choice("_shards:x").is_err() && choice("_nearest").is_err());
    }
}
