//! Detects runs of documents that are all in the same bucket, which is common under date
//! histograms.

/// Collectors test runs of this many documents for a common bucket. That is long enough for a
/// vectorised loop to pay off, and short enough that few runs span two buckets.
pub(crate) const RUN_DOCS: usize = 128;

/// Returns the bucket that all entries of `buckets` name, or `None` if they differ.
#[inline(always)]
pub(crate) fn common_bucket(buckets: &[u32]) -> Option<usize> {
    let first = *buckets.first()?;
    let is_common = buckets.last() == Some(&first)
        && buckets
            .iter()
            .fold(0, |bits, parent| bits | (parent ^ first))
            == 0;
    is_common.then_some(first as usize)
}
