//! Collects `terms`, `multi_terms` and `rare_terms`.
//!
//! The shard counts every key, and sends the best keys of each parent bucket with a bound on the
//! rest. It keeps the counts, so that the `ranking` module can answer the coordinator in later
//! rounds.
//!
//! A slot is a position in a table of counts, and stands for one pair of a parent bucket and a key.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::too_many_buckets;
use reckon_query::partial::Buckets;
use reckon_query::partial::buckets::Cut;
use reckon_query::request::aggregation::order::Order;
use reckon_query::request::aggregation::terms::{CollectMode, SingleRound, Terms};
use reckon_query::request::aggregation::{Aggregation, Class};

use crate::buckets::counts::{BucketCounts, SlotList};
use crate::buckets::keys::{self, Component, KeySource};
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level, children};
use crate::matches::Matches;
use crate::ranking::{Cutoff, OrderRanking, Ranking, TopSlots};
use crate::scan::Input;
use crate::values::Values;

/// A shard with at most this many buckets sends them all, because that costs less than another
/// round.
const FEW_BUCKETS: usize = 1024;

impl KeyedAggregation for Terms {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let all_docs = all_docs(matches, self)?;
        let input = all_docs.as_ref().unwrap_or(input).as_ref();
        let mut components = Vec::new();
        for (source, place) in self.sources.iter().zip(self.places()) {
            let keys = keys::of_values(
                &matches.searcher,
                Values::open(matches, source, input)?,
                input,
            )?;
            if self.sources.len() == 1 {
                return Ok(keys);
            }
            components.push(Component {
                keys,
                place,
                missing_bucket: false,
            });
        }
        keys::of_tuples(matches.limits(), components, input)
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        let matches = context.matches;
        let ranking = Arc::new(self.ranking(context, aggregation, &level.input)?);
        let table = ranking.counts();
        let totals: Vec<(u64, u64)> = (0..table.parent_count())
            .map(|parent| table.totals_of(parent))
            .collect();
        let key_total: usize = totals.iter().map(|(_, keys)| *keys as usize).sum();
        // The reply will have at least this many buckets, whatever the other shards send.
        let certain_buckets: usize = totals
            .iter()
            .map(|(_, keys)| self.shown_of(*keys as usize))
            .sum();
        let max_buckets = matches.limits().max_buckets;
        if level.is_final
            && self.min_doc_count <= 1
            && self.max_doc_count.is_none()
            && self.extensions.having.is_none()
            && certain_buckets > max_buckets
        {
            return Err(too_many_buckets(max_buckets));
        }

        let (mut slots, mut cuts) = (SlotList::default(), Vec::new());
        for (parent, (total, keys)) in totals.into_iter().enumerate() {
            matches.limits().check()?;
            let top = match self.single_round {
                Some(options) => single_round(&ranking, self, parent, options),
                None if key_total <= FEW_BUCKETS => {
                    ranking.select(parent, Cutoff::at_most(FEW_BUCKETS))
                }
                // The coordinator will read every key, page by page, in later rounds. So this
                // round sends none.
                None if self.extensions.sees_every_key => TopSlots {
                    slots: Vec::new(),
                    bound: (keys > 0).then_some(f64::INFINITY),
                },
                None => ranking.select(parent, first_cutoff(self, max_buckets)),
            };
            cuts.push(Cut::on_shard(total, keys, top.bound));
            slots.push_parent(top.slots);
        }

        let sends_all_keys = cuts.iter().all(|cut| cut.shards == 0);
        let children = &aggregation.children;
        let sends_children = self.single_round.is_some()
            || sends_all_keys && is_depth_first(self, children, certain_buckets == key_total);
        let buckets = match sends_children {
            true => children::complete_buckets(context, table, children, &slots, false)?,
            false => table.buckets(matches.limits(), &slots)?,
        };
        if self.single_round.is_none() {
            context
                .rankings
                .insert(level.scope, aggregation.id, ranking);
        }
        Ok(Buckets {
            cuts: Some(Cut::column(&cuts, &slots.ends)),
            ..buckets
        })
    }

    fn needs_final_parents(&self) -> bool {
        self.needs_every_shard()
    }

    fn ranking(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        input: &Arc<dyn Input>,
    ) -> Result<OrderRanking> {
        let matches = context.matches;
        let children = &aggregation.children;
        let keys = self.key_source(matches, input)?;
        // `min_doc_count: 0` adds buckets after counting, and `include` or `exclude` removes some.
        // Either change discards the metrics collected so far, so those are collected afterwards.
        let keeps_layout = self.min_doc_count > 0 && self.filter.accepts_all();
        let is_eager = |position, slots| {
            let is_depth_first = match self.collect_mode {
                Some(mode) => mode == CollectMode::DepthFirst,
                None => slots <= FEW_BUCKETS,
            };
            keeps_layout && (is_depth_first || self.reads_child(position))
        };
        let mut table = children::count(matches, input, Arc::clone(&keys), children, is_eager)?;
        if let Some(all_docs) = all_docs(matches, self)? {
            table.add_empty_buckets(&BucketCounts::count_only(
                matches.reader(),
                &all_docs,
                keys,
            )?)?;
        }
        if !self.filter.accepts_all() {
            table.retain_keys(matches.limits(), |key| self.filter.accepts(key))?;
        }
        let is_exact = self.single_round.is_none();
        children::collect_for_all(
            context,
            &mut table,
            children,
            |position| self.reads_child(position),
            is_exact,
        )?;
        if self.extensions.sees_every_key {
            return OrderRanking::new(matches.limits(), table, &Order::new(Vec::new()), children);
        }
        OrderRanking::new(matches.limits(), table, &self.order, children)
    }
}

/// Returns all documents of the shard if `min_doc_count` is 0, because keys that no matching
/// document has then get buckets too.
fn all_docs(matches: &Matches, request: &Terms) -> Result<Option<Arc<dyn Input>>> {
    Ok(match request.min_doc_count {
        0 => Some(Arc::new(matches.searcher.visible_docs_with_nested()?)),
        _ => None,
    })
}

/// Returns the limits on the list that the first round sends. `rare_terms` orders by ascending
/// count, so its `max_doc_count` becomes a threshold on the negated count.
fn first_cutoff(request: &Terms, max_buckets: usize) -> Cutoff {
    Cutoff {
        threshold: request
            .max_doc_count
            .map_or(f64::NEG_INFINITY, |max_count| -(max_count as f64)),
        ..Cutoff::at_most(Terms::usual_shard_size(
            &request.order,
            request.size_within(max_buckets),
        ))
    }
}

/// True if a shard that sends all of its keys should compute their sub-aggregations at once,
/// instead of waiting until the coordinator knows the winners. `all_may_win` is true if the reply
/// has room for all of this shard's keys.
fn is_depth_first(request: &Terms, children: &[Aggregation], all_may_win: bool) -> bool {
    match request.collect_mode {
        Some(mode) => mode == CollectMode::DepthFirst,
        None => {
            all_may_win
                || children
                    .iter()
                    .all(|child| child.kind.class() == Class::Metric)
        }
    }
}

/// Selects buckets for the approximate mode, with the same error bound as Elasticsearch.
///
/// Elasticsearch assumes that a list of exactly `shard_size` buckets has left some out. If the
/// order is by descending count, the bound on those buckets is the lowest count in the list. An
/// order by key has no error, and for any other order the error is unbounded.
fn single_round(
    ranking: &OrderRanking,
    request: &Terms,
    parent: usize,
    options: SingleRound,
) -> TopSlots {
    let cutoff = Cutoff {
        min_count: options.shard_min_doc_count,
        ..Cutoff::at_most(options.shard_size)
    };
    let buckets = ranking.select(parent, cutoff).slots;
    let is_cut = buckets.len() == options.shard_size && !request.order.is_by_key();
    let bound = is_cut.then(|| match request.order.is_by_count_descending() {
        true => ranking.worst_sort_value(&buckets),
        false => f64::INFINITY,
    });
    TopSlots {
        slots: buckets,
        bound,
    }
}
