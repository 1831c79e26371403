//! Defines [`Ranking`], which tells a top-N proof or scan how keys are ordered and how many win.

use reckon_base::Result;
use reckon_query::partial::{Buckets, buckets};

use super::subject::Subject;
use crate::refiner::Refiner;

/// An order of keys, and the number of keys that win in each parent bucket.
pub(crate) trait Ranking {
    fn subject(&self) -> Subject<'_>;

    fn parent_count(&self) -> usize;

    /// Returns the positions of the N best buckets of one parent bucket, in key order. Buckets that
    /// the request rules out, such as those below `min_doc_count`, are never among them.
    fn best_of(&self, buckets: &Buckets, parent: usize) -> Result<Vec<u32>>;

    /// Returns how many keys the shards say that they hold in `parents`, whether listed or not.
    /// Returns 0 if the number is unknown. A scan moves at least this many keys.
    fn keys_held(&self, parents: &[u32]) -> usize;

    /// Prepares a batch of buckets, already merged from all shards, for a scan. It drops those that
    /// the request rules out, for example by `having`. It also computes any value that the order
    /// needs and the shards did not send, such as an exact `cardinality`.
    fn prepare_batch(&self, refiner: &mut Refiner<'_>, batch: Buckets) -> Result<Buckets>;

    /// Returns how many buckets the response shows for a parent bucket that has `key_count` keys.
    /// These count towards `search.max_buckets`.
    fn buckets_shown(&self, key_count: usize) -> usize;

    /// Returns the N best buckets of each of `parents`. All other parent buckets are left empty.
    fn winners(&self, buckets: &Buckets, parents: &[u32]) -> Result<Buckets> {
        let mut kept = Vec::new();
        for &parent in parents {
            kept.extend(self.best_of(buckets, parent as usize)?);
        }
        buckets::keep(buckets, &kept)
    }
}
