//! Ranks the buckets of `significant_terms` by their scores.

use reckon_base::Result;

use crate::partial::significance::{background_count, sizes};
use crate::partial::{self, Buckets, span};
use crate::request::aggregation::heuristic::{Heuristic, Share};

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
    partial::buckets::keep(buckets, &kept)
}
