//! Keys that are tuples of other keys, for `composite` and `multi_terms`.
//!
//! The key numbers of the components are read as the digits of one number, so tuples are numbered
//! in their sort order. If the second component has 10 keys, the tuple (3, 7) has the key 37.

use std::ops::RangeInclusive;
use std::sync::Arc;

use hashbrown::HashSet;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_values::tuple::Place;

use super::KeySource;
use super::block_memory::BYTES_PER_KEY;
use crate::scan::{Input, Limits, ShardReader};
use crate::values::BlockValues;

/// One component of a tuple: a key source with its sort direction and its handling of missing
/// values.
pub(crate) struct Component {
    pub keys: Arc<dyn KeySource>,
    /// How the component is encoded in a tuple: its direction, and where a missing value sorts.
    pub place: Place,
    /// True if a document without a key gets a special key here. Otherwise the document is dropped.
    pub missing_bucket: bool,
}

/// Returns a key source that gives a document every combination of its components' keys. The source
/// is only guaranteed to know the tuples of the documents in `input`.
pub(crate) fn of_tuples(
    limits: &Limits,
    components: Vec<Component>,
    input: &dyn Input,
) -> Result<Arc<dyn KeySource>> {
    check_block_memory(limits, &components, input)?;
    let mut parts: Vec<Arc<dyn KeySource>> = Vec::new();
    parts.extend(
        components
            .into_iter()
            .map(|component| Arc::new(component) as Arc<dyn KeySource>),
    );
    // Pairing neighbours keeps the tree of pairs shallow, however many components there are.
    while parts.len() > 1 {
        let pair_up = |pair: &[Arc<dyn KeySource>]| match pair {
            [head, tail] => {
                Ok(Arc::new(Pair::new(limits, head, tail, input)?) as Arc<dyn KeySource>)
            }
            _ => Ok(Arc::clone(&pair[0])),
        };
        parts = parts.chunks(2).map(pair_up).collect::<Result<_>>()?;
    }
    parts
        .pop()
        .ok_or_else(|| reckon_base::Error::internal("a tuple has no components"))
}

/// Fails if the tuples of any one block would exceed the memory limit.
///
/// A document with 100 keys in each of two components has 10,000 tuples, and reading a block
/// allocates all of its tuples at once. Charging the memory afterwards would be too late.
fn check_block_memory(limits: &Limits, components: &[Component], input: &dyn Input) -> Result<()> {
    let sources = components.iter().map(|component| &component.keys);
    let lists: Vec<_> = sources.filter(|keys| keys.is_multi_valued()).collect();
    if lists.len() < 2 {
        return Ok(());
    }
    let mut keys = BlockValues::default();
    let (mut lengths, mut products) = (Vec::new(), Vec::new());
    input.scan(&mut |block| {
        products.clear();
        products.resize(block.docs.len(), 1_usize);
        for list in &lists {
            list.read(block.segment, block.docs, &mut keys);
            lengths.clear();
            lengths.resize(block.docs.len(), 0_usize);
            (0..keys.values.len()).for_each(|key| lengths[keys.position(key)] += 1);
            for (product, &length) in products.iter_mut().zip(&lengths) {
                // If a document has no key in this component, the component counts as 1, because
                // the keys of the other components are still combined with each other.
                *product = product.saturating_mul(length.max(1));
            }
        }
        let tuples = products.iter().copied().fold(0, usize::saturating_add);
        let memory = &limits.memory;
        memory
            .charge(tuples.saturating_mul(BYTES_PER_KEY))
            .map(drop)
    })
}

impl Component {
    /// Returns 1 if the key for a missing value comes first and moves the other keys up, and 0
    /// otherwise.
    fn shift(&self) -> u32 {
        u32::from(self.missing_bucket && self.place.missing_first)
    }

    /// Returns the number that the underlying source has for `key`, which must not be the key for a
    /// missing value.
    fn source_key(&self, key: u32) -> u32 {
        let key = key - self.shift();
        if self.place.descending {
            self.keys.key_count() - 1 - key
        } else {
            key
        }
    }

    fn missing_key(&self) -> Option<u32> {
        let key = if self.place.missing_first {
            0
        } else {
            self.keys.key_count()
        };
        self.missing_bucket.then_some(key)
    }
}

impl KeySource for Component {
    fn key_count(&self) -> u32 {
        self.keys.key_count() + u32::from(self.missing_bucket)
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        self.keys.read(segment, docs, keys);
        let (count, shift) = (self.keys.key_count(), self.shift());
        if self.place.descending {
            keys.values
                .iter_mut()
                .for_each(|key| *key = count - 1 - *key + shift);
        } else if shift > 0 {
            keys.values.iter_mut().for_each(|key| *key += shift);
        }
        if let Some(missing) = self.missing_key() {
            keys.fill_missing(docs.len(), missing);
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        if Some(key) == self.missing_key() {
            return self.place.write(None, bytes);
        }
        let start = bytes.len();
        self.keys.write_key(self.source_key(key), bytes);
        let value = smallvec::SmallVec::<[u8; 64]>::from_slice(&bytes[start..]);
        bytes.truncate(start);
        self.place.write(Some(&value), bytes);
    }

    fn docs_with_keys(
        &self,
        reader: &ShardReader,
        segment: usize,
        keys: &[u32],
        max_docs: usize,
    ) -> Result<Option<DocSet>> {
        if self
            .missing_key()
            .is_some_and(|missing| keys.contains(&missing))
        {
            return Ok(None);
        }
        let source_keys: Vec<u32> = keys.iter().map(|key| self.source_key(*key)).collect();
        self.keys
            .docs_with_keys(reader, segment, &source_keys, max_docs)
    }
}

/// Combines two key sources. The key `h` of `head` and the key `t` of `tail` form the combination
/// `h * tail.key_count() + t`. That number is the pair's key, unless `occurring` is set.
struct Pair {
    head: Arc<dyn KeySource>,
    tail: Arc<dyn KeySource>,
    /// The combinations that occur, in ascending order. It is set only if there are too many
    /// possible combinations for a `u32`; a key is then a position in this list.
    occurring: Option<(Vec<u64>, Charge)>,
}

impl Pair {
    fn new(
        limits: &Limits,
        head: &Arc<dyn KeySource>,
        tail: &Arc<dyn KeySource>,
        input: &dyn Input,
    ) -> Result<Self> {
        let mut pair = Self {
            head: Arc::clone(head),
            tail: Arc::clone(tail),
            occurring: None,
        };
        if pair.combination_count() >= u64::from(u32::MAX - 1) {
            let mut seen = HashSet::new();
            let mut charge = limits.memory.charge(0)?;
            input.scan(&mut |block| {
                let (heads, tails) = pair.read_parts(block.segment, block.docs);
                pair.combine(&heads, &tails, |_, combination| {
                    _ = seen.insert(combination)
                });
                charge.resize(seen.capacity() * 2 * size_of::<u64>())
            })?;
            let mut occurring: Vec<u64> = seen.into_iter().collect();
            occurring.sort_unstable();
            charge.resize(size_of_val(occurring.as_slice()))?;
            pair.occurring = Some((occurring, charge));
        }
        Ok(pair)
    }

    fn combination_count(&self) -> u64 {
        u64::from(self.head.key_count()) * u64::from(self.tail.key_count())
    }

    fn read_parts(&self, segment: usize, docs: &[DocId]) -> (BlockValues<u32>, BlockValues<u32>) {
        let (mut heads, mut tails) = Default::default();
        self.head.read(segment, docs, &mut heads);
        self.tail.read(segment, docs, &mut tails);
        (heads, tails)
    }

    /// Calls `visit` with a document's position for each combination of the document's head and
    /// tail keys.
    fn combine(
        &self,
        heads: &BlockValues<u32>,
        tails: &BlockValues<u32>,
        mut visit: impl FnMut(usize, u64),
    ) {
        let radix = u64::from(self.tail.key_count());
        let mut first_tail = 0;
        for (index, &head) in heads.values.iter().enumerate() {
            let position = heads.position(index);
            while first_tail < tails.values.len() && tails.position(first_tail) < position {
                first_tail += 1;
            }
            for tail in (first_tail..tails.values.len())
                .take_while(|tail| tails.position(*tail) == position)
            {
                visit(
                    position,
                    u64::from(head) * radix + u64::from(tails.values[tail]),
                );
            }
        }
    }
}

impl KeySource for Pair {
    fn key_count(&self) -> u32 {
        match &self.occurring {
            Some((occurring, _)) => occurring.len() as u32,
            None => self.combination_count() as u32,
        }
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        let (heads, tails) = self.read_parts(segment, docs);
        keys.clear();
        match &self.occurring {
            None if heads.is_aligned() && tails.is_aligned() => {
                let radix = self.tail.key_count();
                keys.set_aligned(
                    heads
                        .values
                        .iter()
                        .zip(&tails.values)
                        .map(|(head, tail)| head * radix + tail),
                );
            }
            None => self.combine(&heads, &tails, |position, combination| {
                keys.push(position, combination as u32)
            }),
            Some((occurring, _)) => self.combine(&heads, &tails, |position, combination| {
                if let Ok(key) = occurring.binary_search(&combination) {
                    keys.push(position, key as u32);
                }
            }),
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        let combination = self
            .occurring
            .as_ref()
            .map_or(key.into(), |(occurring, _)| occurring[key as usize]);
        let radix = u64::from(self.tail.key_count());
        self.head.write_key((combination / radix) as u32, bytes);
        self.tail.write_key((combination % radix) as u32, bytes);
    }

    fn prefilter(
        &self,
        segment: usize,
        docs: &[DocId],
        keys: RangeInclusive<u32>,
        kept: &mut Vec<DocId>,
    ) -> bool {
        let radix = self.tail.key_count().max(1);
        let (first, last) = (keys.start() / radix, keys.end() / radix);
        if self.occurring.is_some() || last - first >= self.head.key_count() / 4 {
            return false;
        }
        if self.head.prefilter(segment, docs, first..=last, kept) {
            return true;
        }
        let mut heads = BlockValues::default();
        self.head.read(segment, docs, &mut heads);
        kept.clear();
        heads.for_each_in(first..=last, |position, _| kept.push(docs[position]));
        kept.dedup();
        true
    }
}
