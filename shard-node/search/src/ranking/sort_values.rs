//! Compares the sort values of buckets with a threshold, one chunk of slots at a time.
//!
//! A slot is a position in a table of counts, and stands for one pair of a parent bucket and a key.

use std::ops::Range;

use multiversion::multiversion;
use reckon_columns::mask_of_range;
use reckon_query::ranking::{Counts, Ranker};
use reckon_query::request::sort::Direction;

use crate::buckets::counts::BucketCounts;

/// The number of slots in a chunk, which is one for each bit of a `u64` mask.
pub(crate) const CHUNK_SLOTS: usize = 64;

/// The sort values of a table's slots, in the form that is fastest to compare.
pub(crate) enum SortValues<'a> {
    /// The order is by descending document count.
    Counts(&'a [u32]),
    /// The order is by a metric. Multiplying a value by `sign` makes higher values better.
    Values {
        values: &'a [f64],
        sign: f64,
        counts: &'a [u32],
    },
    /// The ranker has to compute the sort value of each slot.
    Other(&'a Ranker<BucketCounts>),
}

/// The result of comparing some slots with a threshold.
pub(crate) struct Comparison {
    /// A bit mask of the buckets that reach the threshold.
    pub passed: u64,
    /// The best sort value among the other buckets, or NaN if there are none.
    pub best_rejected: f64,
}

impl<'a> SortValues<'a> {
    pub(crate) fn of(ranker: &'a Ranker<BucketCounts>) -> Self {
        match (ranker.first_column(), ranker.counts().plain_counts()) {
            ((Some(values), direction), Some(counts)) => {
                let sign = if direction == Direction::Ascending {
                    -1.0
                } else {
                    1.0
                };
                Self::Values {
                    values,
                    sign,
                    counts,
                }
            }
            ((None, Direction::Descending), Some(counts)) => Self::Counts(counts),
            _ => Self::Other(ranker),
        }
    }

    /// Returns, for each chunk, a sort value that none of its buckets exceeds.
    pub(crate) fn chunk_maxima(&self, min_count: u32) -> Vec<f64> {
        match self {
            Self::Counts(counts) => maxima_of_counts(counts),
            Self::Values {
                values,
                sign,
                counts,
            } => maxima_of_values(values, *sign, counts, min_count),
            Self::Other(ranker) => {
                vec![f64::INFINITY; ranker.counts().slot_count().div_ceil(CHUNK_SLOTS)]
            }
        }
    }

    /// Compares at most one chunk of slots with a threshold. Slots with fewer than `min_count`
    /// documents are ignored.
    pub(crate) fn compare(
        &self,
        slots: Range<usize>,
        threshold: f64,
        min_count: u64,
    ) -> Comparison {
        match self {
            Self::Counts(counts) => compare_counts(
                &counts[slots],
                threshold,
                u32::try_from(min_count).unwrap_or(u32::MAX),
            ),
            Self::Values {
                values,
                sign,
                counts,
            } => {
                let sort_values = values[slots.clone()]
                    .iter()
                    .map(|value| (sign * value).max(f64::NEG_INFINITY));
                compare(
                    sort_values.zip(counts[slots].iter().copied().map(u64::from)),
                    threshold,
                    min_count,
                )
            }
            Self::Other(ranker) => {
                let each =
                    slots.map(|slot| (ranker.sort_value(slot), ranker.counts().count_of(slot)));
                compare(each, threshold, min_count)
            }
        }
    }
}

/// Compares pairs of a sort value and a document count with a threshold. The loop has no branch on
/// whether a slot is a bucket, because the CPU could not predict that.
fn compare(slots: impl Iterator<Item = (f64, u64)>, threshold: f64, min_count: u64) -> Comparison {
    let (mut passed, mut best_rejected) = (0, f64::NAN);
    for (bit, (sort_value, count)) in slots.enumerate() {
        let sort_value = if count >= min_count {
            sort_value
        } else {
            f64::NAN
        };
        passed |= u64::from(sort_value >= threshold) << bit;
        best_rejected = best_rejected.max(if sort_value < threshold {
            sort_value
        } else {
            f64::NAN
        });
    }
    Comparison {
        passed,
        best_rejected,
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512vl", "x86_64+avx2"))]
fn compare_counts(counts: &[u32], threshold: f64, min_count: u32) -> Comparison {
    let needed = (threshold.ceil() as u32).max(min_count);
    let passed = mask_of_range(counts, needed, u32::MAX - needed);
    // `below` is one more than the highest count below `needed`, or 0 if there is no such count.
    let below = counts.iter().fold(0, |most, count| {
        most.max(if *count < needed { count + 1 } else { 0 })
    });
    let best_rejected = if below > min_count {
        f64::from(below - 1)
    } else {
        f64::NAN
    };
    Comparison {
        passed,
        best_rejected,
    }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn maxima_of_counts(counts: &[u32]) -> Vec<f64> {
    let mut chunk_maxima = Vec::with_capacity(counts.len().div_ceil(CHUNK_SLOTS));
    for chunk in counts.chunks(CHUNK_SLOTS) {
        chunk_maxima.push(chunk.iter().fold(0, |most, count| most.max(*count)).into());
    }
    chunk_maxima
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn maxima_of_values(values: &[f64], sign: f64, counts: &[u32], min_count: u32) -> Vec<f64> {
    let mut chunk_maxima = Vec::with_capacity(values.len().div_ceil(CHUNK_SLOTS));
    for (values, counts) in values.chunks(CHUNK_SLOTS).zip(counts.chunks(CHUNK_SLOTS)) {
        let mut maximum = f64::NEG_INFINITY;
        for (value, count) in values.iter().zip(counts) {
            maximum = maximum.max(if *count >= min_count {
                sign * value
            } else {
                f64::NEG_INFINITY
            });
        }
        chunk_maxima.push(maximum);
    }
    chunk_maxima
}
