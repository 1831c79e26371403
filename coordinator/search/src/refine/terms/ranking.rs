//! Ranks the buckets of a `terms` aggregation by its `order`.

use reckon_base::Result;
use reckon_query::partial::buckets::{self, Cut};
use reckon_query::partial::{Buckets, span};
use reckon_query::ranking::{Ranker, formula, ranked, ranker_of};
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::terms::Terms;

use crate::plan::Plan;
use crate::refine::exact_cardinality;
use crate::refiner::Refiner;
use crate::top_n::{Ranking, Subject};

pub(super) struct TermsRanking<'r> {
    pub aggregation: &'r Aggregation,
    pub request: &'r Terms,
    /// The number of winners in each parent bucket, including those that `from` skips.
    pub size: usize,
    /// For each parent bucket, what the shards reported about the keys beyond their first lists.
    pub first_cuts: Vec<Cut>,
}

impl<'r> TermsRanking<'r> {
    pub fn new(
        plan: &Plan,
        aggregation: &'r Aggregation,
        request: &'r Terms,
        first_lists: &Buckets,
    ) -> Self {
        let parents = 0..first_lists.ends.len();
        Self {
            aggregation,
            request,
            size: request.size_within(plan.settings.max_buckets),
            first_cuts: parents.map(|parent| Cut::of(first_lists, parent)).collect(),
        }
    }

    /// True if a key can be ruled out for having too few or too many documents. The limits apply to
    /// the count over all shards, which no single shard knows.
    pub fn has_count_limits(&self) -> bool {
        self.request.min_doc_count > 1 || self.request.max_doc_count.is_some()
    }

    pub fn ranker<'b>(&self, buckets: &'b Buckets, parent: usize) -> Result<Ranker<&'b Buckets>> {
        ranker_of(
            &self.request.order,
            &self.aggregation.children,
            buckets,
            parent,
        )
    }

    /// Drops the best `from` winners of each parent bucket.
    pub fn skip_to_page(&self, winners: &Buckets) -> Result<Buckets> {
        let (order, children) = (&self.request.order, &self.aggregation.children);
        let mut kept = Vec::new();
        for parent in 0..winners.ends.len() {
            let best_first = ranked(order, children, winners, parent)?.into_iter();
            let page = best_first.skip(self.request.extensions.from);
            kept.extend(page.map(|bucket| bucket as u32));
        }
        kept.sort_unstable();
        buckets::keep(winners, &kept)
    }
}

impl Ranking for TermsRanking<'_> {
    fn subject(&self) -> Subject<'_> {
        Subject::Aggregation(self.aggregation)
    }

    fn parent_count(&self) -> usize {
        self.first_cuts.len()
    }

    fn best_of(&self, buckets: &Buckets, parent: usize) -> Result<Vec<u32>> {
        let is_admitted = |bucket: &usize| self.request.admits(buckets.counts[*bucket]);
        let admitted = span(&buckets.ends, parent).filter(is_admitted);
        let mut best: Vec<u32> = admitted.map(|bucket| bucket as u32).collect();
        if best.len() > self.size {
            self.ranker(buckets, parent)?
                .retain_best(&mut best, self.size);
            best.sort_unstable();
        }
        Ok(best)
    }

    fn keys_held(&self, parents: &[u32]) -> usize {
        let of_parent = |parent: &u32| self.first_cuts[*parent as usize].keys_held as usize;
        parents.iter().map(of_parent).fold(0, usize::saturating_add)
    }

    fn prepare_batch(&self, refiner: &mut Refiner<'_>, mut batch: Buckets) -> Result<Buckets> {
        let request = self.request;
        if !batch.counts.iter().all(|count| request.admits(*count)) {
            let all = 0..batch.counts.len() as u32;
            let admitted = all.filter(|bucket| request.admits(batch.counts[*bucket as usize]));
            batch = buckets::keep(&batch, &admitted.collect::<Vec<_>>())?;
        }
        exact_cardinality::count_for_ranking(refiner, self.aggregation, &mut batch)?;
        let Some(having) = &request.extensions.having else {
            return Ok(batch);
        };
        let all = 0..batch.counts.len();
        let passing = formula::passing(having, &self.aggregation.children, &&batch, all)?;
        buckets::keep(&batch, &passing)
    }

    fn buckets_shown(&self, key_count: usize) -> usize {
        self.request.shown_of(key_count)
    }
}
