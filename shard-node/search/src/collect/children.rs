//! Collects the sub-aggregations (the children) of a bucket aggregation.
//!
//! A child can be collected at three moments: during the scan that counts documents ([`count`]),
//! afterwards for all buckets ([`collect_for_all`]), or afterwards for only the buckets that the
//! shard sends ([`complete_buckets`]).
//!
//! A slot is a position in a table of counts, and stands for one pair of a parent bucket and a key.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::{Buckets, Partial};
use reckon_query::request::aggregation::Aggregation;

use super::{CollectContext, Level, collector_of, evaluate};
use crate::buckets::counts::{BucketCounts, SlotList};
use crate::buckets::keys::KeySource;
use crate::matches::Matches;
use crate::scan::Input;
use crate::searcher::Searcher;

/// Counts the documents of every key, and collects some metrics among `children` in the same scan.
///
/// `is_eager` chooses those metrics. It takes a child's position and the number of slots in the
/// table.
pub(crate) fn count(
    matches: &Matches,
    input: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    children: &[Aggregation],
    is_eager: impl Fn(usize, usize) -> bool,
) -> Result<BucketCounts> {
    BucketCounts::count(matches.reader(), input, keys, children.len(), |slots| {
        let eager = children.iter().enumerate().filter(|(position, child)| {
            is_eager(*position, slots) && !runs_scripts(&matches.searcher, child)
        });
        eager
            .filter_map(|(position, child)| {
                Some((position, collector_of(matches, child).into_metric()?))
            })
            .collect()
    })
}

/// True if a metric may run a script. Such a metric is never collected while counting, because its
/// script would then also run on documents that are in no bucket, and could fail on them.
fn runs_scripts(searcher: &Searcher, metric: &Aggregation) -> bool {
    let runtime = searcher.definition.mapping.runtime();
    let reads = &metric.reads;
    reads.has_script || reads.fields.iter().any(|name| runtime.get(name).is_some())
}

/// Collects some sub-aggregations for every bucket of `table`. `is_needed` chooses them by their
/// position in `children`; one that was collected while counting is skipped. `numbers_only` is true
/// if the results serve only to order the buckets: see [`Level::numbers_only`].
pub(crate) fn collect_for_all(
    context: CollectContext<'_>,
    table: &mut BucketCounts,
    children: &[Aggregation],
    is_needed: impl Fn(usize) -> bool,
    numbers_only: bool,
) -> Result<()> {
    let positions: Vec<usize> = table
        .deferred_children()
        .filter(|position| is_needed(*position))
        .collect();
    if positions.is_empty() {
        return Ok(());
    }
    let input = table.input_of_all_slots(context.matches.reader())?;
    let level = Level {
        numbers_only,
        ..Level::provisional(input)
    };
    for (position, partial) in evaluate_at(context, children, positions, &level)? {
        table.set_child(position, partial)?;
    }
    Ok(())
}

/// Returns the listed buckets with all of their children. `is_final` is true if all of these
/// buckets are certain to reach the reply.
pub(crate) fn complete_buckets(
    context: CollectContext<'_>,
    table: &BucketCounts,
    children: &[Aggregation],
    slots: &SlotList,
    is_final: bool,
) -> Result<Buckets> {
    let mut buckets = table.buckets(context.matches.limits(), slots)?;
    let positions: Vec<usize> = table.deferred_children().collect();
    if positions.is_empty() {
        return Ok(buckets);
    }
    let input = table.input_of(context.matches.reader(), slots)?;
    let level = Level {
        is_final,
        ..Level::provisional(input)
    };
    for (position, partial) in evaluate_at(context, children, positions, &level)? {
        buckets.children[position] = partial;
    }
    Ok(buckets)
}

/// Computes the children at `positions`, and returns each position with its partial result.
fn evaluate_at(
    context: CollectContext<'_>,
    children: &[Aggregation],
    positions: Vec<usize>,
    level: &Level,
) -> Result<Vec<(usize, Partial)>> {
    let wanted: Vec<&Aggregation> = positions
        .iter()
        .map(|position| &children[*position])
        .collect();
    Ok(positions
        .into_iter()
        .zip(evaluate(context, &wanted, level)?)
        .collect())
}
