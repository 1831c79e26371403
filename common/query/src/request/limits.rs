//! The limits on the number of clauses in a request, and on how deeply it is nested.

use super::aggregation::MAX_LEVELS;
use super::query::{MAX_CLAUSES, MAX_DEPTH};

/// A setting can lower these limits but not raise them, because the defaults keep recursion within a
/// thread's stack.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RequestLimits {
    /// The setting `indices.query.bool.max_clause_count`.
    pub clauses: usize,
    /// The setting `indices.query.bool.max_nested_depth`.
    pub query_depth: usize,
    /// The setting `search.max_aggregation_depth`.
    pub aggregation_depth: usize,
}

impl Default for RequestLimits {
    fn default() -> Self {
        Self {
            clauses: MAX_CLAUSES,
            query_depth: MAX_DEPTH,
            aggregation_depth: MAX_LEVELS,
        }
    }
}
