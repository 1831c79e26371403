//! Chooses which segments to merge. Only neighbouring segments are merged, so documents stay in the
//! order in which they were indexed.

use std::ops::Range;

use crate::segment::Segment;

/// Every segment counts as at least this large, so that all tiny segments fall into one size tier.
const MIN_TIER_BYTES: u64 = 256 << 10;
/// The largest segment that a background merge creates. A merge holds all its columns in memory.
const MAX_MERGED_BYTES: u64 = 2 << 30;
/// The most segments that one background merge joins.
const MAX_WIDTH: usize = 32;
/// A segment is rewritten when more than this fraction of its documents has been deleted.
const MAX_DELETED_SHARE: f64 = 1.0 / 3.0;

/// What a merge should achieve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MergeGoal {
    /// Merges many segments at a time, so that each document is rewritten rarely. This is the goal
    /// while writes are arriving.
    KeepUp,
    /// Merges down to few segments, which makes searches faster. This is the goal once writes have
    /// stopped.
    Settle,
    /// Leaves at most this many segments.
    AtMost(usize),
    /// Rewrites every segment that has deleted documents.
    ExpungeDeletes,
}

#[derive(Clone, Copy)]
pub(crate) struct Size {
    alive_bytes: u64,
    deleted_share: f64,
}

impl Size {
    pub fn of(segment: &Segment) -> Self {
        let deleted_share = f64::from(segment.deleted_count()) / f64::from(segment.max_doc());
        let alive_bytes = (segment.bytes_on_disk() as f64 * (1.0 - deleted_share)) as u64;
        Self {
            alive_bytes: alive_bytes.max(MIN_TIER_BYTES),
            deleted_share,
        }
    }
}

/// Returns the next merges towards `goal`. Each range lists neighbouring segments that become one
/// segment. The ranges do not overlap.
pub fn plan(sizes: &[Size], goal: MergeGoal) -> Vec<Range<usize>> {
    let tiered = |min_width, max_skew| {
        let run = most_even_run(sizes, min_width, max_skew);
        Vec::from_iter(run.or_else(|| with_deletes(sizes, MAX_DELETED_SHARE).next()))
    };
    match goal {
        MergeGoal::KeepUp => tiered(10, 1.0 / 3.0),
        MergeGoal::Settle => tiered(2, 2.0 / 3.0),
        MergeGoal::AtMost(count) if sizes.len() > count.max(1) => {
            Vec::from_iter(smallest_run(sizes, sizes.len() - count.max(1) + 1))
        }
        MergeGoal::AtMost(2..) => Vec::new(),
        MergeGoal::AtMost(_) | MergeGoal::ExpungeDeletes => with_deletes(sizes, 0.0).collect(),
    }
}

/// Returns the run of at least `min_width` neighbours with the lowest skew, if that is below
/// `max_skew`. The skew is the share of the run's bytes that its largest segment has.
///
/// Limiting the skew means that every merge multiplies the size of a document's segment. Each
/// document is therefore rewritten only a logarithmic number of times.
fn most_even_run(sizes: &[Size], min_width: usize, max_skew: f64) -> Option<Range<usize>> {
    let mut best = None;
    let mut best_skew = max_skew;
    for start in 0..sizes.len() {
        let (mut total, mut largest) = (0, 0);
        for (width, size) in (1..=MAX_WIDTH).zip(&sizes[start..]) {
            total += size.alive_bytes;
            largest = size.alive_bytes.max(largest);
            let skew = largest as f64 / total as f64;
            if width >= min_width && total <= MAX_MERGED_BYTES && skew < best_skew {
                (best, best_skew) = (Some(start..start + width), skew);
            }
        }
    }
    best
}

fn smallest_run(sizes: &[Size], width: usize) -> Option<Range<usize>> {
    let bytes = |run: &[Size]| run.iter().map(|size| size.alive_bytes).sum::<u64>();
    let runs = sizes.windows(width).enumerate();
    let (start, _) = runs.min_by_key(|(_, run)| bytes(run))?;
    Some(start..start + width)
}

fn with_deletes(sizes: &[Size], above_share: f64) -> impl Iterator<Item = Range<usize>> {
    (0..sizes.len())
        .filter(move |&place| sizes[place].deleted_share > above_share)
        .map(|place| place..place + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size(alive_bytes: u64) -> Size {
        Size {
            alive_bytes,
            deleted_share: 0.0,
        }
    }

    /// Merges until the policy plans nothing more. Returns the number of bytes rewritten.
    fn merge_all(sizes: &mut Vec<Size>, goal: MergeGoal) -> u64 {
        let mut rewritten = 0;
        while let Some(run) = plan(sizes, goal).pop() {
            let bytes = sizes[run.clone()].iter().map(|size| size.alive_bytes).sum();
            sizes.splice(run, [size(bytes)]);
            rewritten += bytes;
        }
        rewritten
    }

    #[test]
    fn a_long_load_rewrites_little_and_ends_with_few_segments() {
        let mut random = fastrand::Rng::with_seed(7);
        let (mut sizes, mut written, mut rewritten) = (Vec::new(), 0, 0);
        for _ in 0..1_000 {
            let bytes = random.u64(MIN_TIER_BYTES..8 * MIN_TIER_BYTES);
            sizes.push(size(bytes));
            written += bytes;
            rewritten += merge_all(&mut sizes, MergeGoal::KeepUp);
            assert!(sizes.len() <= 30);
        }
        rewritten += merge_all(&mut sizes, MergeGoal::Settle);
        assert!(rewritten <= 5 * written, "{rewritten} for {written}");
        assert!(sizes.len() <= 4);
    }

    #[test]
    fn a_forced_merge_takes_the_cheapest_run() {
        let sizes = [900, 10, 20, 500].map(size);
        assert_eq!(plan(&sizes, MergeGoal::AtMost(3)).pop(), Some(1..3));
        assert_eq!(plan(&sizes, MergeGoal::AtMost(1)).pop(), Some(0..4));
        assert!(plan(&sizes, MergeGoal::AtMost(4)).is_empty());
    }
}
