//! Turns merged partial results into answers: one file for each kind of aggregation.

mod stats;
mod terms;
mod top_hits;

use reckon_common::Result;
use reckon_common::budget::too_many_buckets;
use reckon_common::partial::{Buckets, Held, Partial, child};
use reckon_common::request::aggregation::{Aggregation, AggregationKind};

use super::plan::Plan;
use super::response::{Answer, Body, Bucket, Members};

pub struct Reduction<'a> {
    plan: &'a Plan,
    buckets_made: usize,
    warnings: Vec<String>,
}

/// What one aggregation is reduced from, for one bucket of its parent.
#[derive(Clone, Copy)]
struct Source<'a> {
    aggregation: &'a Aggregation,
    partial: &'a Partial,
    row: usize,
}

/// The prefix for `typed_keys`, and the result.
type Reduced = (&'static str, Body);

impl<'a> Reduction<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            buckets_made: 0,
            warnings: Vec::new(),
        }
    }

    /// Sibling aggregations, for the parent bucket in `row`.
    pub fn all(
        &mut self,
        aggregations: &[Aggregation],
        partials: &[Partial],
        row: usize,
    ) -> Result<Vec<Answer>> {
        let mut answers = Vec::with_capacity(aggregations.len());
        for (position, aggregation) in aggregations.iter().enumerate() {
            let partial = child(partials, position);
            let (type_name, body) = self.one(Source {
                aggregation,
                partial,
                row,
            })?;
            answers.push(Answer {
                name: aggregation.name.clone(),
                meta: aggregation.meta.clone(),
                type_name,
                body,
            });
        }
        Ok(answers)
    }

    pub fn into_warnings(self) -> Vec<String> {
        self.warnings
    }

    fn one(&mut self, source: Source<'_>) -> Result<Reduced> {
        match &source.aggregation.kind {
            AggregationKind::Stats(request) => stats::reduce(request, source),
            AggregationKind::Terms(request) => terms::reduce(self, request, source),
            AggregationKind::TopHits(request) => top_hits::reduce(self, request, source),
        }
    }

    /// One bucket of a list, with its children. It counts towards `search.max_buckets`.
    fn bucket(&mut self, source: Source<'_>, members: Members, row: usize) -> Result<Bucket> {
        self.buckets_made += 1;
        if self.buckets_made > self.plan.settings.max_buckets {
            return Err(too_many_buckets(self.plan.settings.max_buckets));
        }
        let buckets = Buckets::of(source.partial)?;
        Ok(Bucket {
            members,
            doc_count: buckets.counts.get(row).copied().unwrap_or(0),
            children: self.all(&source.aggregation.children, &buckets.children, row)?,
        })
    }
}
