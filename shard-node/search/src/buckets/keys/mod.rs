//! Key sources, which turn documents into the keys of a bucket aggregation.
//!
//! A key source numbers its possible keys from 0, in key order. Collectors work only with those
//! numbers, which are local to a shard. A key is turned into bytes when it is sent.

mod block_memory;
mod intervals;
mod linear;
mod ordinals;
mod range_field;
mod ranges;
mod sets;
mod subset;
mod tuple;

use std::ops::RangeInclusive;
use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_values::value::{Scalar, ValueKind};

pub(crate) use self::intervals::of_intervals;
use self::linear::LinearKeys;
use self::ordinals::OrdinalKeys;
pub(crate) use self::range_field::RangeFieldKeys;
pub(crate) use self::ranges::RangeKeys;
pub(crate) use self::sets::SetKeys;
pub(crate) use self::subset::SubsetKeys;
pub(crate) use self::tuple::{Component, of_tuples};
use crate::scan::{Input, ShardReader};
use crate::searcher::Searcher;
use crate::values::{BlockValues, Values};

/// Assigns key numbers to documents, and translates between those numbers and the bytes of the
/// keys.
pub(crate) trait KeySource: Send + Sync {
    /// Returns the number of possible keys. Some of them may not occur in any document.
    fn key_count(&self) -> u32;

    /// Fills `keys` with the distinct keys of each of `docs`.
    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>);

    /// Returns false only if no document has more than one key.
    fn is_multi_valued(&self) -> bool {
        true
    }

    /// Appends the bytes that stand for a key on every shard. The bytes sort in the same order as
    /// the key numbers.
    fn write_key(&self, key: u32, bytes: &mut Vec<u8>);

    /// Returns `Ok` with the key that has these bytes. If there is none, returns `Err` with the
    /// first key whose bytes sort after them.
    fn find(&self, bytes: &[u8]) -> Result<u32, u32> {
        search_keys(self, bytes)
    }

    /// Returns the first key whose bytes sort after `bytes`.
    fn first_after(&self, bytes: &[u8]) -> u32 {
        self.find(bytes).map_or_else(|next| next, |equal| equal + 1)
    }

    /// Uses postings to return a set that includes every document of the segment with one of
    /// `keys`. Returns `None` if there are no postings, or if they list more than `max_docs`
    /// documents.
    fn docs_with_keys(
        &self,
        _: &ShardReader,
        _segment: usize,
        _keys: &[u32],
        _max_docs: usize,
    ) -> Result<Option<DocSet>> {
        Ok(None)
    }

    /// Adds each key's document frequency in a segment to `counts`, which is resized to hold every
    /// key. The frequencies include deleted documents.
    ///
    /// Returns false and does nothing if the index lacks the frequencies, or if the segment has
    /// more than `max_steps` terms to read.
    fn add_doc_freqs(
        &self,
        _: &ShardReader,
        _segment: usize,
        _max_steps: usize,
        _counts: &mut Vec<u32>,
    ) -> Result<bool> {
        Ok(false)
    }

    /// Tries to rule out documents that have none of `keys`. On success, it fills `kept` with the
    /// rest of `docs`, which may still include such documents, and returns true. It returns false
    /// and does nothing if this would be no cheaper than reading the keys of all `docs`.
    fn prefilter(
        &self,
        _segment: usize,
        _docs: &[DocId],
        _keys: RangeInclusive<u32>,
        _kept: &mut Vec<DocId>,
    ) -> bool {
        false
    }
}

fn search_keys(source: &(impl KeySource + ?Sized), bytes: &[u8]) -> Result<u32, u32> {
    let (mut low, mut high) = (0, source.key_count());
    let mut probe = Vec::new();
    while low < high {
        let middle = low + (high - low) / 2;
        probe.clear();
        source.write_key(middle, &mut probe);
        match probe.as_slice().cmp(bytes) {
            std::cmp::Ordering::Less => low = middle + 1,
            std::cmp::Ordering::Equal => return Ok(middle),
            std::cmp::Ordering::Greater => high = middle,
        }
    }
    Err(low)
}

/// Returns a key source with one key for each distinct value. A key is encoded by
/// [`Scalar::to_key`].
pub(crate) fn of_values(
    searcher: &Searcher,
    values: Values,
    input: &dyn Input,
) -> Result<Arc<dyn KeySource>> {
    if values.kind == ValueKind::Bytes {
        return Ok(Arc::new(OrdinalKeys::new(searcher, values)?));
    }
    match LinearKeys::new(values) {
        Ok(linear) => Ok(Arc::new(linear)),
        Err(values) => {
            let as_key = |value: Scalar| Ok(Some(Scalar::Bytes(value.to_key())));
            let keys = values.map(searcher, input, ValueKind::Bytes, as_key)?;
            Ok(Arc::new(OrdinalKeys::new(searcher, keys)?))
        }
    }
}
