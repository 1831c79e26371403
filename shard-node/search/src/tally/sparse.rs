//! Counts by sorting, for when most owners lack most keys.

use reckon_common::Result;

use crate::input::Input;
use crate::keys::KeySource;
use crate::searcher::Searcher;
use crate::values::BlockValues;

/// Pairs wait to be sorted until there are this many, or as many as have been counted.
const BATCH_PAIRS: usize = 1 << 20;

/// Distinct pairs of owner and key, in order, with their counts.
#[derive(Default)]
pub struct Pairs {
    pairs: Vec<u64>,
    pub counts: Vec<u32>,
}

fn pair(owner: u32, key: u32) -> u64 {
    u64::from(owner) << 32 | u64::from(key)
}

pub fn count(searcher: &Searcher, input: &dyn Input, source: &dyn KeySource) -> Result<Pairs> {
    let mut charge = searcher.limits.memory.charge(0)?;
    let mut counted = Pairs::default();
    let mut batch = Vec::new();
    let mut keys = BlockValues::default();
    let mut buffer = Vec::new();
    input.scan(&mut |block| {
        source.read(block.segment, block.docs, &mut keys);
        let owners = keys.spread(block.owners, &mut buffer);
        batch.extend(
            owners
                .iter()
                .zip(&keys.values)
                .map(|(owner, key)| pair(*owner, *key)),
        );
        // Absorbing a batch holds the old pairs and the new ones at once.
        let absorbing = (2 * counted.pairs.len() + batch.len()) * Pairs::BYTES_EACH;
        charge.resize((batch.capacity() + batch.len()) * size_of::<u64>() + absorbing)?;
        if batch.len() >= BATCH_PAIRS.max(counted.pairs.len()) {
            counted.absorb(&mut batch, source.key_count());
        }
        Ok(())
    })?;
    counted.absorb(&mut batch, source.key_count());
    Ok(counted)
}

impl Pairs {
    pub const BYTES_EACH: usize = size_of::<u64>() + size_of::<u32>();

    /// Pairs must come in order.
    pub fn push(&mut self, owner: u32, key: u32, count: u32) {
        self.push_pair(pair(owner, key), count);
    }

    fn push_pair(&mut self, pair: u64, count: u32) {
        self.pairs.push(pair);
        self.counts.push(count);
    }

    /// Where each owner's pairs end, and the keys of all.
    pub fn by_owner(&self, owner_count: usize) -> (Vec<u32>, Vec<u32>) {
        let end_of = |owner| self.pairs.partition_point(|pair| pair >> 32 <= owner) as u32;
        let keys = self.pairs.iter().map(|pair| *pair as u32);
        (
            (0..owner_count as u64).map(end_of).collect(),
            keys.collect(),
        )
    }

    fn absorb(&mut self, batch: &mut Vec<u64>, key_count: u32) {
        sort(batch, key_count);
        let new = Self::of_sorted(batch);
        batch.clear();
        if self.pairs.is_empty() {
            *self = new;
            return;
        }
        let Self { pairs, counts } = std::mem::take(self);
        self.pairs.reserve(pairs.len() + new.pairs.len());
        self.counts.reserve(pairs.len() + new.pairs.len());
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

    /// Whether a pair repeats is a coin toss, so no branch depends on it.
    fn of_sorted(sorted: &[u64]) -> Self {
        let Some(&(mut previous)) = sorted.first() else {
            return Self::default();
        };
        let distinct = 1 + sorted.windows(2).filter(|two| two[0] != two[1]).count();
        let (mut pairs, mut counts) = (vec![0; distinct], vec![0; distinct]);
        let (mut place, mut run) = (0, 0);
        for &pair in sorted {
            let repeats = pair == previous;
            place += usize::from(!repeats);
            run = run * u32::from(repeats) + 1;
            (pairs[place], counts[place], previous) = (pair, run, pair);
        }
        Self { pairs, counts }
    }
}

/// Pairs mostly fit half of their width, and then sort in half of the time.
fn sort(pairs: &mut [u64], key_count: u32) {
    let key_bits = u32::BITS - key_count.leading_zeros();
    let owner_bits =
        u64::BITS - (pairs.iter().fold(0, |bits, pair| bits | pair) >> 32).leading_zeros();
    if key_bits + owner_bits >= u32::BITS {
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
    fn batches_add_up_however_wide_their_pairs_are() {
        let mut random = fastrand::Rng::with_seed(1);
        for (owners, keys) in [
            (1, 1),
            (3, 50),
            (1 << 12, 1 << 18),
            (1 << 12, 1 << 19),
            (1, u32::MAX),
        ] {
            let (mut counted, mut expected) = (Pairs::default(), BTreeMap::new());
            for length in [0, 500, 1, 300] {
                let mut draw = || pair(random.u32(..owners), random.u32(..keys));
                let mut batch: Vec<u64> = (0..length).map(|_| draw()).collect();
                for pair in &batch {
                    *expected.entry(*pair).or_insert(0) += 1;
                }
                counted.absorb(&mut batch, keys);
            }
            assert!(counted.pairs.into_iter().zip(counted.counts).eq(expected));
        }
    }
}
