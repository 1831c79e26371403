//! How wide and deep a request may be.

use super::aggregation::MAX_LEVELS;
use super::query::{MAX_CLAUSES, MAX_DEPTH};

/// The defaults are also the ceilings, which keep recursion within a thread's stack.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RequestLimits {
    /// `indices.query.bool.max_clause_count`
    pub clauses: usize,
    /// `indices.query.bool.max_nested_depth`
    pub query_depth: usize,
    /// `search.max_aggregation_depth`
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
