//! The input of an aggregation's children: the documents of the buckets that it chose.

use std::sync::Arc;

use hashbrown::HashMap;
use multiversion::multiversion;
use reckon_columns::doc_set::{DocId, WORD_BITS, set_bits};
use reckon_columns::mask_of_range;
use reckon_common::Result;
use reckon_common::budget::Charge;

use super::{Block, DocSets, Input, RUN_DOCS, ScanOrder, Sink, sole_owner};
use crate::keys::KeySource;
use crate::searcher::Searcher;
use crate::values::BlockValues;

pub(super) const NOT_WANTED: u32 = u32::MAX;
/// A table of this many entries is always cheap.
const SMALL_TABLE: usize = 1 << 16;
/// The size of the filter in front of the hash map, which fits the first-level cache.
const SIEVE_SLOTS: usize = 1 << 15;
/// Scanning this many documents takes about as long as finding one term's postings.
const DOCS_PER_TERM_LOOK_UP: usize = 2000;

/// One chosen bucket: an owner's key, and its number among the chosen.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub owner: u32,
    pub key: u32,
    pub bucket: u32,
}

/// How many buckets an input has, and about how many documents.
pub struct Size {
    buckets: usize,
    docs: usize,
    /// For each bucket, if they have been counted.
    counts: Option<Vec<u32>>,
}

impl Size {
    pub fn counted(counts: Vec<u32>) -> Self {
        Self {
            buckets: counts.len(),
            docs: counts.iter().map(|count| *count as usize).sum(),
            counts: Some(counts),
        }
    }

    pub fn guessed(buckets: usize, docs: usize) -> Self {
        Self {
            buckets,
            docs,
            counts: None,
        }
    }
}

struct Narrowed {
    parent: Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    numbering: Numbering,
    size: Size,
    _charge: Charge,
}

/// From an owner and a key to a bucket.
pub(super) enum Numbering {
    /// Every pair is a bucket.
    All,
    Table(Vec<u32>),
    Map {
        /// False for most keys that no owner wants.
        sieve: Vec<bool>,
        buckets: HashMap<(u32, u32), u32>,
    },
}

/// The documents of the wanted buckets.
pub fn narrow(
    searcher: &Searcher,
    parent: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    wanted: &[Wanted],
    size: Size,
) -> Result<Arc<dyn Input>> {
    let (charge, numbering) = Numbering::of(searcher, parent.as_ref(), keys.as_ref(), wanted)?;
    let parent = match parent.as_doc_sets() {
        Some(sets) => Arc::new(shortlist(searcher, sets, keys.as_ref(), wanted)?),
        None => Arc::clone(parent),
    };
    Ok(Arc::new(Narrowed {
        parent,
        keys,
        numbering,
        size,
        _charge: charge,
    }))
}

/// The documents of every bucket, numbered by owner and then by key.
pub fn number_buckets(
    searcher: &Searcher,
    parent: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
) -> Result<Arc<dyn Input>> {
    Ok(Arc::new(Narrowed {
        size: Size::guessed(
            parent.owner_count() * keys.key_count() as usize,
            parent.expected_len(),
        ),
        parent: Arc::clone(parent),
        keys,
        numbering: Numbering::All,
        _charge: searcher.limits.memory.charge(0)?,
    }))
}

/// Drops the documents that have no wanted key, wherever postings tell that faster than a scan.
fn shortlist(
    searcher: &Searcher,
    sets: &DocSets,
    keys: &dyn KeySource,
    wanted: &[Wanted],
) -> Result<DocSets> {
    DocSets::build(searcher, |segment| {
        let mut set = sets.set(segment).clone();
        let docs = sets.count(segment);
        if wanted.len() * DOCS_PER_TERM_LOOK_UP <= docs {
            let wanted: Vec<u32> = wanted.iter().map(|each| each.key).collect();
            // Several values take several times as long to scan.
            let worthwhile = if keys.is_multi_valued() {
                docs
            } else {
                docs / 4
            };
            if let Some(holders) = keys.holders(searcher, segment, &wanted, worthwhile)? {
                set.intersect(&holders);
            }
        }
        Ok(set)
    })
}

impl Numbering {
    pub(super) fn of(
        searcher: &Searcher,
        parent: &dyn Input,
        keys: &dyn KeySource,
        wanted: &[Wanted],
    ) -> Result<(Charge, Self)> {
        let key_count = keys.key_count() as usize;
        let pairs = parent.owner_count().saturating_mul(key_count);
        let memory = &searcher.limits.memory;
        let largest_table = (wanted.len() * 16).clamp(SMALL_TABLE, u32::MAX as usize);
        if pairs <= largest_table {
            let charge = memory.charge_for::<u32>(pairs)?;
            return Ok((charge, Self::table(wanted, pairs, key_count)));
        }
        let charge = memory.charge_for::<Wanted>(2 * wanted.len())?;
        Ok((charge, Self::map(wanted)))
    }

    fn table(wanted: &[Wanted], pairs: usize, key_count: usize) -> Self {
        let mut table = vec![NOT_WANTED; pairs];
        for each in wanted {
            table[each.owner as usize * key_count + each.key as usize] = each.bucket;
        }
        Self::Table(table)
    }

    fn map(wanted: &[Wanted]) -> Self {
        let mut sieve = vec![false; SIEVE_SLOTS];
        for each in wanted {
            sieve[each.key as usize % SIEVE_SLOTS] = true;
        }
        let buckets = wanted
            .iter()
            .map(|each| ((each.owner, each.key), each.bucket))
            .collect();
        Self::Map { sieve, buckets }
    }

    pub(super) fn number(
        &self,
        owners: &[u32],
        keys: &[u32],
        key_count: u32,
        buckets: &mut Vec<u32>,
    ) {
        let pairs = owners.iter().copied().zip(keys.iter().copied());
        buckets.clear();
        match self {
            Self::All => {
                buckets.extend_from_slice(keys);
                number_pairs(owners, key_count, buckets);
            }
            Self::Table(table) => {
                buckets.extend_from_slice(keys);
                number_pairs(owners, key_count, buckets);
                look_up(table, buckets);
            }
            Self::Map {
                sieve,
                buckets: map,
            } => buckets.extend(pairs.map(|(owner, key)| {
                let found = sieve[key as usize % SIEVE_SLOTS].then(|| map.get(&(owner, key)));
                found.flatten().copied().unwrap_or(NOT_WANTED)
            })),
        }
    }
}

/// Turns each key into the number of its pair, counted by owner and then by key.
#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
pub fn number_pairs(owners: &[u32], key_count: u32, keys: &mut [u32]) {
    for (key, owner) in keys.iter_mut().zip(owners) {
        *key += owner * key_count;
    }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn look_up(table: &[u32], pairs: &mut [u32]) {
    for run in pairs.chunks_mut(RUN_DOCS) {
        match sole_owner(run) {
            Some(pair) => run.fill(table[pair]),
            None => {
                let (groups, rest) = run.as_chunks_mut::<8>();
                for group in groups {
                    *group = group.map(|pair| table[pair as usize]);
                }
                rest.iter_mut()
                    .for_each(|pair| *pair = table[*pair as usize]);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn has_unwanted(buckets: &[u32]) -> bool {
    let mut greatest = 0;
    for &bucket in buckets {
        greatest = greatest.max(bucket);
    }
    greatest == NOT_WANTED
}

/// Drops the documents that are in no wanted bucket.
fn drop_unwanted(docs: &[DocId], buckets: &mut Vec<u32>, kept_docs: &mut Vec<DocId>) {
    kept_docs.resize(docs.len(), 0);
    let (doc_slots, bucket_slots) = (kept_docs.as_mut_slice(), &mut buckets[..docs.len()]);
    let mut kept = 0;
    for (start, docs) in (0..).step_by(WORD_BITS).zip(docs.chunks(WORD_BITS)) {
        let wanted = mask_of_range(&bucket_slots[start..start + docs.len()], 0, NOT_WANTED - 1);
        for bit in set_bits(wanted) {
            doc_slots[kept] = docs[bit as usize];
            bucket_slots[kept] = bucket_slots[start + bit as usize];
            kept += 1;
        }
    }
    kept_docs.truncate(kept);
    buckets.truncate(kept);
}

impl Input for Narrowed {
    fn owner_count(&self) -> usize {
        self.size.buckets
    }

    fn segment_count(&self) -> usize {
        self.parent.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.size.docs
    }

    fn owner_counts(&self) -> Option<&[u32]> {
        self.size.counts.as_deref()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        if self.size.buckets == 0 {
            return Ok(());
        }
        let mut keys = BlockValues::default();
        let [mut owners, mut docs, mut buckets, mut kept_docs] = Default::default();
        self.parent.scan_segment(segment, order, &mut |block| {
            self.keys.read(segment, block.docs, &mut keys);
            let mut docs = keys.spread(block.docs, &mut docs);
            if matches!(self.numbering, Numbering::All) && self.parent.owner_count() == 1 {
                std::mem::swap(&mut buckets, &mut keys.values);
            } else {
                let owners = keys.spread(block.owners, &mut owners);
                self.numbering
                    .number(owners, &keys.values, self.keys.key_count(), &mut buckets);
            }
            if !matches!(self.numbering, Numbering::All) && has_unwanted(&buckets) {
                drop_unwanted(docs, &mut buckets, &mut kept_docs);
                docs = &kept_docs;
            }
            if docs.is_empty() {
                return Ok(());
            }
            let narrowed = Block {
                segment,
                docs,
                owners: &buckets,
            };
            narrowed.in_pieces(order, sink)
        })
    }
}
