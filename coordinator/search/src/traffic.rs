//! Counts the keys that move between the coordinator and the shards. The counts enforce
//! `search.terms.max_keys_moved`, and fill the response's `profile`.

use std::collections::BTreeMap;

use prost::Message;
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::Choice;
use reckon_messages::shard::partial::Shape;
use reckon_query::partial::{KeyList, Partial};
use reckon_query::request::aggregation::{Aggregation, AggregationId, AggregationKind};

use crate::plan::Plan;
use crate::profile::{RankingProfile, Strategy};

pub(crate) struct Traffic<'a> {
    plan: &'a Plan,
    rankings: BTreeMap<AggregationId, RankingProfile>,
    /// The number of keys that count towards `search.terms.max_keys_moved`. Only keys that are
    /// moved to make a result exact are counted.
    keys_moved: usize,
}

impl<'a> Traffic<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let mut rankings = BTreeMap::new();
        list_rankings(&plan.request.aggregations, "", &mut rankings);
        Self {
            plan,
            rankings,
            keys_moved: 0,
        }
    }

    /// Records the keys in one shard's partial results, including those of sub-aggregations.
    pub fn record_received<'r>(
        &mut self,
        aggregations: impl IntoIterator<Item = &'r Aggregation>,
        partials: &[Partial],
    ) -> Result<()> {
        for (aggregation, partial) in aggregations.into_iter().zip(partials) {
            if let Some(Shape::Buckets(buckets)) = &partial.shape {
                self.record_keys(aggregation, buckets.counts.len(), || buckets.encoded_len())?;
                self.record_received(aggregation.children.iter(), &buckets.children)?;
            } else if let Some(Shape::SingleBucket(bucket)) = &partial.shape {
                self.record_received(aggregation.children.iter(), &bucket.children)?;
            }
        }
        Ok(())
    }

    /// Records keys that are sent to each of `shard_count` shards.
    pub fn record_sent(
        &mut self,
        aggregation: &Aggregation,
        choice: &Choice,
        shard_count: usize,
    ) -> Result<()> {
        self.record_keys(aggregation, choice.keys.key_count() * shard_count, || {
            choice.encoded_len() * shard_count
        })
    }

    pub fn record_round(&mut self, id: AggregationId) {
        self.rankings
            .entry(id)
            .and_modify(|ranking| ranking.further_rounds += 1);
    }

    pub fn record_strategy(&mut self, id: AggregationId, strategy: Strategy) {
        self.rankings
            .entry(id)
            .and_modify(|ranking| ranking.strategy = strategy);
    }

    pub fn record_keys_held(&mut self, id: AggregationId, keys: usize) {
        self.rankings
            .entry(id)
            .and_modify(|ranking| ranking.keys_held = ranking.keys_held.saturating_add(keys));
    }

    /// Records the groups of a `collapse` that one shard has sent.
    pub fn record_received_groups(&mut self, groups: usize) -> Result<()> {
        self.check_limit(groups, "the [collapse]", "narrow the query")?;
        self.keys_moved += groups;
        Ok(())
    }

    /// Fails if moving `keys` more keys would take the search past `search.terms.max_keys_moved`.
    pub fn check_room(&self, keys: usize) -> Result<()> {
        let advice = "narrow the query, set [accuracy] to [approximate] or give a [shard_size]";
        self.check_limit(keys, "the exact ranking", advice)
    }

    fn check_limit(&self, keys: usize, cause: &str, advice: &str) -> Result<()> {
        let limit = self.plan.settings.max_keys_moved;
        if self.keys_moved.saturating_add(keys) <= limit {
            return Ok(());
        }
        let reason = format!(
            "{cause} would move more than {limit} keys between processes; {advice}, \
             or raise the cluster setting [search.terms.max_keys_moved]"
        );
        Err(Error::new(ErrorKind::TooManyKeys, reason).with_number("max_keys_moved", limit as i64))
    }

    pub fn into_profile(self) -> Vec<RankingProfile> {
        self.rankings.into_values().collect()
    }

    /// Adds `keys` to the aggregation's profile, and counts them towards the limit if they are
    /// moved for an exact result. `bytes` returns their encoded size. It is called only if the
    /// request sets `profile`, because measuring a message is slow.
    fn record_keys(
        &mut self,
        aggregation: &Aggregation,
        keys: usize,
        bytes: impl Fn() -> usize,
    ) -> Result<()> {
        if aggregation.kind.describe().is_refined_exactly {
            self.check_room(keys)?;
            self.keys_moved += keys;
        }
        let Some(ranking) = self.rankings.get_mut(&aggregation.id) else {
            return Ok(());
        };
        ranking.keys_moved += keys;
        if self.plan.request.profile {
            ranking.bytes_moved += bytes();
        }
        Ok(())
    }
}

/// Adds an empty profile for every `terms` aggregation. `prefix` is the path of their parent.
fn list_rankings(
    aggregations: &[Aggregation],
    prefix: &str,
    rankings: &mut BTreeMap<AggregationId, RankingProfile>,
) {
    for aggregation in aggregations {
        let path = format!("{prefix}{}", aggregation.name);
        list_rankings(&aggregation.children, &format!("{path}>"), rankings);
        if matches!(aggregation.kind, AggregationKind::Terms(_)) {
            rankings.insert(
                aggregation.id,
                RankingProfile {
                    path,
                    ..RankingProfile::default()
                },
            );
        }
    }
}
