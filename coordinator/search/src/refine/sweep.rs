//! Ranks by looking at every key, whole. Each goes past the best so far, so memory does not grow
//! with the number of keys.

use prost::Message;
use reckon_base::Result;
use reckon_query::partial::{Buckets, buckets, formula, merge_aligned, span};

use super::key_stream::KeyStream;
use super::ranking::Ranking;
use super::{Refiner, distinct};

pub struct Sweep<'r> {
    ranking: &'r Ranking<'r>,
    /// The owners that are being ranked.
    open: &'r [u32],
    pub best: Buckets,
    /// For each owner, how many groups have passed.
    pub group_counts: Vec<u64>,
}

impl<'r> Sweep<'r> {
    pub fn new(ranking: &'r Ranking<'r>, open: &'r [u32], owners: usize) -> Self {
        Self {
            ranking,
            open,
            best: buckets::none(owners),
            group_counts: vec![0; owners],
        }
    }

    pub fn stream(&mut self, refiner: &mut Refiner<'_, '_>) -> Result<()> {
        refiner
            .traffic
            .check_room(self.ranking.keys_held(self.open))?;
        let owners = self.group_counts.len();
        let mut keys = KeyStream::new(
            refiner,
            self.ranking.aggregation,
            self.open.to_vec(),
            owners,
        );
        let mut charge = refiner.plan.memory.charge(0)?;
        while let Some(batch) = keys.next(refiner)? {
            self.add(refiner, batch)?;
            charge.resize(self.best.encoded_len())?;
        }
        Ok(())
    }

    /// Every shard's share is in these buckets.
    pub fn add(&mut self, refiner: &mut Refiner<'_, '_>, batch: Buckets) -> Result<()> {
        let request = self.ranking.request;
        let passed = self.sift(refiner, batch)?;
        for (owner, count) in self.group_counts.iter_mut().enumerate() {
            *count += span(&passed.ends, owner).len() as u64;
        }
        let shown = self
            .group_counts
            .iter()
            .map(|count| request.shown_of(*count as usize));
        refiner.check_room_for(shown.sum())?;
        let challengers = self.ranking.winners(&passed, self.open)?;
        let both = merge_aligned([&self.best, &challengers], self.group_counts.len())?;
        self.best = self.ranking.winners(&both, self.open)?;
        Ok(())
    }

    /// The groups that may be in the reply, with all that the order reads.
    fn sift(&self, refiner: &mut Refiner<'_, '_>, mut batch: Buckets) -> Result<Buckets> {
        let Ranking {
            aggregation,
            request,
            ..
        } = self.ranking;
        if !batch.counts.iter().all(|count| request.admits(*count)) {
            let all = 0..batch.counts.len() as u32;
            let admitted = all.filter(|bucket| request.admits(batch.counts[*bucket as usize]));
            batch = buckets::keep(&batch, &admitted.collect::<Vec<_>>())?;
        }
        distinct::count_for_ranking(refiner, aggregation, &mut batch)?;
        let Some(having) = &request.extensions.having else {
            return Ok(batch);
        };
        let passing = formula::passing(
            having,
            &aggregation.children,
            &&batch,
            0..batch.counts.len(),
        )?;
        buckets::keep(&batch, &passing)
    }
}
