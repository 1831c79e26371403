//! Keys made of several keys. A tuple's number is that of its parts, read as digits.

use std::ops::RangeInclusive;
use std::sync::Arc;

use hashbrown::HashSet;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::tuple::Place;

use super::KeySource;
use super::room::BYTES_PER_KEY;
use crate::input::Input;
use crate::searcher::Searcher;
use crate::values::BlockValues;

/// One place of a tuple.
pub struct Component {
    pub keys: Arc<dyn KeySource>,
    pub place: Place,
    /// Whether a document without a key has one here, and is not dropped.
    pub missing_bucket: bool,
}

/// Every combination of a document's keys. Tuples are known at least for the documents of `input`.
pub fn of_tuples(
    searcher: &Searcher,
    components: Vec<Component>,
    input: &dyn Input,
) -> Result<Arc<dyn KeySource>> {
    check_room(searcher, &components, input)?;
    let mut parts: Vec<Arc<dyn KeySource>> = Vec::new();
    parts.extend(
        components
            .into_iter()
            .map(|component| Arc::new(component) as Arc<dyn KeySource>),
    );
    // Pairing neighbours keeps the tree shallow however many places there are.
    while parts.len() > 1 {
        let pair_up = |pair: &[Arc<dyn KeySource>]| match pair {
            [head, tail] => {
                Ok(Arc::new(Pair::new(searcher, head, tail, input)?) as Arc<dyn KeySource>)
            }
            _ => Ok(Arc::clone(&pair[0])),
        };
        parts = parts.chunks(2).map(pair_up).collect::<Result<_>>()?;
    }
    parts
        .pop()
        .ok_or_else(|| reckon_common::Error::internal("a tuple has no places"))
}

/// Lists multiply, and a block's tuples are written out before anything can count them. So this
/// refuses an input with a block whose tuples alone would pass the memory limit.
fn check_room(searcher: &Searcher, components: &[Component], input: &dyn Input) -> Result<()> {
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
                // The other lists are combined even if this one is empty.
                *product = product.saturating_mul(length.max(1));
            }
        }
        let tuples = products.iter().copied().fold(0, usize::saturating_add);
        let memory = &searcher.limits.memory;
        memory
            .charge(tuples.saturating_mul(BYTES_PER_KEY))
            .map(drop)
    })
}

impl Component {
    /// How far keys move up to make room for the missing one.
    fn shift(&self) -> u32 {
        u32::from(self.missing_bucket && self.place.missing_first)
    }

    /// The source's number for any key but the missing one.
    fn own_key(&self, key: u32) -> u32 {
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
            keys.fill_gaps(docs.len(), missing);
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        if Some(key) == self.missing_key() {
            return self.place.write(None, bytes);
        }
        let start = bytes.len();
        self.keys.write_key(self.own_key(key), bytes);
        let own = smallvec::SmallVec::<[u8; 64]>::from_slice(&bytes[start..]);
        bytes.truncate(start);
        self.place.write(Some(&own), bytes);
    }

    fn holders(
        &self,
        searcher: &Searcher,
        segment: usize,
        keys: &[u32],
        at_most: usize,
    ) -> Result<Option<DocSet>> {
        if self
            .missing_key()
            .is_some_and(|missing| keys.contains(&missing))
        {
            return Ok(None);
        }
        let own: Vec<u32> = keys.iter().map(|key| self.own_key(*key)).collect();
        self.keys.holders(searcher, segment, &own, at_most)
    }
}

struct Pair {
    head: Arc<dyn KeySource>,
    tail: Arc<dyn KeySource>,
    /// If there are too many combinations to number them all, those that occur, in order.
    occurring: Option<(Vec<u64>, Charge)>,
}

impl Pair {
    fn new(
        searcher: &Searcher,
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
            let mut charge = searcher.limits.memory.charge(0)?;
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

    /// Visits each document's position with each combination of its heads and tails.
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

    fn shortlist(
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
        if self.head.shortlist(segment, docs, first..=last, kept) {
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
