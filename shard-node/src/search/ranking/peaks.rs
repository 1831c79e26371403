//! The best merit in each stretch of a tally, so that a search for the best buckets skips most of it.

use multiversion::multiversion;
use reckon_common::partial::ranking::Ranker;
use reckon_common::request::sort::Direction;

use crate::search::tally::Tally;

/// How many slots share a peak.
pub const STRETCH: usize = 128;

/// For each stretch, a merit that none of its buckets exceeds.
pub fn of(ranker: &Ranker<Tally>) -> Vec<f64> {
    let tally = ranker.counts();
    let least = tally.least_count() as u32;
    match (ranker.first_column(), tally.plain_counts()) {
        ((Some(values), direction), Some(counts)) => {
            let sign = if direction == Direction::Ascending {
                -1.0
            } else {
                1.0
            };
            of_values(values, sign, counts, least)
        }
        ((None, Direction::Descending), Some(counts)) => of_counts(counts),
        _ => vec![f64::INFINITY; tally.slot_count().div_ceil(STRETCH)],
    }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn of_counts(counts: &[u32]) -> Vec<f64> {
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
fn of_values(values: &[f64], sign: f64, counts: &[u32], least_count: u32) -> Vec<f64> {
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
