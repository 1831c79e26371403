//! Key sources: how a bucket aggregation turns documents into keys.
//!
//! A source numbers its possible keys from 0 in key order. Collectors handle only those numbers,
//! and a key becomes bytes when it is sent.

mod intervals;
mod linear;
mod listed;
mod ordinals;
mod ranges;
mod room;
mod sets;
mod spans;
mod tuple;

use std::ops::RangeInclusive;
use std::sync::Arc;

use reckon_common::Result;
use reckon_common::value::{Scalar, ValueKind};

pub use self::intervals::of_intervals;
use self::linear::LinearKeys;
pub use self::listed::ListedKeys;
use self::ordinals::OrdinalKeys;
pub use self::ranges::RangeKeys;
pub use self::sets::SetKeys;
pub use self::spans::SpanKeys;
pub use self::tuple::{Component, of_tuples};
use super::input::Input;
use super::searcher::Searcher;
use super::values::{BlockValues, Values};
use reckon_columns::doc_set::{DocId, DocSet};

pub trait KeySource: Send + Sync {
    /// Keys are below this. Not all of them need occur.
    fn key_count(&self) -> u32;

    /// The distinct keys of each document.
    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>);

    /// False if no document has more than one key.
    fn is_multi_valued(&self) -> bool {
        true
    }

    /// Appends the bytes that stand for a key on every shard. They sort as the numbers do.
    fn write_key(&self, key: u32, bytes: &mut Vec<u8>);

    /// The key with these bytes, or else the first one after them.
    fn find(&self, bytes: &[u8]) -> Result<u32, u32> {
        search_keys(self, bytes)
    }

    /// The first key whose bytes come after these.
    fn first_after(&self, bytes: &[u8]) -> u32 {
        self.find(bytes).map_or_else(|next| next, |equal| equal + 1)
    }

    /// At least the documents that have one of `keys`, if an index shows that there are no more
    /// than `at_most`.
    fn holders(
        &self,
        _: &Searcher,
        _segment: usize,
        _keys: &[u32],
        _at_most: usize,
    ) -> Result<Option<DocSet>> {
        Ok(None)
    }

    /// Adds to each key's count all of a segment's documents that have it, deleted ones too, if an
    /// index tells that in no more than `most_steps`. `counts` is then as long as there are keys.
    fn add_totals(
        &self,
        _: &Searcher,
        _segment: usize,
        _most_steps: usize,
        _counts: &mut Vec<u32>,
    ) -> Result<bool> {
        Ok(false)
    }

    /// Fills `kept` with at least those of `docs` that have one of `keys`, if that is cheaper than
    /// reading their keys.
    fn shortlist(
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

/// Each distinct value is a key, whose bytes are those of [`Scalar::to_key`].
pub fn of_values(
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
