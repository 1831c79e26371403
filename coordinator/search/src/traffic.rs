//! Counts the keys that rankings move, to hold a search to its cap and to show its profile.

use std::collections::BTreeMap;

use prost::Message;
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::Choice;
use reckon_messages::shard::partial::Shape;
use reckon_query::partial::{KeyList, Partial};
use reckon_query::request::aggregation::{Aggregation, AggregationId, AggregationKind};

use crate::plan::Plan;
use crate::profile::{RankingProfile, Strategy};

pub struct Traffic<'a> {
    plan: &'a Plan,
    rankings: BTreeMap<AggregationId, RankingProfile>,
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

    /// Notes one shard's partials.
    pub fn received<'r>(
        &mut self,
        aggregations: impl IntoIterator<Item = &'r Aggregation>,
        partials: &[Partial],
    ) -> Result<()> {
        for (aggregation, partial) in aggregations.into_iter().zip(partials) {
            let children = match &partial.shape {
                Some(Shape::Buckets(buckets)) => {
                    self.moved(aggregation, buckets.counts.len(), || buckets.encoded_len())?;
                    &buckets.children
                }
                Some(Shape::SingleBucket(bucket)) => &bucket.children,
                _ => continue,
            };
            self.received(aggregation.children.iter(), children)?;
        }
        Ok(())
    }

    /// Notes keys that go to several shards.
    pub fn sent(
        &mut self,
        aggregation: &Aggregation,
        choice: &Choice,
        shards: usize,
    ) -> Result<()> {
        self.moved(aggregation, choice.keys.key_count() * shards, || {
            choice.encoded_len() * shards
        })
    }

    pub fn asked(&mut self, aggregation: &Aggregation) {
        self.rankings
            .entry(aggregation.id)
            .and_modify(|ranking| ranking.further_rounds += 1);
    }

    pub fn used(&mut self, aggregation: &Aggregation, strategy: Strategy) {
        self.rankings
            .entry(aggregation.id)
            .and_modify(|ranking| ranking.strategy = strategy);
    }

    pub fn held(&mut self, aggregation: &Aggregation, keys: usize) {
        self.rankings
            .entry(aggregation.id)
            .and_modify(|ranking| ranking.keys_held += keys);
    }

    /// Notes one shard's page of collapsed groups.
    pub fn received_groups(&mut self, groups: usize) -> Result<()> {
        self.check_cap(groups, "the [collapse]", "narrow the query")?;
        self.keys_moved += groups;
        Ok(())
    }

    /// Refuses the search if moving this many more keys would take it past the cap.
    pub fn check_room(&self, keys: usize) -> Result<()> {
        let advice = "narrow the query, set [accuracy] to [approximate] or give a [shard_size]";
        self.check_cap(keys, "the exact ranking", advice)
    }

    fn check_cap(&self, keys: usize, mover: &str, advice: &str) -> Result<()> {
        let cap = self.plan.settings.max_keys_moved;
        if self.keys_moved.saturating_add(keys) <= cap {
            return Ok(());
        }
        let reason = format!(
            "{mover} would move more than {cap} keys between processes; {advice}, \
             or raise the cluster setting [search.terms.max_keys_moved]"
        );
        Err(Error::new(ErrorKind::TooManyKeys, reason).with_number("max_keys_moved", cap as i64))
    }

    pub fn into_profile(self) -> Vec<RankingProfile> {
        self.rankings.into_values().collect()
    }

    fn moved(
        &mut self,
        aggregation: &Aggregation,
        keys: usize,
        bytes: impl Fn() -> usize,
    ) -> Result<()> {
        let is_exact = match &aggregation.kind {
            AggregationKind::ExactCardinality(_) => true,
            AggregationKind::SignificantTerms(request) => request.shortlist.is_none(),
            AggregationKind::Terms(request) => request.single_round.is_none(),
            _ => false,
        };
        if is_exact {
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
