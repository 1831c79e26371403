//! The state that the rounds of one search share.

use reckon_base::Result;
use reckon_base::budget::too_many_buckets;
use reckon_messages::shard::scope::Step;
use reckon_messages::shard::{Choice, CountTask, Scope, task};
use reckon_query::partial::{Buckets, Partial, PartialState, SingleBucket};
use reckon_query::request::aggregation::Aggregation;

use crate::merger::Merger;
use crate::plan::Plan;
use crate::shards::{Shards, partials_of};
use crate::traffic::Traffic;
use crate::transport::Transport;

/// Asks the shards about the buckets of one scope at a time, and enforces the search's limits.
pub(crate) struct Refiner<'a> {
    pub plan: &'a Plan,
    pub shards: Shards<'a>,
    pub traffic: Traffic<'a>,
    pub warnings: Vec<String>,
    scope: Scope,
    last_step_id: u32,
    /// The number of buckets that are already sure to be in the response.
    buckets_chosen: usize,
}

impl<'a> Refiner<'a> {
    pub fn new(plan: &'a Plan, transport: &'a mut dyn Transport) -> Self {
        Self {
            plan,
            shards: Shards::new(plan, transport),
            traffic: Traffic::new(plan),
            warnings: Vec::new(),
            scope: Scope::default(),
            last_step_id: 0,
            buckets_chosen: 0,
        }
    }

    /// Returns the path from the matching documents to the parent buckets that are being refined.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// Runs `work` one level further down the tree of aggregations. While it runs, the parent
    /// buckets of every round are the buckets of `aggregation` that `step` selects.
    pub fn within<T>(
        &mut self,
        aggregation: &Aggregation,
        step: Step,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.last_step_id += 1;
        self.scope.steps.push(Step {
            id: self.last_step_id,
            aggregation: aggregation.id,
            ..step
        });
        let result = work(self);
        self.scope.steps.pop();
        result
    }

    /// Fails if `bucket_count` more buckets would take the response past `search.max_buckets`.
    pub fn check_room_for(&self, bucket_count: usize) -> Result<()> {
        if self.buckets_chosen + bucket_count > self.plan.settings.max_buckets {
            return Err(too_many_buckets(self.plan.settings.max_buckets));
        }
        Ok(())
    }

    /// Counts buckets that will be in the response towards `search.max_buckets`.
    pub fn add_chosen_buckets(&mut self, bucket_count: usize) -> Result<()> {
        self.check_room_for(bucket_count)?;
        self.buckets_chosen += bucket_count;
        Ok(())
    }

    /// Runs a round in which every shard returns one partial result for each of `aggregations`, and
    /// merges the results.
    pub fn ask_all(
        &mut self,
        task: task::Kind,
        aggregations: &[&Aggregation],
        parent_count: usize,
    ) -> Result<Vec<Partial>> {
        let mut merger = Merger::new(self.plan, aggregations.len(), parent_count)?;
        let work = self.shards.for_all(task);
        self.shards.round(work, false, |shard_index, outcome| {
            let partials = partials_of(outcome?)?;
            self.traffic
                .record_received(aggregations.iter().copied(), &partials)?;
            merger.add(shard_index, partials)
        })?;
        Ok(merger.finish()?.0)
    }

    /// Runs a round that counts the documents in each of the scope's buckets.
    pub fn count_documents(
        &mut self,
        aggregation: &Aggregation,
        bucket_count: usize,
    ) -> Result<Vec<u64>> {
        let task = task::Kind::Count(CountTask {
            scope: Some(self.scope.clone()),
        });
        let mut answer = self.ask_all(task, &[aggregation], bucket_count)?;
        let mut counts = SingleBucket::take(answer.pop().unwrap_or_default())?.counts;
        counts.resize(bucket_count, 0);
        Ok(counts)
    }
}

/// Returns the keys of `buckets`, in the form in which a task names buckets to the shards.
pub(crate) fn choice_of(buckets: &Buckets) -> Choice {
    Choice {
        ends: buckets.ends.clone(),
        keys: buckets.keys.clone(),
    }
}
