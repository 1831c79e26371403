//! Puts the buckets of a partial result in the order that a request asks for. Shards and the
//! coordinator both use this code, so they cannot disagree about an order.

pub mod formula;
mod hit_values;
pub mod significance;

use std::cmp::Ordering;
use std::ops::Range;

use reckon_base::{Error, Result};

use crate::partial::{Buckets, Hits, KeyList, Partial, PartialState, SingleBucket, child, span};
use crate::request::aggregation::metric::{Column, Rows};
use crate::request::aggregation::order::{Order, OrderBy};
use crate::request::aggregation::path::MetricPath;
use crate::request::aggregation::{Aggregation, Output};
use crate::request::sort::Direction;

/// Compares buckets, which it identifies by their positions. Buckets are stored in key order, so
/// comparing two positions also compares their keys.
pub struct Ranker<C> {
    criteria: Vec<(Compared, Direction)>,
    counts: C,
    /// The position of the first bucket that is compared. The columns in `criteria` start at this
    /// bucket, so the value of bucket `b` is at the index `b - first`.
    first: usize,
}

/// What one criterion of an order compares.
enum Compared {
    Key,
    Count,
    Column(Column),
}

/// The buckets that a [`Ranker`] compares, identified by their positions.
pub trait Counts {
    fn count_of(&self, bucket: usize) -> u64;

    /// Returns the partial results of the sub-aggregations. A sub-aggregation that the order does
    /// not read may be deferred, which means that it has not been computed yet.
    fn children(&self) -> &[Partial];

    /// Returns a bucket's key. A script can read the key, and a `rate` needs it to know how long
    /// its date bucket is.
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
    /// Prepares to compare the buckets of `counts` that are in the range `buckets`. `children` are
    /// the requests of their sub-aggregations.
    pub fn new(
        order: &Order,
        children: &[Aggregation],
        counts: C,
        buckets: Range<usize>,
    ) -> Result<Self> {
        let mut criteria = Vec::new();
        for criterion in order.criteria() {
            let column = match &criterion.by {
                OrderBy::Key => Compared::Key,
                OrderBy::Count => Compared::Count,
                OrderBy::Metric(path) => {
                    Compared::Column(column_at(path, children, &counts, buckets.clone())?)
                }
                OrderBy::Script(script) => Compared::Column(Column::Numbers(formula::numbers(
                    script,
                    children,
                    &counts,
                    buckets.clone(),
                )?)),
            };
            criteria.push((column, criterion.direction));
        }
        Ok(Self {
            criteria,
            counts,
            first: buckets.start,
        })
    }

    /// Returns `Less` if `a` ranks before `b`. A missing value or NaN ranks last in both
    /// directions.
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        for (column, direction) in &self.criteria {
            let ordering = match column {
                Compared::Key => a.cmp(&b),
                Compared::Count => self.counts.count_of(a).cmp(&self.counts.count_of(b)),
                Compared::Column(Column::Terms(terms)) => {
                    match (&terms[a - self.first], &terms[b - self.first]) {
                        (Some(a), Some(b)) => a.cmp(b),
                        (None, None) => Ordering::Equal,
                        (a, b) => return a.is_none().cmp(&b.is_none()),
                    }
                }
                Compared::Column(Column::Numbers(values)) => {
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

    /// Returns the value of the order's first criterion, negated if the order is ascending, so that
    /// a better bucket always has a higher value. If the criterion is the key or a string, every
    /// bucket has the value 0.
    #[inline]
    pub fn sort_value(&self, bucket: usize) -> f64 {
        let (column, direction) = &self.criteria[0];
        let value = match column {
            Compared::Key | Compared::Column(Column::Terms(_)) => 0.0,
            Compared::Count => self.counts.count_of(bucket) as f64,
            Compared::Column(Column::Numbers(values)) => values[bucket - self.first],
        };
        match direction {
            _ if value.is_nan() => f64::NEG_INFINITY,
            Direction::Ascending => -value,
            Direction::Descending => value,
        }
    }

    /// Keeps the best `size` of `buckets`, in no particular order.
    pub fn retain_best(&self, buckets: &mut Vec<u32>, size: usize) {
        if buckets.len() > size {
            buckets.select_nth_unstable_by(size, |a, b| self.compare(*a as usize, *b as usize));
            buckets.truncate(size);
        }
    }

    /// Returns the numbers that the first criterion compares, and its direction. There are no
    /// numbers if the criterion is the count, the key or a string.
    pub fn first_column(&self) -> (Option<&[f64]>, Direction) {
        match &self.criteria[0] {
            (Compared::Column(Column::Numbers(values)), direction) => (Some(values), *direction),
            (_, direction) => (None, *direction),
        }
    }

    pub fn counts(&self) -> &C {
        &self.counts
    }

    pub fn heap_bytes(&self) -> usize {
        let bytes = |(column, _): &(Compared, Direction)| match column {
            Compared::Column(Column::Numbers(values)) => size_of_val(values.as_slice()),
            Compared::Column(Column::Terms(terms)) => {
                size_of_val(terms.as_slice()) + terms.iter().flatten().map(Vec::len).sum::<usize>()
            }
            Compared::Key | Compared::Count => 0,
        };
        self.criteria.iter().map(bytes).sum()
    }
}

/// Returns a ranker for the buckets of one parent bucket.
pub fn ranker_of<'a>(
    order: &Order,
    children: &[Aggregation],
    buckets: &'a Buckets,
    parent: usize,
) -> Result<Ranker<&'a Buckets>> {
    Ranker::new(order, children, buckets, span(&buckets.ends, parent))
}

/// Returns the positions of one parent's buckets, best first.
pub fn ranked(
    order: &Order,
    children: &[Aggregation],
    buckets: &Buckets,
    parent: usize,
) -> Result<Vec<usize>> {
    let ranker = ranker_of(order, children, buckets, parent)?;
    let mut ranked: Vec<usize> = span(&buckets.ends, parent).collect();
    ranked.sort_unstable_by(|a, b| ranker.compare(*a, *b));
    Ok(ranked)
}

/// Returns the value that `path` selects in each of the buckets in `rows`.
fn column_at(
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
    match target.kind.describe().output {
        Output::Metric(metric) => {
            let key_of = |row| buckets.key_of(row);
            metric.column(property, Rows::new(partial, rows, &key_of))
        }
        Output::Hits(request) => {
            let carried = target.carried.as_deref().unwrap_or_default();
            hit_values::column(request, carried, property, Hits::of(partial)?, rows)
        }
        Output::SingleBucket => {
            let counts = &SingleBucket::of(partial)?.counts;
            let counts = rows.map(|row| counts.get(row).map_or(0.0, |count| *count as f64));
            Ok(Column::Numbers(counts.collect()))
        }
        Output::Buckets(_) => Err(Error::internal("an order's path ends at a list of buckets")),
    }
}
