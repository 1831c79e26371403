//! Puts buckets in the order that a request asks for. Shards and the coordinator share it, so
//! they cannot disagree.

use std::cmp::Ordering;
use std::ops::Range;

use reckon_base::Result;

use super::hits::Hit;
use super::{
    Buckets, Distinct, Hits, KeyList, Partial, PartialState, SingleBucket, Sketches, Stats, child,
    distinct, formula, hit_values, numbers, quantiles, span, stats,
};
use crate::request::aggregation::order::{Order, OrderBy};
use crate::request::aggregation::path::MetricPath;
use crate::request::aggregation::{Aggregation, AggregationKind};
use crate::request::sort::Direction;

/// Compares buckets by their positions, which are in key order.
pub struct Ranker<C> {
    criteria: Vec<(Column, Direction)>,
    counts: C,
    /// The bucket that the columns start at.
    first: usize,
}

pub(super) enum Column {
    Key,
    Count,
    Values(Vec<f64>),
    Terms(Vec<Option<Vec<u8>>>),
}

/// What is known of buckets, by their positions.
pub trait Counts {
    fn count_of(&self, bucket: usize) -> u64;

    /// The buckets' sub-aggregations. Those that the order does not read may be deferred.
    fn children(&self) -> &[Partial];

    /// Scripts read it, and a `rate`, to know how long its date bucket is.
    fn key_of(&self, _bucket: usize) -> &[u8] {
        &[]
    }
}

impl Counts for &Buckets {
    fn count_of(&self, bucket: usize) -> u64 {
        self.counts[bucket]
    }

    fn children(&self) -> &[Partial] {
        &self.children
    }

    fn key_of(&self, bucket: usize) -> &[u8] {
        self.keys.key(bucket)
    }
}

impl<C: Counts> Ranker<C> {
    /// Ranks some of the buckets of `counts`, whose sub-aggregations are `children`.
    pub fn new(
        order: &Order,
        children: &[Aggregation],
        counts: C,
        buckets: Range<usize>,
    ) -> Result<Self> {
        let mut criteria = Vec::new();
        for criterion in order.criteria() {
            let column = match &criterion.by {
                OrderBy::Key => Column::Key,
                OrderBy::Count => Column::Count,
                OrderBy::Metric(path) => column_at(path, children, &counts, buckets.clone())?,
                OrderBy::Script(script) => Column::Values(formula::numbers(
                    script,
                    children,
                    &counts,
                    buckets.clone(),
                )?),
            };
            criteria.push((column, criterion.direction));
        }
        Ok(Self {
            criteria,
            counts,
            first: buckets.start,
        })
    }

    /// `Less` if `a` ranks before `b`. A value that is not a number ranks last in both directions.
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        for (column, direction) in &self.criteria {
            let ordering = match column {
                Column::Key => a.cmp(&b),
                Column::Count => self.counts.count_of(a).cmp(&self.counts.count_of(b)),
                Column::Terms(terms) => match (&terms[a - self.first], &terms[b - self.first]) {
                    (Some(a), Some(b)) => a.cmp(b),
                    (None, None) => Ordering::Equal,
                    (a, b) => return a.is_none().cmp(&b.is_none()),
                },
                Column::Values(values) => {
                    let (a, b) = (values[a - self.first], values[b - self.first]);
                    match a.partial_cmp(&b) {
                        Some(ordering) => ordering,
                        None if a.is_nan() && b.is_nan() => Ordering::Equal,
                        None => return a.is_nan().cmp(&b.is_nan()),
                    }
                }
            };
            match (ordering, direction) {
                (Ordering::Equal, _) => {}
                (_, Direction::Ascending) => return ordering,
                (_, Direction::Descending) => return ordering.reverse(),
            }
        }
        Ordering::Equal
    }

    /// The first criterion as a number that is higher for better buckets. Keys and terms have none.
    #[inline]
    pub fn merit(&self, bucket: usize) -> f64 {
        let (column, direction) = &self.criteria[0];
        let value = match column {
            Column::Key | Column::Terms(_) => 0.0,
            Column::Count => self.counts.count_of(bucket) as f64,
            Column::Values(values) => values[bucket - self.first],
        };
        match direction {
            _ if value.is_nan() => f64::NEG_INFINITY,
            Direction::Ascending => -value,
            Direction::Descending => value,
        }
    }

    /// Cuts `buckets` down to the best `size`, in no order.
    pub fn retain_best(&self, buckets: &mut Vec<u32>, size: usize) {
        if buckets.len() > size {
            buckets.select_nth_unstable_by(size, |a, b| self.compare(*a as usize, *b as usize));
            buckets.truncate(size);
        }
    }

    /// The first criterion's values, unless it is the count or the key, and its direction.
    pub fn first_column(&self) -> (Option<&[f64]>, Direction) {
        match &self.criteria[0] {
            (Column::Values(values), direction) => (Some(values), *direction),
            (_, direction) => (None, *direction),
        }
    }

    pub fn counts(&self) -> &C {
        &self.counts
    }

    pub fn heap_bytes(&self) -> usize {
        let bytes = |(column, _): &(Column, Direction)| match column {
            Column::Values(values) => size_of_val(values.as_slice()),
            Column::Terms(terms) => {
                size_of_val(terms.as_slice()) + terms.iter().flatten().map(Vec::len).sum::<usize>()
            }
            Column::Key | Column::Count => 0,
        };
        self.criteria.iter().map(bytes).sum()
    }
}

/// Ranks the buckets of one owner.
pub fn ranker_of<'a>(
    order: &Order,
    children: &[Aggregation],
    buckets: &'a Buckets,
    owner: usize,
) -> Result<Ranker<&'a Buckets>> {
    Ranker::new(order, children, buckets, span(&buckets.ends, owner))
}

/// The buckets of one owner, best first.
pub fn ranked(
    order: &Order,
    children: &[Aggregation],
    buckets: &Buckets,
    owner: usize,
) -> Result<Vec<usize>> {
    let ranker = ranker_of(order, children, buckets, owner)?;
    let mut ranked: Vec<usize> = span(&buckets.ends, owner).collect();
    ranked.sort_unstable_by(|a, b| ranker.compare(*a, *b));
    Ok(ranked)
}

/// The value at the end of a path, for some rows.
pub(super) fn column_at(
    path: &MetricPath,
    children: &[Aggregation],
    buckets: &impl Counts,
    rows: Range<usize>,
) -> Result<Column> {
    let mut partial = child(buckets.children(), path.steps[0]);
    for &step in &path.steps[1..] {
        partial = child(&SingleBucket::of(partial)?.children, step);
    }
    let property = path.property.as_deref();
    let target = path.target(children);
    let numbers = match &target.kind {
        AggregationKind::TopHits(request) => {
            let carried = target.carried.as_deref().unwrap_or_default();
            return hit_values::column(request, carried, property, Hits::of(partial)?, rows);
        }
        AggregationKind::Stats(request) => {
            let state = Stats::of(partial)?;
            let statistic = request.pick(property).unwrap_or(request.statistic);
            stats::values(state, statistic, rows)
        }
        AggregationKind::Quantiles(request) => {
            let (state, reading) = (Sketches::of(partial)?, request.pick(property));
            let sketches = rows.map(|row| quantiles::sketch(state, request.method, row));
            sketches
                .map(|sketch| reading.map_or(f64::NAN, |reading| reading.of(&sketch)))
                .collect()
        }
        AggregationKind::TopMetrics(request) => {
            let state = Hits::of(partial)?;
            let metric = request.pick(property).unwrap_or_default();
            if !request.is_number(metric) {
                let best = rows.map(|row| Hit::all_of(state, row).next());
                let terms = best
                    .map(|best| best.map_or(Ok(None), |best| request.bytes(best.values, metric)));
                return terms.collect::<Result<_>>().map(Column::Terms);
            }
            let value = |row| match Hit::all_of(state, row).next() {
                Some(best) => request.number(best.values, metric),
                None => Ok(f64::NAN),
            };
            rows.map(value).collect::<Result<_>>()?
        }
        AggregationKind::Cardinality(_) => {
            let state = Distinct::of(partial)?;
            rows.map(|row| distinct::count(state, row) as f64).collect()
        }
        kind if let Some(position) = kind.pick_number(property) => rows
            .map(|row| numbers::read(kind, position, partial, row, buckets.key_of(row)))
            .collect::<Result<_>>()?,
        // An exact cardinality is held as counts too.
        _ => {
            let counts = &SingleBucket::of(partial)?.counts;
            rows.map(|row| counts.get(row).map_or(0.0, |count| *count as f64))
                .collect()
        }
    };
    Ok(Column::Values(numbers))
}
