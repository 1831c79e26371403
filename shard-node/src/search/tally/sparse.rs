//! Counts by sorting, for when most owners lack most keys.

use reckon_common::Result;

use crate::search::input::Input;
use crate::search::keys::KeySource;
use crate::search::searcher::Searcher;
use crate::search::values::BlockValues;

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
            counted.absorb(&mut batch);
        }
        Ok(())
    })?;
    counted.absorb(&mut batch);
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

    fn absorb(&mut self, batch: &mut Vec<u64>) {
        radsort::sort(batch);
        let Self { pairs, counts } = std::mem::take(self);
        self.pairs.reserve(pairs.len() + batch.len());
        self.counts.reserve(pairs.len() + batch.len());
        let mut old = pairs.into_iter().zip(counts).peekable();
        for run in batch.chunk_by(|a, b| a == b) {
            while let Some((pair, count)) = old.next_if(|(pair, _)| *pair < run[0]) {
                self.push_pair(pair, count);
            }
            let before = old
                .next_if(|(pair, _)| *pair == run[0])
                .map_or(0, |(_, count)| count);
            self.push_pair(run[0], before + run.len() as u32);
        }
        old.for_each(|(pair, count)| self.push_pair(pair, count));
        batch.clear();
    }
}
