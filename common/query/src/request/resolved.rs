//! The request in the form in which it travels from the coordinator to the shard nodes.

use std::panic::resume_unwind;
use std::thread;

use reckon_base::{Error, Result};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::query::Query;
use super::{Environment, SearchRequest};

/// The most levels of maps and lists in an encoded request. The parser's own limits keep a real
/// request below this, and this limit keeps a faulty peer from overflowing the decoder's stack.
const MAX_ENCODED_DEPTH: usize = 600;
/// A request with fewer levels than this is decoded on the caller's stack. Nearly all requests are.
const SHALLOW_DEPTH: usize = 64;
/// The stack on which a deeper request is decoded. In a debug build, one level takes about 10 KiB, so
/// the usual 2 MiB of a thread would not be enough.
const DEEP_STACK_BYTES: usize = 32 << 20;

/// A search request together with everything else that a shard needs to run it.
///
/// Field types, stored scripts and `terms` lookups are already resolved, so a shard does not parse
/// the client's JSON. The encoding is MessagePack with the names of the fields. A new field of any
/// request type therefore needs `#[serde(default)]`, and a renamed one needs `#[serde(alias)]`, so
/// that a node understands the coordinators of the previous release during an upgrade.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ResolvedRequest {
    pub search: SearchRequest,
    /// The time that `now` means in date math. It is the same on every shard and on every page of
    /// a scroll.
    pub now_millis: i64,
    /// The definitions of the request's own runtime fields, which each shard adds to its mapping.
    pub runtime_mappings: Map<String, Value>,
    /// The filters of the aliases that the search names. Each shard is told which of them apply
    /// to it, by their positions in this list.
    pub alias_filters: Vec<Query>,
}

impl ResolvedRequest {
    /// `environment` is the one in which `search` and `alias_filters` were parsed.
    pub fn new(search: SearchRequest, alias_filters: Vec<Query>, environment: Environment) -> Self {
        Self {
            search,
            now_millis: environment.now_millis,
            runtime_mappings: environment.runtime_mappings,
            alias_filters,
        }
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        rmp_serde::to_vec_named(self)
            .map_err(|cause| Error::internal(format!("cannot encode the request: {cause}")))
    }

    /// Decodes a request. This compiles its scripts and regular expressions, so it can be slow.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        // The decoder's depth limit does not count the levels of nested enums. The bytes are
        // therefore first read as `IgnoredAny`, which counts every level.
        if read::<IgnoredAny>(bytes, SHALLOW_DEPTH).is_ok() {
            return read(bytes, SHALLOW_DEPTH);
        }
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(DEEP_STACK_BYTES);
            let decoder = builder.spawn_scoped(scope, || {
                read::<IgnoredAny>(bytes, MAX_ENCODED_DEPTH)?;
                read(bytes, MAX_ENCODED_DEPTH)
            })?;
            decoder.join().unwrap_or_else(|panic| resume_unwind(panic))
        })
    }
}

fn read<T: DeserializeOwned>(bytes: &[u8], max_depth: usize) -> Result<T> {
    let mut decoder = rmp_serde::Deserializer::from_read_ref(bytes);
    decoder.set_max_depth(max_depth);
    T::deserialize(&mut decoder).map_err(|cause| {
        Error::internal(format!(
            "cannot decode the request; check that no coordinator is newer than this node: {cause}"
        ))
    })
}
