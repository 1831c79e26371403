//! The first pass of every bucket aggregation: how many documents each owner has for each key.

mod dense;
mod sparse;
mod subtraction;

use std::ops::Range;
use std::sync::Arc;

use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::ranking::Counts;
use reckon_common::partial::{self, Buckets, KeyList, Partial, span};
use reckon_common::request::aggregation::{Aggregation, Class};

use self::sparse::Pairs;
use super::collect::{self, Level};
use super::input::{Input, Size, Wanted, narrow, number_buckets};
use super::keys::KeySource;
use super::searcher::Searcher;
use super::shard_search::ShardSearch;
use super::values::BlockValues;
use super::weights::Weights;

/// A table of this many buckets is always cheap.
const SMALL_TABLE: usize = 1 << 14;
const LARGEST_TABLE: usize = 1 << 25;
/// A table with more buckets than this for each document is slower than sorting.
const BUCKETS_PER_DOC: usize = 6;

/// Buckets are numbered by owner and then by key.
pub struct Tally {
    input: Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    layout: Layout,
    counts: Vec<u32>,
    weights: Option<Weights>,
    /// What `weights` add to each count. Empty without them.
    surplus: Vec<u64>,
    /// For each child, its state for all buckets, or a deferred partial.
    collected: Vec<Partial>,
    charge: Charge,
}

enum Layout {
    /// A slot for every owner and key. Those with no documents are not buckets.
    Dense,
    Sparse {
        ends: Vec<u32>,
        keys: Vec<u32>,
    },
}

/// Some of the buckets of each owner, in order.
#[derive(Default)]
pub struct Chosen {
    pub ends: Vec<u32>,
    pub buckets: Vec<u32>,
}

impl Chosen {
    /// Adds the next owner's buckets.
    pub fn push_owner(&mut self, buckets: impl IntoIterator<Item = u32>) {
        self.buckets.extend(buckets);
        self.ends.push(self.buckets.len() as u32);
    }
}

impl Counts for Tally {
    #[inline]
    fn count_of(&self, slot: usize) -> u64 {
        u64::from(self.counts[slot]) + self.surplus.get(slot).unwrap_or(&0)
    }

    fn children(&self) -> &[Partial] {
        &self.collected
    }
}

impl Tally {
    /// Counts. If the table is dense, the metrics among `children` for which `is_eager` holds, given
    /// their position and the table's size, are collected in the same pass.
    pub fn count(
        search: &ShardSearch,
        input: &Arc<dyn Input>,
        keys: Arc<dyn KeySource>,
        children: &[Aggregation],
        is_eager: impl Fn(usize, usize) -> bool,
    ) -> Result<Self> {
        let memory = &search.searcher.limits.memory;
        let slots = input
            .owner_count()
            .saturating_mul(keys.key_count() as usize);
        let affordable = (input.expected_len() * BUCKETS_PER_DOC)
            .min(LARGEST_TABLE)
            .min(memory.limit() / 64);
        let mut tally = Self {
            input: Arc::clone(input),
            keys,
            layout: Layout::Dense,
            counts: Vec::new(),
            weights: Weights::of(&search.searcher),
            surplus: Vec::new(),
            collected: vec![partial::deferred(); children.len()],
            charge: memory.charge(0)?,
        };
        if slots > affordable.max(SMALL_TABLE) {
            tally.adopt(sparse::count(
                &search.searcher,
                input.as_ref(),
                tally.keys.as_ref(),
            )?)?;
            return Ok(tally);
        }
        let is_eager = |position: &usize| {
            let child = &children[*position];
            child.kind.class() == Class::Metric
                && is_eager(*position, slots)
                && !collect::runs_scripts(search, child)
        };
        let positions: Vec<usize> = (0..children.len()).filter(is_eager).collect();
        let metrics: Vec<&Aggregation> = positions
            .iter()
            .map(|position| &children[*position])
            .collect();
        tally.charge.resize(slots * size_of::<u32>())?;
        let (counts, partials) = dense::count(search, input, &tally.keys, &metrics)?;
        tally.counts = counts;
        tally.weigh()?;
        for (position, partial) in positions.into_iter().zip(partials) {
            tally.keep(position, partial)?;
        }
        Ok(tally)
    }

    /// Counts, without collecting any child.
    pub fn count_only(
        search: &ShardSearch,
        input: &Arc<dyn Input>,
        keys: Arc<dyn KeySource>,
    ) -> Result<Self> {
        Self::count(search, input, keys, &[], |_, _| false)
    }

    fn adopt(&mut self, pairs: Pairs) -> Result<()> {
        self.charge
            .resize(pairs.counts.len() * 2 * size_of::<u32>())?;
        let (ends, keys) = pairs.by_owner(self.owner_count());
        self.layout = Layout::Sparse { ends, keys };
        self.counts = pairs.counts;
        self.collected.fill(partial::deferred());
        self.weigh()
    }

    /// A second pass, which only a shard with weighted documents takes.
    fn weigh(&mut self) -> Result<()> {
        let Some(weights) = &self.weights else {
            return Ok(());
        };
        self.surplus.clear();
        self.charge.grow(self.counts.len() * size_of::<u64>())?;
        let mut surplus = vec![0; self.counts.len()];
        let mut keys = BlockValues::default();
        self.input.scan(&mut |block| {
            self.keys.read(block.segment, block.docs, &mut keys);
            for (value, key) in keys.values.iter().enumerate() {
                let position = keys.position(value);
                if let Some(slot) = self.find(block.owners[position] as usize, *key) {
                    surplus[slot] += weights.of_doc(block.segment, block.docs[position]) - 1;
                }
            }
            Ok(())
        })?;
        self.surplus = surplus;
        Ok(())
    }

    fn keep(&mut self, position: usize, partial: Partial) -> Result<()> {
        self.charge.grow(collect::state_bytes(&partial))?;
        self.collected[position] = partial;
        Ok(())
    }

    /// Drops the buckets whose key fails a test.
    pub fn retain_keys(
        &mut self,
        searcher: &Searcher,
        accepts: impl Fn(&[u8]) -> bool,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        let mut kept = Pairs::default();
        for owner in 0..self.owner_count() {
            searcher.limits.check()?;
            for bucket in self.buckets_of(owner) {
                let key = self.key_of(owner, bucket);
                bytes.clear();
                self.keys.write_key(key, &mut bytes);
                if accepts(&bytes) {
                    kept.push(owner as u32, key, self.counts[bucket]);
                }
            }
        }
        self.adopt(kept)
    }

    /// Gives every owner a bucket, empty if need be, for each key of `everything`.
    pub fn add_empty_buckets(&mut self, everything: &Self) -> Result<()> {
        let keys: Vec<u32> = everything
            .buckets_of(0)
            .map(|bucket| everything.key_of(0, bucket))
            .collect();
        self.charge.grow(
            self.owner_count()
                .saturating_mul(keys.len() * Pairs::BYTES_EACH),
        )?;
        let mut all = Pairs::default();
        for owner in 0..self.owner_count() {
            for &key in &keys {
                let count = self
                    .find(owner, key)
                    .map_or(0, |bucket| self.counts[bucket]);
                all.push(owner as u32, key, count);
            }
        }
        self.adopt(all)
    }

    pub fn owner_count(&self) -> usize {
        self.input.owner_count()
    }

    pub fn keys(&self) -> &Arc<dyn KeySource> {
        &self.keys
    }

    /// Every slot's count, unless documents have weights.
    pub fn plain_counts(&self) -> Option<&[u32]> {
        self.surplus.is_empty().then_some(&self.counts)
    }

    /// How many documents a key of an owner has, whatever their weights.
    pub fn docs_of(&self, owner: usize, key: u32) -> u32 {
        self.find(owner, key).map_or(0, |slot| self.counts[slot])
    }

    /// How many bucket numbers there are.
    pub fn slot_count(&self) -> usize {
        self.counts.len()
    }

    /// The bucket numbers of an owner. Not all of them need be buckets: see [`Self::is_bucket`].
    pub fn slots_of(&self, owner: usize) -> Range<usize> {
        match &self.layout {
            Layout::Dense => {
                let key_count = self.keys.key_count() as usize;
                owner * key_count..(owner + 1) * key_count
            }
            Layout::Sparse { ends, .. } => span(ends, owner),
        }
    }

    /// The least count that makes a slot a bucket.
    pub fn least_count(&self) -> u64 {
        u64::from(matches!(self.layout, Layout::Dense))
    }

    #[inline]
    pub fn is_bucket(&self, slot: usize) -> bool {
        self.count_of(slot) >= self.least_count()
    }

    pub fn buckets_of(&self, owner: usize) -> impl Iterator<Item = usize> {
        self.slots_of(owner).filter(|slot| self.is_bucket(*slot))
    }

    /// The sum of an owner's counts, and its number of buckets.
    pub fn totals_of(&self, owner: usize) -> (u64, u64) {
        let counts = &self.counts[self.slots_of(owner)];
        let (sum, buckets) = dense::totals(counts, self.least_count() as u32);
        let surplus = self.surplus.get(self.slots_of(owner)).unwrap_or_default();
        (sum + surplus.iter().sum::<u64>(), buckets.into())
    }

    pub fn key_of(&self, owner: usize, slot: usize) -> u32 {
        match &self.layout {
            Layout::Dense => (slot - self.slots_of(owner).start) as u32,
            Layout::Sparse { keys, .. } => keys[slot],
        }
    }

    /// An owner's first slot whose key is not below `key`.
    pub fn first_slot_from(&self, owner: usize, key: u32) -> usize {
        let slots = self.slots_of(owner);
        match &self.layout {
            Layout::Dense => slots.end.min(slots.start + key as usize),
            Layout::Sparse { keys, .. } => {
                slots.start + keys[slots].partition_point(|other| *other < key)
            }
        }
    }

    pub fn find(&self, owner: usize, key: u32) -> Option<usize> {
        let slot = self.first_slot_from(owner, key);
        let is_own = self.slots_of(owner).contains(&slot);
        (is_own && self.key_of(owner, slot) == key && self.is_bucket(slot)).then_some(slot)
    }

    pub fn all_buckets(&self) -> Chosen {
        let mut chosen = Chosen::default();
        for owner in 0..self.owner_count() {
            chosen.push_owner(self.buckets_of(owner).map(|bucket| bucket as u32));
        }
        chosen
    }

    /// Makes sure that the children for which `is_needed` holds are collected for all buckets.
    /// See [`Level::numbers_only`].
    pub fn collect_for_all(
        &mut self,
        search: &ShardSearch,
        children: &[Aggregation],
        is_needed: impl Fn(usize) -> bool,
        numbers_only: bool,
    ) -> Result<()> {
        let is_lacking = |position: &usize| {
            is_needed(*position) && partial::is_deferred(&self.collected[*position])
        };
        let positions: Vec<usize> = (0..children.len()).filter(is_lacking).collect();
        if positions.is_empty() {
            return Ok(());
        }
        let input = match self.layout {
            Layout::Dense => number_buckets(&search.searcher, &self.input, Arc::clone(&self.keys))?,
            Layout::Sparse { .. } => self.input_of(&search.searcher, &self.all_buckets())?,
        };
        let lacking: Vec<&Aggregation> = positions
            .iter()
            .map(|position| &children[*position])
            .collect();
        let level = Level {
            numbers_only,
            ..Level::provisional(input)
        };
        let partials = collect::evaluate(search, &lacking, &level)?;
        positions
            .into_iter()
            .zip(partials)
            .try_for_each(|(position, partial)| self.keep(position, partial))
    }

    /// The keys and counts of some buckets, with the children that were collected for all.
    pub fn buckets(&self, searcher: &Searcher, chosen: &Chosen) -> Result<Buckets> {
        let mut buckets = Buckets {
            ends: chosen.ends.clone(),
            counts: chosen
                .buckets
                .iter()
                .map(|bucket| self.count_of(*bucket as usize))
                .collect(),
            ..Buckets::default()
        };
        let mut charge = searcher
            .limits
            .memory
            .charge_for::<[u64; 2]>(chosen.buckets.len())?;
        for wanted in self.wanted(chosen) {
            buckets
                .keys
                .push_with(|bytes| self.keys.write_key(wanted.key, bytes))?;
            if wanted.bucket % 1024 == 1023 {
                charge.resize(buckets.keys.as_ref().map_or(0, |keys| keys.data.len()))?;
            }
        }
        for partial in &self.collected {
            buckets
                .children
                .push(partial::select(partial, &chosen.buckets)?);
        }
        Ok(buckets)
    }

    /// Like [`Self::buckets`], with every child. `is_final` says that all of them reach the reply.
    pub fn buckets_with_children(
        &self,
        search: &ShardSearch,
        children: &[Aggregation],
        chosen: &Chosen,
        is_final: bool,
    ) -> Result<Buckets> {
        let mut buckets = self.buckets(&search.searcher, chosen)?;
        let is_lacking = |position: &usize| partial::is_deferred(&self.collected[*position]);
        let positions: Vec<usize> = (0..children.len()).filter(is_lacking).collect();
        if positions.is_empty() {
            return Ok(buckets);
        }
        let level = Level {
            is_final,
            ..Level::provisional(self.input_of(&search.searcher, chosen)?)
        };
        let lacking: Vec<&Aggregation> = positions
            .iter()
            .map(|position| &children[*position])
            .collect();
        for (position, partial) in positions
            .into_iter()
            .zip(collect::evaluate(search, &lacking, &level)?)
        {
            buckets.children[position] = partial;
        }
        Ok(buckets)
    }

    fn input_of(&self, searcher: &Searcher, chosen: &Chosen) -> Result<Arc<dyn Input>> {
        let _charge = searcher
            .limits
            .memory
            .charge_for::<Wanted>(chosen.buckets.len())?;
        let wanted: Vec<Wanted> = self.wanted(chosen).collect();
        let counts = chosen
            .buckets
            .iter()
            .map(|bucket| self.counts[*bucket as usize]);
        let size = Size::counted(counts.collect());
        narrow(searcher, &self.input, Arc::clone(&self.keys), &wanted, size)
    }

    fn wanted(&self, chosen: &Chosen) -> impl Iterator<Item = Wanted> {
        (0..chosen.ends.len()).flat_map(move |owner| {
            span(&chosen.ends, owner).map(move |position| Wanted {
                owner: owner as u32,
                key: self.key_of(owner, chosen.buckets[position] as usize),
                bucket: position as u32,
            })
        })
    }
}
