//! The counts that keys are judged significant by, and their ranking.

use reckon_base::Result;

use super::{Buckets, Part, Significance, check_columns, merge_column, span};
use crate::request::aggregation::heuristic::{Heuristic, Share};

pub(super) fn validate(state: &Significance, owners: usize, buckets: usize) -> Result<()> {
    check_columns(
        &[state.foreground_sizes.len(), state.background_sizes.len()],
        owners,
    )?;
    check_columns(&[state.background_counts.len()], buckets)
}

pub(super) fn merge(
    by_owner: &[Part<'_, Significance>],
    by_bucket: &[Part<'_, Significance>],
    merged: &Buckets,
) -> Significance {
    let (owners, buckets, add) = (merged.ends.len(), merged.counts.len(), u64::saturating_add);
    Significance {
        foreground_sizes: merge_column(by_owner, owners, |each| &each.foreground_sizes, 0, add),
        background_sizes: merge_column(by_owner, owners, |each| &each.background_sizes, 0, add),
        background_counts: merge_column(by_bucket, buckets, |each| &each.background_counts, 0, add),
    }
}

/// How many documents an owner's foreground and background have.
pub fn sizes(buckets: &Buckets, owner: usize) -> (u64, u64) {
    let at = |column: &[u64]| column.get(owner).copied().unwrap_or(0);
    buckets.significance.as_ref().map_or((0, 0), |state| {
        (at(&state.foreground_sizes), at(&state.background_sizes))
    })
}

pub fn background_count(buckets: &Buckets, bucket: usize) -> u64 {
    let state = buckets.significance.as_ref();
    state
        .and_then(|state| state.background_counts.get(bucket).copied())
        .unwrap_or(0)
}

/// An owner's buckets with their scores, best first. Ties go to the higher key.
pub fn ranked(buckets: &Buckets, owner: usize, heuristic: &Heuristic) -> Result<Vec<(usize, f64)>> {
    let (foreground_size, background_size) = sizes(buckets, owner);
    let mut scored = Vec::new();
    for bucket in span(&buckets.ends, owner).rev() {
        let foreground = Share {
            count: buckets.counts[bucket],
            size: foreground_size,
        };
        let background = Share {
            count: background_count(buckets, bucket),
            size: background_size,
        };
        let score = heuristic.score(foreground, background)?;
        scored.push((bucket, if score.is_nan() { 0.0 } else { score }));
    }
    scored.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    Ok(scored)
}

/// Keeps each owner's `size` best buckets, of those that score above `floor`.
pub fn keep_best(
    buckets: &Buckets,
    heuristic: &Heuristic,
    size: usize,
    floor: f64,
) -> Result<Buckets> {
    let mut kept = Vec::new();
    for owner in 0..buckets.ends.len() {
        let best = ranked(buckets, owner, heuristic)?.into_iter().take(size);
        kept.extend(
            best.filter(|(_, score)| *score > floor)
                .map(|(bucket, _)| bucket as u32),
        );
    }
    kept.sort_unstable();
    super::buckets::keep(buckets, &kept)
}
