//! An input of the documents in the buckets that an aggregation selected.

use std::sync::Arc;

use multiversion::multiversion;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::{DocId, WORD_BITS, set_bits};
use reckon_columns::mask_of_range;

use super::SelectedBucket;
use super::lookup::{BucketLookup, NOT_SELECTED};
use crate::buckets::keys::KeySource;
use crate::scan::{Block, DocSets, Input, Limits, ScanOrder, ShardReader, Sink};
use crate::values::BlockValues;

/// Scanning this many documents takes about as long as looking up the postings of one term.
const DOCS_PER_TERM_LOOK_UP: usize = 2000;

/// The number of buckets in an input, and an estimate of its number of documents.
pub(crate) struct InputSize {
    buckets: usize,
    docs: usize,
    /// The number of documents in each bucket, if the buckets have been counted.
    counts: Option<Vec<u32>>,
}

impl InputSize {
    pub(crate) fn counted(counts: Vec<u32>) -> Self {
        Self {
            buckets: counts.len(),
            docs: counts.iter().map(|count| *count as usize).sum(),
            counts: Some(counts),
        }
    }

    pub(crate) fn estimated(buckets: usize, docs: usize) -> Self {
        Self {
            buckets,
            docs,
            counts: None,
        }
    }
}

struct SelectedInput {
    upstream: Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    lookup: BucketLookup,
    size: InputSize,
    _charge: Charge,
}

/// Returns an input with only the documents of the `selected` buckets. In the new input, a
/// document's parent bucket is the selected bucket that holds it.
pub(crate) fn selected(
    reader: &ShardReader,
    upstream: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    selected: &[SelectedBucket],
    size: InputSize,
) -> Result<Arc<dyn Input>> {
    let (charge, lookup) =
        BucketLookup::of(reader.limits(), upstream.as_ref(), keys.as_ref(), selected)?;
    let upstream = match upstream.as_doc_sets() {
        Some(sets) => Arc::new(prefilter(reader, sets, keys.as_ref(), selected)?),
        None => Arc::clone(upstream),
    };
    Ok(Arc::new(SelectedInput {
        upstream,
        keys,
        lookup,
        size,
        _charge: charge,
    }))
}

/// Returns an input whose parent buckets are all pairs of a parent bucket of `upstream` and a key.
/// The pairs are numbered by the bucket of `upstream`, and then by key.
pub(crate) fn all(
    limits: &Limits,
    upstream: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
) -> Result<Arc<dyn Input>> {
    Ok(Arc::new(SelectedInput {
        size: InputSize::estimated(
            upstream.parent_count() * keys.key_count() as usize,
            upstream.expected_len(),
        ),
        upstream: Arc::clone(upstream),
        keys,
        lookup: BucketLookup::All,
        _charge: limits.memory.charge(0)?,
    }))
}

/// Returns `sets` without the documents that have no selected key, using the postings of those
/// keys. A segment stays unchanged if it has no postings, or if scanning it is faster.
fn prefilter(
    reader: &ShardReader,
    sets: &DocSets,
    keys: &dyn KeySource,
    selected: &[SelectedBucket],
) -> Result<DocSets> {
    DocSets::build(reader, |segment| {
        let mut set = sets.set(segment).clone();
        let docs = sets.count(segment);
        if selected.len() * DOCS_PER_TERM_LOOK_UP <= docs {
            let selected: Vec<u32> = selected.iter().map(|each| each.key).collect();
            // A multi-valued field takes several times as long to scan as a single-valued field,
            // so longer postings are still worth reading.
            let max_postings = if keys.is_multi_valued() {
                docs
            } else {
                docs / 4
            };
            if let Some(with_keys) =
                keys.docs_with_keys(reader, segment, &selected, max_postings)?
            {
                set.intersect(&with_keys);
            }
        }
        Ok(set)
    })
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn has_unselected(buckets: &[u32]) -> bool {
    let mut greatest = 0;
    for &bucket in buckets {
        greatest = greatest.max(bucket);
    }
    greatest == NOT_SELECTED
}

/// Copies the documents that are in a selected bucket to `kept_docs`, and removes the entries of
/// all other documents from `buckets`.
fn drop_unselected(docs: &[DocId], buckets: &mut Vec<u32>, kept_docs: &mut Vec<DocId>) {
    kept_docs.resize(docs.len(), 0);
    let (doc_slots, bucket_slots) = (kept_docs.as_mut_slice(), &mut buckets[..docs.len()]);
    let mut kept = 0;
    for (start, docs) in (0..).step_by(WORD_BITS).zip(docs.chunks(WORD_BITS)) {
        let selected = mask_of_range(
            &bucket_slots[start..start + docs.len()],
            0,
            NOT_SELECTED - 1,
        );
        for bit in set_bits(selected) {
            doc_slots[kept] = docs[bit as usize];
            bucket_slots[kept] = bucket_slots[start + bit as usize];
            kept += 1;
        }
    }
    kept_docs.truncate(kept);
    buckets.truncate(kept);
}

impl Input for SelectedInput {
    fn parent_count(&self) -> usize {
        self.size.buckets
    }

    fn segment_count(&self) -> usize {
        self.upstream.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.size.docs
    }

    fn parent_counts(&self) -> Option<&[u32]> {
        self.size.counts.as_deref()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        if self.size.buckets == 0 {
            return Ok(());
        }
        let mut keys = BlockValues::default();
        let [mut parents, mut docs, mut buckets, mut kept_docs] = Default::default();
        self.upstream.scan_segment(segment, order, &mut |block| {
            self.keys.read(segment, block.docs, &mut keys);
            let mut docs = keys.per_value(block.docs, &mut docs);
            if matches!(self.lookup, BucketLookup::All) && self.upstream.parent_count() == 1 {
                std::mem::swap(&mut buckets, &mut keys.values);
            } else {
                let parents = keys.per_value(block.parents, &mut parents);
                self.lookup
                    .number(parents, &keys.values, self.keys.key_count(), &mut buckets);
            }
            if !matches!(self.lookup, BucketLookup::All) && has_unselected(&buckets) {
                drop_unselected(docs, &mut buckets, &mut kept_docs);
                docs = &kept_docs;
            }
            if docs.is_empty() {
                return Ok(());
            }
            let narrowed = Block {
                segment,
                docs,
                parents: &buckets,
            };
            narrowed.emit_in_chunks(order, sink)
        })
    }
}
