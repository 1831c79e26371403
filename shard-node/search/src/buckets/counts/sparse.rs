//! Counts documents by sorting pairs of a parent bucket and a key. This suits inputs in which most
//! parent buckets lack most keys.

use reckon_base::Result;

use crate::buckets::keys::KeySource;
use crate::scan::{Input, Limits};
use crate::values::BlockValues;

/// New pairs are buffered, and then sorted and merged with the pairs counted so far. A batch holds
/// at least this many pairs. Each merge copies all counted pairs, so a batch also waits until it
/// has as many pairs as have been counted.
const BATCH_PAIRS: usize = 1 << 20;

/// Distinct pairs of a parent bucket and a key, in ascending order, each with its count.
#[derive(Default)]
pub(crate) struct Pairs {
    pairs: Vec<u64>,
    pub counts: Vec<u32>,
}

fn pair(parent: u32, key: u32) -> u64 {
    u64::from(parent) << 32 | u64::from(key)
}

pub(crate) fn count(limits: &Limits, input: &dyn Input, source: &dyn KeySource) -> Result<Pairs> {
    let mut charge = limits.memory.charge(0)?;
    let mut counted = Pairs::default();
    let mut batch = Vec::new();
    let mut keys = BlockValues::default();
    let mut buffer = Vec::new();
    input.scan(&mut |block| {
        source.read(block.segment, block.docs, &mut keys);
        let parents = keys.per_value(block.parents, &mut buffer);
        batch.extend(
            parents
                .iter()
                .zip(&keys.values)
                .map(|(parent, key)| pair(*parent, *key)),
        );
        charge.resize(batch.capacity() * size_of::<u64>() + counted.bytes_to_merge(batch.len()))?;
        if batch.len() >= BATCH_PAIRS.max(counted.pairs.len()) {
            counted.merge_batch(&mut batch, source.key_count());
        }
        Ok(())
    })?;
    counted.merge_batch(&mut batch, source.key_count());
    Ok(counted)
}

impl Pairs {
    pub(crate) const BYTES_EACH: usize = size_of::<u64>() + size_of::<u32>();

    /// Appends a pair, which must be greater than all earlier pairs.
    pub(crate) fn push(&mut self, parent: u32, key: u32, count: u32) {
        self.push_pair(pair(parent, key), count);
    }

    fn push_pair(&mut self, pair: u64, count: u32) {
        self.pairs.push(pair);
        self.counts.push(count);
    }

    /// Returns the position at which the pairs of each parent bucket end, and the key of every
    /// pair.
    pub(crate) fn by_parent(&self, parent_count: usize) -> (Vec<u32>, Vec<u32>) {
        let end_of = |parent| self.pairs.partition_point(|pair| pair >> 32 <= parent) as u32;
        let keys = self.pairs.iter().map(|pair| *pair as u32);
        (
            (0..parent_count as u64).map(end_of).collect(),
            keys.collect(),
        )
    }

    /// Returns the most memory that these pairs need while a batch of `batch_len` pairs is merged in.
    ///
    /// The merge holds three lists at once: these pairs, the counted batch, and the result. The first
    /// batch becomes the result by itself. Sorting needs less than the counted batch, and ends before
    /// that is built.
    fn bytes_to_merge(&self, batch_len: usize) -> usize {
        let result = if self.pairs.is_empty() {
            0
        } else {
            self.pairs.len() + batch_len
        };
        (self.pairs.capacity() + batch_len + result) * Self::BYTES_EACH
    }

    fn merge_batch(&mut self, batch: &mut Vec<u64>, key_count: u32) {
        sort(batch, key_count);
        let new = Self::of_sorted(batch);
        batch.clear();
        if self.pairs.is_empty() {
            *self = new;
            return;
        }
        let Self { pairs, counts } = std::mem::take(self);
        self.pairs.reserve_exact(pairs.len() + new.pairs.len());
        self.counts.reserve_exact(pairs.len() + new.pairs.len());
        let mut old = pairs.into_iter().zip(counts).peekable();
        for (next, added) in new.pairs.into_iter().zip(new.counts) {
            while let Some((pair, count)) = old.next_if(|(pair, _)| *pair < next) {
                self.push_pair(pair, count);
            }
            let before = old
                .next_if(|(pair, _)| *pair == next)
                .map_or(0, |(_, count)| count);
            self.push_pair(next, before + added);
        }
        old.for_each(|(pair, count)| self.push_pair(pair, count));
    }

    /// Counts the runs of equal pairs. The loop has no branch on whether a pair repeats, because
    /// the CPU could not predict that.
    fn of_sorted(sorted: &[u64]) -> Self {
        let Some(&(mut previous)) = sorted.first() else {
            return Self::default();
        };
        let distinct = 1 + sorted.windows(2).filter(|two| two[0] != two[1]).count();
        let (mut pairs, mut counts) = (vec![0; distinct], vec![0; distinct]);
        let (mut position, mut run) = (0, 0);
        for &pair in sorted {
            let repeats = pair == previous;
            position += usize::from(!repeats);
            run = run * u32::from(repeats) + 1;
            (pairs[position], counts[position], previous) = (pair, run, pair);
        }
        Self { pairs, counts }
    }
}

/// Sorts pairs. If the parent bucket and the key fit in 32 bits together, the pairs are packed
/// first, which halves the time.
fn sort(pairs: &mut [u64], key_count: u32) {
    let key_bits = u32::BITS - key_count.leading_zeros();
    let parent_bits =
        u64::BITS - (pairs.iter().fold(0, |bits, pair| bits | pair) >> 32).leading_zeros();
    if key_bits + parent_bits >= u32::BITS {
        return radsort::sort(pairs);
    }
    let pack = |pair: &u64| ((pair >> 32) as u32) << key_bits | *pair as u32;
    let mut packed: Vec<u32> = pairs.iter().map(pack).collect();
    radsort::sort(&mut packed);
    for (wide, packed) in pairs.iter_mut().zip(packed) {
        *wide = pair(packed >> key_bits, packed & ((1 << key_bits) - 1));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn merged_batches_have_the_right_counts_for_small_and_large_keys() {
        let mut random = fastrand::Rng::with_seed(1);
        for (parents, keys) in [
            (1, 1),
            (3, 50),
            (1 << 12, 1 << 18),
            (1 << 12, 1 << 19),
            (1, u32::MAX),
        ] {
            let (mut counted, mut expected) = (Pairs::default(), BTreeMap::new());
            for length in [0, 500, 1, 300] {
                let mut draw = || pair(random.u32(..parents), random.u32(..keys));
                let mut batch: Vec<u64> = (0..length).map(|_| draw()).collect();
                for pair in &batch {
                    *expected.entry(*pair).or_insert(0) += 1;
                }
                let charged = counted.bytes_to_merge(batch.len());
                let mut sorted = batch.clone();
                sorted.sort_unstable();
                let inputs = match counted.pairs.is_empty() {
                    true => 0,
                    false => counted.pairs.capacity() + Pairs::of_sorted(&sorted).pairs.capacity(),
                };
                counted.merge_batch(&mut batch, keys);
                assert!((inputs + counted.pairs.capacity()) * Pairs::BYTES_EACH <= charged);
            }
            assert!(counted.pairs.into_iter().zip(counted.counts).eq(expected));
        }
    }
}
