//! Finds the buckets of a tally that reach a merit, a stretch of slots at a time.

use std::ops::Range;

use multiversion::multiversion;
use reckon_columns::mask_of_range;
use reckon_common::partial::ranking::{Counts, Ranker};
use reckon_common::request::sort::Direction;

use crate::tally::Tally;

/// How many slots share a peak.
pub const STRETCH: usize = 64;

/// The merits of a tally's slots, in the form that is quickest to compare.
pub enum Merits<'a> {
    Counts(&'a [u32]),
    Values {
        values: &'a [f64],
        sign: f64,
        counts: &'a [u32],
    },
    Other(&'a Ranker<Tally>),
}

/// How some slots compare with a threshold.
pub struct Sifted {
    /// A bit for each bucket that reaches it.
    pub passed: u64,
    /// The best merit of the other buckets; NaN if there are none.
    pub rejected: f64,
}

impl<'a> Merits<'a> {
    pub fn of(ranker: &'a Ranker<Tally>) -> Self {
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

    /// For each stretch, a merit that none of its buckets exceeds.
    pub fn peaks(&self, least_count: u32) -> Vec<f64> {
        match self {
            Self::Counts(counts) => peaks_of_counts(counts),
            Self::Values {
                values,
                sign,
                counts,
            } => peaks_of_values(values, *sign, counts, least_count),
            Self::Other(ranker) => {
                vec![f64::INFINITY; ranker.counts().slot_count().div_ceil(STRETCH)]
            }
        }
    }

    /// Compares at most a stretch of slots. Those with fewer than `least_count` documents are left out.
    pub fn sift(&self, slots: Range<usize>, threshold: f64, least_count: u64) -> Sifted {
        match self {
            Self::Counts(counts) => sift_counts(
                &counts[slots],
                threshold,
                u32::try_from(least_count).unwrap_or(u32::MAX),
            ),
            Self::Values {
                values,
                sign,
                counts,
            } => {
                let merits = values[slots.clone()]
                    .iter()
                    .map(|value| (sign * value).max(f64::NEG_INFINITY));
                sift(
                    merits.zip(counts[slots].iter().copied().map(u64::from)),
                    threshold,
                    least_count,
                )
            }
            Self::Other(ranker) => {
                let each = slots.map(|slot| (ranker.merit(slot), ranker.counts().count_of(slot)));
                sift(each, threshold, least_count)
            }
        }
    }
}

/// Whether a slot is a bucket is a coin toss, so no branch depends on it.
fn sift(slots: impl Iterator<Item = (f64, u64)>, threshold: f64, least_count: u64) -> Sifted {
    let (mut passed, mut rejected) = (0, f64::NAN);
    for (bit, (merit, count)) in slots.enumerate() {
        let merit = if count >= least_count {
            merit
        } else {
            f64::NAN
        };
        passed |= u64::from(merit >= threshold) << bit;
        rejected = rejected.max(if merit < threshold { merit } else { f64::NAN });
    }
    Sifted { passed, rejected }
}

#[multiversion(targets("x86_64+avx512bw+avx512vl", "x86_64+avx2"))]
fn sift_counts(counts: &[u32], threshold: f64, least_count: u32) -> Sifted {
    let needed = (threshold.ceil() as u32).max(least_count);
    let passed = mask_of_range(counts, needed, u32::MAX - needed);
    // One more than the greatest count that falls short, so that 0 can stand for none.
    let short = counts.iter().fold(0, |most, count| {
        most.max(if *count < needed { count + 1 } else { 0 })
    });
    let rejected = if short > least_count {
        f64::from(short - 1)
    } else {
        f64::NAN
    };
    Sifted { passed, rejected }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn peaks_of_counts(counts: &[u32]) -> Vec<f64> {
    let mut peaks = Vec::with_capacity(counts.len().div_ceil(STRETCH));
    for stretch in counts.chunks(STRETCH) {
        peaks.push(
            stretch
                .iter()
                .fold(0, |most, count| most.max(*count))
                .into(),
        );
    }
    peaks
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn peaks_of_values(values: &[f64], sign: f64, counts: &[u32], least_count: u32) -> Vec<f64> {
    let mut peaks = Vec::with_capacity(values.len().div_ceil(STRETCH));
    for (values, counts) in values.chunks(STRETCH).zip(counts.chunks(STRETCH)) {
        let mut peak = f64::NEG_INFINITY;
        for (value, count) in values.iter().zip(counts) {
            peak = peak.max(if *count >= least_count {
                sign * value
            } else {
                f64::NEG_INFINITY
            });
        }
        peaks.push(peak);
    }
    peaks
}
