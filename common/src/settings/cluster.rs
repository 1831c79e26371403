//! Settings of the whole cluster. All can change while it runs.

use serde_json::{Map, Value};

use super::{Reader, parse_bytes};
use crate::Result;

const DEFAULT_MAX_BUCKETS: usize = 65_535;
const DEFAULT_MAX_REQUEST_BYTES: usize = 1 << 30;

#[derive(Clone, Debug, PartialEq)]
pub struct ClusterSettings {
    /// `search.max_buckets`
    pub max_buckets: usize,
    /// `search.max_request_memory`
    pub max_request_bytes: usize,
}

impl Default for ClusterSettings {
    fn default() -> Self {
        Self {
            max_buckets: DEFAULT_MAX_BUCKETS,
            max_request_bytes: DEFAULT_MAX_REQUEST_BYTES,
        }
    }
}

impl ClusterSettings {
    /// A setting that is absent or `null` has its default.
    pub fn parse(flat: &Map<String, Value>) -> Result<Self> {
        let mut reader = Reader::new(flat);
        let settings = Self {
            max_buckets: reader.limit("search.max_buckets", 0, DEFAULT_MAX_BUCKETS)?,
            max_request_bytes: reader
                .text("search.max_request_memory", parse_bytes)?
                .map_or(DEFAULT_MAX_REQUEST_BYTES, |bytes| {
                    bytes.try_into().unwrap_or(usize::MAX)
                }),
        };
        reader.finish()?;
        Ok(settings)
    }
}
