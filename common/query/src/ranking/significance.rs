//! Ranks the buckets of `significant_terms` by their scores.

use reckon_base::Result;

use crate::partial::significance::{background_count, sizes};
use crate::partial::{self, Buckets, span};
use crate::request::aggregation::heuristic::{Heuristic, Share};

/// Returns one parent's buckets with their scores, best first. Among equal scores, the higher key
/// comes first.
pub fn ranked(
    buckets: &Buckets,
    parent: usize,
    heuristic: &Heuristic,
) -> Result<Vec<(usize, f64)>> {
    let (foreground_size, background_size) = sizes(buckets, parent);
    let mut scored = Vec::new();
    for bucket in span(&buckets.ends, parent).rev() {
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

/// Keeps the `size` best buckets of each parent bucket, and drops those that do not score above
/// `threshold`.
pub fn keep_best(
    buckets: &Buckets,
    heuristic: &Heuristic,
    size: usize,
    threshold: f64,
) -> Result<Buckets> {
    let mut kept = Vec::new();
    for parent in 0..buckets.ends.len() {
        let best = ranked(buckets, parent, heuristic)?.into_iter().take(size);
        kept.extend(
            best.filter(|(_, score)| *score > threshold)
                .map(|(bucket, _)| bucket as u32),
        );
    }
    kept.sort_unstable();
    partial::buckets::keep(buckets, &kept)
}
