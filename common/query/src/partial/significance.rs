//! The foreground and background counts from which `significant_terms` scores its keys.

use reckon_base::Result;

use super::{Buckets, Part, Significance, check_columns, merge_counts};

pub(super) fn validate(state: &Significance, parents: usize, buckets: usize) -> Result<()> {
    check_columns(
        &[state.foreground_sizes.len(), state.background_sizes.len()],
        parents,
    )?;
    check_columns(&[state.background_counts.len()], buckets)
}

pub(super) fn merge(
    by_parent: &[Part<'_, Significance>],
    by_bucket: &[Part<'_, Significance>],
    merged: &Buckets,
) -> Significance {
    let (parents, buckets) = (merged.ends.len(), merged.counts.len());
    Significance {
        foreground_sizes: merge_counts(by_parent, parents, |each| &each.foreground_sizes),
        background_sizes: merge_counts(by_parent, parents, |each| &each.background_sizes),
        background_counts: merge_counts(by_bucket, buckets, |each| &each.background_counts),
    }
}

/// Returns the number of documents in the foreground and in the background of one parent bucket.
pub fn sizes(buckets: &Buckets, parent: usize) -> (u64, u64) {
    let at = |column: &[u64]| column.get(parent).copied().unwrap_or(0);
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
