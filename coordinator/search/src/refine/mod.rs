//! Refines the tree of aggregations from the top down. Each level's buckets are decided across the
//! cluster before anything is computed under them, so sub-aggregations run for winners only.

mod auto_date_histogram;
mod bounds;
mod distinct;
mod histogram;
pub mod key_stream;
mod numbered;
mod other_bucket;
mod proof;
mod ranking;
mod significant_terms;
mod sweep;
mod variable_width_histogram;

use reckon_base::Result;
use reckon_base::budget::too_many_buckets;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::scope::Step;
use reckon_messages::shard::{AggregateTask, Choice, CountTask, Scope, task};
use reckon_query::partial::{
    self, Buckets, KeyList, Partial, PartialState, SingleBucket, buckets, span,
};
use reckon_query::request::aggregation::{Aggregation, AggregationKind, Class};

use crate::merger::Merger;
use crate::plan::Plan;
use crate::shards::{Shards, unexpected_outcome};
use crate::traffic::Traffic;

pub struct Refiner<'a, 's> {
    pub plan: &'a Plan,
    pub shards: &'s mut Shards<'a>,
    pub traffic: Traffic<'a>,
    pub warnings: Vec<String>,
    /// The path to the owners that are being refined.
    scope: Scope,
    last_step_id: u32,
    buckets_chosen: usize,
}

impl<'a, 's> Refiner<'a, 's> {
    pub fn new(plan: &'a Plan, shards: &'s mut Shards<'a>, traffic: Traffic<'a>) -> Self {
        Self {
            plan,
            shards,
            traffic,
            warnings: Vec::new(),
            scope: Scope::default(),
            last_step_id: 0,
            buckets_chosen: 0,
        }
    }

    /// Completes sibling aggregations for `owners` buckets, and cuts them down to the reply.
    pub fn refine(
        &mut self,
        aggregations: &[Aggregation],
        partials: &mut [Partial],
        owners: usize,
    ) -> Result<()> {
        self.compute_deferred(aggregations, partials, owners)?;
        for (aggregation, partial) in aggregations.iter().zip(partials) {
            match aggregation.kind.class() {
                _ if distinct::is_exact(aggregation) => {
                    distinct::count(self, aggregation, partial, owners)?
                }
                Class::Metric | Class::Hits => {}
                Class::SingleBucket => {
                    let mut bucket = SingleBucket::take(std::mem::take(partial))?;
                    self.descend(aggregation, Step::default(), &mut bucket.children, owners)?;
                    *partial = bucket.into_partial();
                }
                Class::Buckets => {
                    let mut merged = Buckets::take(std::mem::take(partial))?;
                    // Where no shard answered, there is not even a list of owners.
                    merged.ends.resize(owners, 0);
                    let mut chosen = self.choose(aggregation, merged)?;
                    let has_other = other_bucket::is_wanted(aggregation);
                    self.refine_children(aggregation, &mut chosen, has_other)?;
                    if has_other {
                        chosen.other =
                            Some(Box::new(other_bucket::refine(self, aggregation, &chosen)?));
                    }
                    *partial = chosen.into_partial();
                }
            }
        }
        Ok(())
    }

    /// `has_more` says that further buckets of the aggregation will follow these.
    pub fn refine_children(
        &mut self,
        aggregation: &Aggregation,
        chosen: &mut Buckets,
        has_more: bool,
    ) -> Result<()> {
        self.check_room_for(chosen.counts.len())?;
        self.buckets_chosen += chosen.counts.len();
        if aggregation.children.is_empty() {
            return Ok(());
        }
        let step = Step {
            choice: Some(choice_of(chosen)),
            has_more,
            ..Step::default()
        };
        self.descend(aggregation, step, &mut chosen.children, chosen.counts.len())
    }

    fn check_room_for(&self, buckets: usize) -> Result<()> {
        if self.buckets_chosen + buckets > self.plan.settings.max_buckets {
            return Err(too_many_buckets(self.plan.settings.max_buckets));
        }
        Ok(())
    }

    /// Keeps the buckets that reach the reply.
    fn choose(&mut self, aggregation: &Aggregation, merged: Buckets) -> Result<Buckets> {
        match &aggregation.kind {
            AggregationKind::Terms(request) => ranking::choose(self, aggregation, request, merged),
            AggregationKind::Histogram(request) => histogram::choose(self, request, merged),
            AggregationKind::Composite(request) => {
                let first = (0..merged.ends.len())
                    .flat_map(|owner| span(&merged.ends, owner).take(request.size));
                buckets::keep(
                    &merged,
                    &first.map(|bucket| bucket as u32).collect::<Vec<_>>(),
                )
            }
            AggregationKind::AutoDateHistogram(request) => {
                let drawn = auto_date_histogram::draw(self, request, &merged)?;
                self.count(aggregation, drawn)
            }
            AggregationKind::SignificantTerms(request) => {
                significant_terms::choose(self, aggregation, request, &merged)
            }
            AggregationKind::VariableWidthHistogram(request) => self.count(
                aggregation,
                variable_width_histogram::draw(request, &merged)?,
            ),
            AggregationKind::Filters(request) => {
                numbered::complete(self, aggregation, request.bucket_count(), merged)
            }
            AggregationKind::IpPrefix(request) => {
                buckets::keep_frequent(&merged, request.min_doc_count)
            }
            AggregationKind::Range(request) => {
                numbered::complete(self, aggregation, request.ranges.len(), merged)
            }
            _ => Ok(merged),
        }
    }

    /// One round that counts the documents of intervals that were drawn here.
    fn count(&mut self, aggregation: &Aggregation, mut drawn: Buckets) -> Result<Buckets> {
        let buckets = drawn.keys.key_count();
        if buckets == 0 {
            return Ok(drawn);
        }
        self.check_room_for(buckets)?;
        let step = Step {
            choice: Some(choice_of(&drawn)),
            ..Step::default()
        };
        drawn.counts = self.within(aggregation, step, |refiner| {
            refiner.count_owners(aggregation, buckets)
        })?;
        drawn.children = vec![partial::deferred(); aggregation.children.len()];
        Ok(drawn)
    }

    /// One round that counts the documents of each owner in the scope.
    fn count_owners(&mut self, aggregation: &Aggregation, owners: usize) -> Result<Vec<u64>> {
        let task = task::Kind::Count(CountTask {
            scope: Some(self.scope.clone()),
        });
        let mut answer = self.ask_all(task, &[aggregation], owners)?;
        let mut counts = SingleBucket::take(answer.pop().unwrap_or_default())?.counts;
        counts.resize(owners, 0);
        Ok(counts)
    }

    fn descend(
        &mut self,
        aggregation: &Aggregation,
        step: Step,
        children: &mut Vec<Partial>,
        owners: usize,
    ) -> Result<()> {
        children.resize(aggregation.children.len(), Partial::default());
        self.within(aggregation, step, |refiner| {
            refiner.refine(&aggregation.children, children, owners)
        })
    }

    /// Does `work` with the scope one step further down.
    fn within<T>(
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

    /// One round for everything that shards left out until the owners were known.
    fn compute_deferred(
        &mut self,
        aggregations: &[Aggregation],
        partials: &mut [Partial],
        owners: usize,
    ) -> Result<()> {
        let is_deferred = |(aggregation, partial): &(&Aggregation, &mut Partial)| {
            partial::is_deferred(partial) && !distinct::is_exact(aggregation)
        };
        let (lacking, places): (Vec<_>, Vec<_>) = aggregations
            .iter()
            .zip(partials)
            .filter(is_deferred)
            .unzip();
        let computed = if lacking.is_empty() || owners == 0 {
            vec![Partial::default(); lacking.len()]
        } else {
            let task = task::Kind::Aggregate(AggregateTask {
                scope: Some(self.scope.clone()),
                aggregations: lacking.iter().map(|aggregation| aggregation.id).collect(),
            });
            self.ask_all(task, &lacking, owners)?
        };
        places
            .into_iter()
            .zip(computed)
            .for_each(|(place, partial)| *place = partial);
        Ok(())
    }

    /// A round in which every shard gives a partial for each of `aggregations`.
    fn ask_all(
        &mut self,
        task: task::Kind,
        aggregations: &[&Aggregation],
        owners: usize,
    ) -> Result<Vec<Partial>> {
        let mut merger = Merger::new(self.plan, aggregations.len(), owners)?;
        let work = self.shards.for_all(task);
        self.shards.round(work, false, |slot, outcome| {
            let Outcome::Partials(answer) = outcome? else {
                return Err(unexpected_outcome());
            };
            self.traffic
                .received(aggregations.iter().copied(), &answer.partials)?;
            merger.add(slot, answer.partials)
        })?;
        Ok(merger.finish()?.0)
    }
}

pub fn choice_of(buckets: &Buckets) -> Choice {
    Choice {
        ends: buckets.ends.clone(),
        keys: buckets.keys.clone(),
    }
}
