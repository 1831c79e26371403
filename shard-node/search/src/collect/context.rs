//! The arguments that the collectors of bucket aggregations get.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::request::aggregation::Aggregation;

use crate::matches::Matches;
use crate::ranking::Rankings;
use crate::scan::Input;

/// Holds what a bucket aggregation needs in order to collect its sub-aggregations. Metrics and key
/// sources need only the [`Matches`].
#[derive(Clone, Copy)]
pub(crate) struct CollectContext<'a> {
    pub matches: &'a Matches,
    /// The top-level aggregations of the request.
    pub roots: &'a [Aggregation],
    pub rankings: &'a Rankings,
}

impl CollectContext<'_> {
    /// Returns the context that an aggregation and its sub-aggregations run in. Under `global`,
    /// every document matches.
    pub(crate) fn for_aggregation(self, aggregation: &Aggregation) -> Result<Self> {
        if !aggregation.kind.describe().ignores_query {
            return Ok(self);
        }
        Ok(Self {
            matches: self.matches.global()?,
            ..self
        })
    }
}

/// One level of the aggregation tree: the parent buckets that sibling aggregations are computed
/// for.
#[derive(Clone)]
pub(crate) struct Level {
    pub input: Arc<dyn Input>,
    /// True if every parent bucket is certain to reach the reply. Only then do the buckets under
    /// them count towards the limit `search.max_buckets`.
    pub is_final: bool,
    /// The id by which the coordinator knows these parent buckets, if it selected them.
    pub scope: Option<u32>,
    /// True if the results serve only to order the parent buckets. An order reads only numbers, so
    /// lists of buckets and of hits are deferred to a later round.
    pub numbers_only: bool,
}

impl Level {
    /// Returns a level of parent buckets that the coordinator selected.
    pub(crate) fn of_scope(input: Arc<dyn Input>, scope: u32) -> Self {
        Self {
            input,
            is_final: true,
            scope: Some(scope),
            numbers_only: false,
        }
    }

    /// Returns a level of parent buckets that the coordinator may still drop.
    pub(crate) fn provisional(input: Arc<dyn Input>) -> Self {
        Self {
            input,
            is_final: false,
            scope: None,
            numbers_only: false,
        }
    }
}
