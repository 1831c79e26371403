//! Proves the winners of a ranking from the shards' lists of their best keys.

use reckon_base::Result;
use reckon_messages::shard::rank_task::{Best, Question};
use reckon_query::partial::{Buckets, PartialState, buckets, merge_aligned};

use super::ranking::Ranking;
use super::scan::Scan;
use crate::merger::Merger;
use crate::profile::Strategy;
use crate::refiner::{Refiner, choice_of};

/// The greatest number of keys that one round of lists may move. Beyond this, a scan needs less
/// memory.
pub(crate) const MAX_LISTED_KEYS: usize = 1 << 19;

/// Says what the keys that shards have listed imply about the keys that they have left out.
///
/// In these methods, `lists` is the merge of the latest list from every shard.
pub(crate) trait Bounds {
    /// The value that keys are ranked by. A greater value is better.
    type SortValue: Clone + PartialOrd;

    /// Returns a sort value that every winner reaches, whatever the shards hold.
    fn initial_threshold(&self) -> Self::SortValue;

    /// Returns the request for the next lists of the `unproven` parent buckets, or `None` if those
    /// lists would be too long. `thresholds` has an entry for every parent bucket.
    fn next_lists(
        &mut self,
        unproven: &[u32],
        thresholds: &[Self::SortValue],
        shard_count: usize,
    ) -> Option<Best>;

    /// Lets the implementation look at one shard's list before that list is merged with the other
    /// shards' lists.
    fn inspect_list(&mut self, _list: &Buckets) -> Result<()> {
        Ok(())
    }

    /// Returns the listed buckets that could still be among the winners.
    fn candidates(
        &self,
        lists: &Buckets,
        parent: usize,
        threshold: &Self::SortValue,
    ) -> Result<Candidates>;

    /// Returns the N-th best sort value in `complete`, whose buckets include the documents of every
    /// shard. Returns the lowest possible sort value if fewer than N of them can win.
    fn nth_best(&self, complete: &Buckets, parent: usize) -> Result<Self::SortValue>;

    /// True if a key that no shard has listed could displace a winner at `threshold`.
    fn unlisted_key_may_win(
        &self,
        lists: &Buckets,
        parent: usize,
        threshold: &Self::SortValue,
    ) -> bool;
}

/// The listed buckets of one parent bucket that could still win.
pub(crate) struct Candidates {
    /// The positions of the buckets, in key order.
    pub buckets: Vec<u32>,
    /// True if each of these buckets already includes the documents of every shard, so that no
    /// look-up is needed.
    pub are_complete: bool,
}

/// A proof in progress. Each parent bucket is proven on its own, and drops out of later rounds.
pub(crate) struct Proof<'r, R> {
    ranking: &'r R,
    /// The parent buckets whose winners are not known yet, in ascending order.
    unproven: Vec<u32>,
    /// The winners of all other parent buckets, in the batches in which they were proven.
    winners: Vec<Buckets>,
}

impl<'r, R: Ranking> Proof<'r, R> {
    pub fn new(ranking: &'r R) -> Self {
        Self {
            ranking,
            unproven: (0..ranking.parent_count() as u32).collect(),
            winners: Vec::new(),
        }
    }

    pub fn is_done(&self) -> bool {
        self.unproven.is_empty()
    }

    /// Ends the proof for each remaining parent bucket for which `is_proven` returns true. Its
    /// winners are the best N entries that `buckets` holds for it.
    pub fn accept(&mut self, buckets: &Buckets, is_proven: impl Fn(usize) -> bool) -> Result<()> {
        let parents = self.unproven.iter();
        let (proven, unproven): (Vec<u32>, Vec<u32>) =
            parents.partition(|parent| is_proven(**parent as usize));
        self.unproven = unproven;
        if !proven.is_empty() {
            self.winners.push(self.ranking.winners(buckets, &proven)?);
        }
        Ok(())
    }

    /// Asks for longer and longer lists, until all parent buckets are proven or a scan has become
    /// cheaper. `first_lists` saves a round if the shards have already sent their first lists.
    pub fn refine<B: Bounds>(
        &mut self,
        refiner: &mut Refiner<'_>,
        mut bounds: B,
        mut first_lists: Option<Buckets>,
    ) -> Result<()> {
        let id = self.ranking.subject().id();
        refiner.traffic.record_strategy(id, Strategy::Bounds);
        let shard_count = refiner.shards.live().len();
        let mut thresholds = vec![bounds.initial_threshold(); self.ranking.parent_count()];
        while !self.is_done() {
            let lists = if let Some(lists) = first_lists.take() {
                lists
            } else if let Some(best) = bounds.next_lists(&self.unproven, &thresholds, shard_count) {
                self.ask(refiner, Question::Best(best), |list| {
                    bounds.inspect_list(list)
                })?
            } else {
                break;
            };
            let Some(candidates) =
                self.complete_candidates(refiner, &bounds, &lists, &thresholds)?
            else {
                break;
            };
            for parent in self.unproven.iter().map(|parent| *parent as usize) {
                let nth_best = bounds.nth_best(&candidates, parent)?;
                if nth_best > thresholds[parent] {
                    thresholds[parent] = nth_best;
                }
            }
            self.accept(&candidates, |parent| {
                !bounds.unlisted_key_may_win(&lists, parent, &thresholds[parent])
            })?;
        }
        Ok(())
    }

    /// Returns the winners of all parent buckets. If a parent bucket is still unproven, its winners
    /// are found by scanning all of its keys.
    pub fn finish(mut self, refiner: &mut Refiner<'_>) -> Result<Buckets> {
        if !self.is_done() {
            let scan = Scan::of_shards(refiner, self.ranking, &self.unproven)?;
            self.winners.push(scan.winners);
        }
        merge_aligned(&self.winners, self.ranking.parent_count())
    }

    /// Returns the candidates, each completed with its values from every shard. Returns `None` if
    /// looking them up would move more keys than a scan, and also more than [`MAX_LISTED_KEYS`].
    fn complete_candidates<B: Bounds>(
        &self,
        refiner: &mut Refiner<'_>,
        bounds: &B,
        lists: &Buckets,
        thresholds: &[B::SortValue],
    ) -> Result<Option<Buckets>> {
        let (mut complete, mut incomplete) = (Vec::new(), Vec::new());
        for parent in self.unproven.iter().map(|parent| *parent as usize) {
            let candidates = bounds.candidates(lists, parent, &thresholds[parent])?;
            match candidates.are_complete {
                true => complete.extend(candidates.buckets),
                false => incomplete.extend(candidates.buckets),
            }
        }
        let complete = Buckets {
            cuts: None,
            ..buckets::keep(lists, &complete)?
        };
        if incomplete.is_empty() {
            return Ok(Some(complete));
        }
        let shard_count = refiner.shards.live().len();
        let scan_cost = self.ranking.keys_held(&self.unproven);
        if incomplete.len() * shard_count > scan_cost.max(MAX_LISTED_KEYS) {
            return Ok(None);
        }
        let keys = choice_of(&buckets::keep(lists, &incomplete)?);
        let subject = self.ranking.subject();
        subject.record_look_up(&mut refiner.traffic, &keys, shard_count)?;
        let looked_up = self.ask(refiner, Question::LookUp(keys), |_| Ok(()))?;
        merge_aligned([&complete, &looked_up], self.ranking.parent_count()).map(Some)
    }

    /// Sends the same question to every shard, passes each answer to `inspect`, and merges the
    /// answers.
    fn ask(
        &self,
        refiner: &mut Refiner<'_>,
        question: Question,
        mut inspect: impl FnMut(&Buckets) -> Result<()>,
    ) -> Result<Buckets> {
        let (subject, parent_count) = (self.ranking.subject(), self.ranking.parent_count());
        let work = refiner
            .shards
            .for_all(subject.task(refiner.scope(), question));
        let mut merger = Merger::new(refiner.plan, 1, parent_count)?;
        refiner.traffic.record_round(subject.id());
        refiner.shards.round(work, false, |shard_index, outcome| {
            let answer = subject.receive(&mut refiner.traffic, outcome?, parent_count)?;
            inspect(&answer)?;
            merger.add(shard_index, vec![answer.into_partial()])
        })?;
        let (mut merged, _) = merger.finish()?;
        Buckets::take(merged.pop().unwrap_or_default())
    }
}
