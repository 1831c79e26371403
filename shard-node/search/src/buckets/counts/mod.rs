//! Counts documents by parent bucket and key. This is the first pass of every keyed aggregation.
//!
//! The counts go into a flat table (`dense.rs`). If that table would be mostly empty, the pairs are
//! sorted instead (`sparse.rs`). If a query matches most documents, `subtraction.rs` avoids the
//! scan.

mod dense;
mod sparse;
mod subtraction;

use std::ops::Range;
use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_query::partial::{self, Buckets, KeyList, Partial, span};
use reckon_query::ranking::Counts;

use self::sparse::Pairs;
use crate::buckets::bucket_input::{self, InputSize, SelectedBucket};
use crate::buckets::keys::KeySource;
use crate::buckets::metric::MetricFactory;
use crate::scan::{DocWeights, Input, Limits, ShardReader};
use crate::values::BlockValues;

/// A dense table with up to this many slots is cheap, however few documents there are.
const SMALL_TABLE: usize = 1 << 14;
/// A dense table never has more than this many slots.
const LARGEST_TABLE: usize = 1 << 25;
/// If a dense table would have more than this many slots for each document, sorting is faster.
const SLOTS_PER_DOC: usize = 6;

/// The number of documents for each pair of a parent bucket and a key.
///
/// A slot is a position in this table. Slots are ordered by parent bucket and then by key.
pub(crate) struct BucketCounts {
    input: Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    layout: Layout,
    counts: Vec<u32>,
    weights: Option<DocWeights>,
    /// The amount by which `_doc_count` raises the count of each slot. It is empty if no document
    /// has a `_doc_count`.
    extra_weights: Vec<u64>,
    /// For each sub-aggregation, a partial result with one row for each slot. A sub-aggregation
    /// that has not been collected has the placeholder `partial::deferred()`.
    children: Vec<Partial>,
    charge: Charge,
}

enum Layout {
    /// Every pair of a parent bucket and a key has a slot. A slot without documents is not a
    /// bucket.
    Dense,
    /// Only the listed keys have slots. `ends` holds the position in `keys` at which the keys of
    /// each parent bucket end.
    Sparse { ends: Vec<u32>, keys: Vec<u32> },
}

/// A selection of slots from a [`BucketCounts`], in ascending order and grouped by parent bucket.
/// `ends` holds the position in `slots` at which each group ends. With `ends` of `[2, 5]`, the
/// first parent bucket has `slots[0..2]` and the second has `slots[2..5]`.
#[derive(Default)]
pub(crate) struct SlotList {
    pub ends: Vec<u32>,
    pub slots: Vec<u32>,
}

impl SlotList {
    /// Appends the slots of the next parent bucket.
    pub(crate) fn push_parent(&mut self, buckets: impl IntoIterator<Item = u32>) {
        self.slots.extend(buckets);
        self.ends.push(self.slots.len() as u32);
    }
}

impl Counts for BucketCounts {
    #[inline]
    fn count_of(&self, slot: usize) -> u64 {
        u64::from(self.counts[slot]) + self.extra_weights.get(slot).unwrap_or(&0)
    }

    fn children(&self) -> &[Partial] {
        &self.children
    }
}

impl BucketCounts {
    /// Counts the documents of `input` by parent bucket and key.
    ///
    /// The aggregation has `child_count` sub-aggregations. If the table is dense, those that are
    /// metrics can be collected in the same scan. `eager_metrics` chooses them: it takes the number
    /// of slots, and returns each chosen metric with its position among the sub-aggregations.
    pub(crate) fn count<'a>(
        reader: &ShardReader,
        input: &Arc<dyn Input>,
        keys: Arc<dyn KeySource>,
        child_count: usize,
        eager_metrics: impl FnOnce(usize) -> Vec<(usize, MetricFactory<'a>)>,
    ) -> Result<Self> {
        let memory = reader.memory();
        let slots = input
            .parent_count()
            .saturating_mul(keys.key_count() as usize);
        let affordable = (input.expected_len() * SLOTS_PER_DOC)
            .min(LARGEST_TABLE)
            .min(memory.limit() / 64);
        let mut table = Self {
            input: Arc::clone(input),
            keys,
            layout: Layout::Dense,
            counts: Vec::new(),
            weights: DocWeights::of(reader),
            extra_weights: Vec::new(),
            children: vec![partial::deferred(); child_count],
            charge: memory.charge(0)?,
        };
        if slots > affordable.max(SMALL_TABLE) {
            table.replace_with(sparse::count(
                reader.limits(),
                input.as_ref(),
                table.keys.as_ref(),
            )?)?;
            return Ok(table);
        }
        let (positions, metrics): (Vec<_>, Vec<_>) = eager_metrics(slots).into_iter().unzip();
        table.charge.resize(slots * size_of::<u32>())?;
        let (counts, partials) = dense::count(reader, input, &table.keys, &metrics)?;
        table.counts = counts;
        table.apply_weights()?;
        for (position, partial) in positions.into_iter().zip(partials) {
            table.set_child(position, partial)?;
        }
        Ok(table)
    }

    /// Counts documents, and collects no sub-aggregation.
    pub(crate) fn count_only(
        reader: &ShardReader,
        input: &Arc<dyn Input>,
        keys: Arc<dyn KeySource>,
    ) -> Result<Self> {
        Self::count(reader, input, keys, 0, |_| Vec::new())
    }

    /// Returns a table of keys that the caller has already found in `input`, without counting.
    /// `present` lists the keys in ascending order, and each key gets a count of 1. The input must
    /// have a single parent bucket.
    pub(crate) fn of_distinct_keys(
        limits: &Limits,
        input: Arc<dyn Input>,
        keys: Arc<dyn KeySource>,
        present: Vec<u32>,
    ) -> Result<Self> {
        debug_assert_eq!(input.parent_count(), 1);
        Ok(Self {
            charge: limits.memory.charge_for::<[u32; 2]>(present.len())?,
            input,
            keys,
            counts: vec![1; present.len()],
            layout: Layout::Sparse {
                ends: vec![present.len() as u32],
                keys: present,
            },
            weights: None,
            extra_weights: Vec::new(),
            children: Vec::new(),
        })
    }

    /// Switches to the sparse layout with these pairs. The slots change, so collected
    /// sub-aggregations are dropped.
    fn replace_with(&mut self, pairs: Pairs) -> Result<()> {
        self.charge
            .resize(pairs.counts.len() * 2 * size_of::<u32>())?;
        let (ends, keys) = pairs.by_parent(self.parent_count());
        self.layout = Layout::Sparse { ends, keys };
        self.counts = pairs.counts;
        self.children.fill(partial::deferred());
        self.apply_weights()
    }

    /// Fills `extra_weights` in a second scan. Does nothing unless the shard has a `_doc_count`
    /// column.
    fn apply_weights(&mut self) -> Result<()> {
        let Some(weights) = &self.weights else {
            return Ok(());
        };
        self.extra_weights.clear();
        self.charge.grow(self.counts.len() * size_of::<u64>())?;
        let mut extra_weights = vec![0; self.counts.len()];
        let mut keys = BlockValues::default();
        self.input.scan(&mut |block| {
            self.keys.read(block.segment, block.docs, &mut keys);
            for (value, key) in keys.values.iter().enumerate() {
                let position = keys.position(value);
                if let Some(slot) = self.find(block.parents[position] as usize, *key) {
                    extra_weights[slot] += weights.of_doc(block.segment, block.docs[position]) - 1;
                }
            }
            Ok(())
        })?;
        self.extra_weights = extra_weights;
        Ok(())
    }

    /// Stores the partial result of a sub-aggregation, which must have one row for each slot.
    pub(crate) fn set_child(&mut self, position: usize, partial: Partial) -> Result<()> {
        self.charge.grow(prost::Message::encoded_len(&partial))?;
        self.children[position] = partial;
        Ok(())
    }

    /// Returns the positions of the sub-aggregations that have not been collected.
    pub(crate) fn deferred_children(&self) -> impl Iterator<Item = usize> {
        (0..self.children.len()).filter(|position| partial::is_deferred(&self.children[*position]))
    }

    /// Keeps only the buckets for whose key bytes `accepts` returns true.
    pub(crate) fn retain_keys(
        &mut self,
        limits: &Limits,
        accepts: impl Fn(&[u8]) -> bool,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        let mut kept = Pairs::default();
        for parent in 0..self.parent_count() {
            limits.check()?;
            for bucket in self.buckets_of(parent) {
                let key = self.key_of(parent, bucket);
                bytes.clear();
                self.keys.write_key(key, &mut bytes);
                if accepts(&bytes) {
                    kept.push(parent as u32, key, self.counts[bucket]);
                }
            }
        }
        self.replace_with(kept)
    }

    /// Adds empty buckets, so that every parent bucket has each key that occurs in `everything`.
    /// That is a table of the same keys, counted over all documents for `min_doc_count: 0`.
    pub(crate) fn add_empty_buckets(&mut self, everything: &Self) -> Result<()> {
        let keys: Vec<u32> = everything
            .buckets_of(0)
            .map(|bucket| everything.key_of(0, bucket))
            .collect();
        self.charge.grow(
            self.parent_count()
                .saturating_mul(keys.len() * Pairs::BYTES_EACH),
        )?;
        let mut all = Pairs::default();
        for parent in 0..self.parent_count() {
            for &key in &keys {
                let count = self
                    .find(parent, key)
                    .map_or(0, |bucket| self.counts[bucket]);
                all.push(parent as u32, key, count);
            }
        }
        self.replace_with(all)
    }

    pub(crate) fn parent_count(&self) -> usize {
        self.input.parent_count()
    }

    pub(crate) fn keys(&self) -> &Arc<dyn KeySource> {
        &self.keys
    }

    /// Returns the count of every slot, or `None` if `_doc_count` changes the counts.
    pub(crate) fn plain_counts(&self) -> Option<&[u32]> {
        self.extra_weights.is_empty().then_some(&self.counts)
    }

    /// Returns the number of documents with this parent bucket and key, ignoring `_doc_count`.
    pub(crate) fn unweighted_count(&self, parent: usize, key: u32) -> u32 {
        self.find(parent, key).map_or(0, |slot| self.counts[slot])
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.counts.len()
    }

    /// Returns the slots of a parent bucket. An empty slot of a dense table is not a bucket: see
    /// [`Self::is_bucket`].
    pub(crate) fn slots_of(&self, parent: usize) -> Range<usize> {
        match &self.layout {
            Layout::Dense => {
                let key_count = self.keys.key_count() as usize;
                parent * key_count..(parent + 1) * key_count
            }
            Layout::Sparse { ends, .. } => span(ends, parent),
        }
    }

    /// Returns the lowest count at which a slot is a bucket: 1 in a dense table, and 0 in a sparse
    /// table.
    pub(crate) fn min_count(&self) -> u64 {
        u64::from(matches!(self.layout, Layout::Dense))
    }

    #[inline]
    pub(crate) fn is_bucket(&self, slot: usize) -> bool {
        self.count_of(slot) >= self.min_count()
    }

    pub(crate) fn buckets_of(&self, parent: usize) -> impl Iterator<Item = usize> {
        self.slots_of(parent).filter(|slot| self.is_bucket(*slot))
    }

    /// Returns the sum of the counts under a parent bucket, and the number of buckets under it.
    pub(crate) fn totals_of(&self, parent: usize) -> (u64, u64) {
        let counts = &self.counts[self.slots_of(parent)];
        let (sum, buckets) = dense::totals(counts, self.min_count() as u32);
        let extra_weights = self
            .extra_weights
            .get(self.slots_of(parent))
            .unwrap_or_default();
        (sum + extra_weights.iter().sum::<u64>(), buckets.into())
    }

    pub(crate) fn key_of(&self, parent: usize, slot: usize) -> u32 {
        match &self.layout {
            Layout::Dense => (slot - self.slots_of(parent).start) as u32,
            Layout::Sparse { keys, .. } => keys[slot],
        }
    }

    /// Returns the first slot of a parent bucket whose key is at least `key`.
    pub(crate) fn first_slot_from(&self, parent: usize, key: u32) -> usize {
        let slots = self.slots_of(parent);
        match &self.layout {
            Layout::Dense => slots.end.min(slots.start + key as usize),
            Layout::Sparse { keys, .. } => {
                slots.start + keys[slots].partition_point(|other| *other < key)
            }
        }
    }

    pub(crate) fn find(&self, parent: usize, key: u32) -> Option<usize> {
        let slot = self.first_slot_from(parent, key);
        let is_in_parent = self.slots_of(parent).contains(&slot);
        (is_in_parent && self.key_of(parent, slot) == key && self.is_bucket(slot)).then_some(slot)
    }

    pub(crate) fn all_buckets(&self) -> SlotList {
        let mut listed = SlotList::default();
        for parent in 0..self.parent_count() {
            listed.push_parent(self.buckets_of(parent).map(|bucket| bucket as u32));
        }
        listed
    }

    /// Returns the listed slots as buckets: their keys, their counts, and the sub-aggregations that
    /// have been collected so far.
    pub(crate) fn buckets(&self, limits: &Limits, listed: &SlotList) -> Result<Buckets> {
        let mut buckets = Buckets {
            ends: listed.ends.clone(),
            counts: listed
                .slots
                .iter()
                .map(|bucket| self.count_of(*bucket as usize))
                .collect(),
            ..Buckets::default()
        };
        let mut charge = limits.memory.charge_for::<[u64; 2]>(listed.slots.len())?;
        for selected in self.selected(listed) {
            buckets
                .keys
                .push_with(|bytes| self.keys.write_key(selected.key, bytes))?;
            if selected.bucket % 1024 == 1023 {
                charge.resize(buckets.keys.as_ref().map_or(0, |keys| keys.data.len()))?;
            }
        }
        for partial in &self.children {
            buckets
                .children
                .push(partial::select(partial, &listed.slots)?);
        }
        Ok(buckets)
    }

    /// Returns an input whose parent buckets are all the slots of this table.
    pub(crate) fn input_of_all_slots(&self, reader: &ShardReader) -> Result<Arc<dyn Input>> {
        match self.layout {
            Layout::Dense => {
                bucket_input::all(reader.limits(), &self.input, Arc::clone(&self.keys))
            }
            Layout::Sparse { .. } => self.input_of(reader, &self.all_buckets()),
        }
    }

    /// Returns an input whose parent buckets are the listed slots, numbered in the order of the
    /// list.
    pub(crate) fn input_of(
        &self,
        reader: &ShardReader,
        listed: &SlotList,
    ) -> Result<Arc<dyn Input>> {
        let _charge = reader
            .memory()
            .charge_for::<SelectedBucket>(listed.slots.len())?;
        let selected: Vec<SelectedBucket> = self.selected(listed).collect();
        let counts = listed
            .slots
            .iter()
            .map(|bucket| self.counts[*bucket as usize]);
        let size = InputSize::counted(counts.collect());
        bucket_input::selected(reader, &self.input, Arc::clone(&self.keys), &selected, size)
    }

    fn selected(&self, listed: &SlotList) -> impl Iterator<Item = SelectedBucket> {
        (0..listed.ends.len()).flat_map(move |parent| {
            span(&listed.ends, parent).map(move |position| SelectedBucket {
                parent: parent as u32,
                key: self.key_of(parent, listed.slots[position] as usize),
                bucket: position as u32,
            })
        })
    }
}
