//! Builds the questions of the top-N protocol, and checks and counts the shards' answers.

use reckon_base::Result;
use reckon_messages::shard::rank_task::Question;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{Choice, RankTask, Scope, task};
use reckon_query::partial::{Buckets, PartialState, State};
use reckon_query::request::SearchRequest;
use reckon_query::request::aggregation::{Aggregation, AggregationId};

use crate::shards::{partials_of, unexpected_outcome};
use crate::traffic::Traffic;

/// The part of the request whose keys the shards are asked for.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'r> {
    Aggregation(&'r Aggregation),
    /// The groups of the search's `collapse`. They count as the keys of a single parent bucket.
    Groups,
}

impl Subject<'_> {
    pub fn id(self) -> AggregationId {
        match self {
            Self::Aggregation(aggregation) => aggregation.id,
            Self::Groups => SearchRequest::OWN_HITS,
        }
    }

    pub(super) fn task(self, scope: &Scope, question: Question) -> task::Kind {
        task::Kind::Rank(RankTask {
            scope: Some(scope.clone()),
            aggregation: self.id(),
            question: Some(question),
        })
    }

    /// Records that `keys` are about to be sent to each of `shard_count` shards.
    pub(super) fn record_look_up(
        self,
        traffic: &mut Traffic<'_>,
        keys: &Choice,
        shard_count: usize,
    ) -> Result<()> {
        match self {
            Self::Aggregation(aggregation) => traffic.record_sent(aggregation, keys, shard_count),
            // For a `collapse`, only the groups that the shards send count towards the limit.
            Self::Groups => Ok(()),
        }
    }

    /// Returns the buckets of one shard's answer, after checking them and recording their keys.
    pub(super) fn receive(
        self,
        traffic: &mut Traffic<'_>,
        outcome: Outcome,
        parent_count: usize,
    ) -> Result<Buckets> {
        let partials = partials_of(outcome)?;
        if let Self::Aggregation(aggregation) = self {
            traffic.record_received([aggregation], &partials)?;
        }
        let [partial] = partials.try_into().map_err(|_| unexpected_outcome())?;
        let buckets = Buckets::take(partial)?;
        buckets.validate(parent_count)?;
        if let Self::Groups = self {
            traffic.record_received_groups(buckets.counts.len())?;
        }
        Ok(buckets)
    }
}
