//! Finds the winners of a ranking by looking at every key. Only the best keys so far are kept, so
//! memory does not grow with the number of keys.

use prost::Message;
use reckon_base::Result;
use reckon_query::partial::{Buckets, buckets, merge_aligned, span};

use super::key_stream::KeyStream;
use super::ranking::Ranking;
use crate::profile::Strategy;
use crate::refiner::Refiner;

/// The result of looking at every key of some parent buckets.
pub(crate) struct Scan {
    pub winners: Buckets,
    /// For each parent bucket, the number of keys that [`Ranking::prepare_batch`] kept.
    pub key_counts: Vec<u64>,
}

impl Scan {
    /// Streams every key of `parents` from the shards.
    pub fn of_shards(
        refiner: &mut Refiner<'_>,
        ranking: &impl Ranking,
        parents: &[u32],
    ) -> Result<Self> {
        let (subject, parent_count) = (ranking.subject(), ranking.parent_count());
        refiner
            .traffic
            .record_strategy(subject.id(), Strategy::Stream);
        refiner.traffic.check_room(ranking.keys_held(parents))?;
        let mut scan = Self::empty(parent_count);
        let mut keys = KeyStream::new(refiner, subject, parents.to_vec(), parent_count);
        let mut charge = refiner.plan.memory.charge(0)?;
        while let Some(batch) = keys.next(refiner)? {
            scan.add(refiner, ranking, parents, batch)?;
            charge.resize(scan.winners.encoded_len())?;
        }
        Ok(scan)
    }

    /// Scans `all` instead of streaming keys from the shards. `all` must already hold every key of
    /// every shard.
    pub fn of_buckets(
        refiner: &mut Refiner<'_>,
        ranking: &impl Ranking,
        parents: &[u32],
        all: Buckets,
    ) -> Result<Self> {
        let mut scan = Self::empty(ranking.parent_count());
        scan.add(refiner, ranking, parents, all)?;
        Ok(scan)
    }

    fn empty(parent_count: usize) -> Self {
        Self {
            winners: buckets::none(parent_count),
            key_counts: vec![0; parent_count],
        }
    }

    /// Counts the keys in a batch of complete buckets, and updates the winners so far with the
    /// batch's best buckets.
    fn add(
        &mut self,
        refiner: &mut Refiner<'_>,
        ranking: &impl Ranking,
        parents: &[u32],
        batch: Buckets,
    ) -> Result<()> {
        let batch = ranking.prepare_batch(refiner, batch)?;
        let mut shown = 0;
        for (parent, count) in self.key_counts.iter_mut().enumerate() {
            *count += span(&batch.ends, parent).len() as u64;
            shown += ranking.buckets_shown(*count as usize);
        }
        refiner.check_room_for(shown)?;
        let best_of_batch = ranking.winners(&batch, parents)?;
        let both = merge_aligned([&self.winners, &best_of_batch], ranking.parent_count())?;
        self.winners = ranking.winners(&both, parents)?;
        Ok(())
    }
}
