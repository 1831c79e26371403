//! Turns the merged partial results into the answers of the reply.
//!
//! Each kind of bucket list has a file here. Metrics have none, because each metric computes its
//! own result in `reckon_query::request::aggregation`.

mod auto_date_histogram;
mod composite;
mod filters;
mod histogram;
mod ip_prefix;
mod json_values;
mod nested_hits;
mod random_sampler;
mod range;
mod significant_terms;
mod terms;
mod top_hits;
mod variable_width_histogram;

use reckon_base::budget::{Charge, too_many_buckets};
use reckon_base::{Error, Result};
use reckon_query::partial::{
    Buckets, KeyList, NO_ROW, Partial, PartialState, SingleBucket, child, span,
};
use reckon_query::request::aggregation::metric::{ResultContext, Row};
use reckon_query::request::aggregation::{Aggregation, AggregationKind, MultiBucket, Output};
use reckon_query::request::pipeline::series::Operation;
use reckon_query::request::pipeline::{Pipeline, PipelineKind};

use crate::plan::Plan;
use crate::response::{Answer, Body, Bucket, BucketList, Members};

/// Roughly how many bytes the answer for one bucket or one metric takes.
pub const ANSWER_BYTES: usize = 400;

/// Builds the answers of one search, and enforces the search's limits on buckets and memory.
pub struct Reduction<'a> {
    plan: &'a Plan,
    buckets_made: usize,
    /// True while reducing the sub-aggregations of an empty bucket that was added to fill a gap in
    /// a histogram.
    is_in_gap: bool,
    retains_distinct_values: bool,
    charge: Charge,
}

/// The input from which one aggregation's answer for one parent bucket is built.
#[derive(Clone, Copy)]
struct Source<'a> {
    aggregation: &'a Aggregation,
    partial: &'a Partial,
    row: usize,
    /// The key of the parent bucket. It is empty at the top level and under a single-bucket
    /// aggregation.
    parent_key: &'a [u8],
}

impl<'a> Reduction<'a> {
    pub fn new(plan: &'a Plan) -> Result<Self> {
        Ok(Self {
            plan,
            buckets_made: 0,
            is_in_gap: false,
            retains_distinct_values: has_cumulative_cardinality(&plan.request.aggregations),
            charge: plan.memory.charge(0)?,
        })
    }

    /// Returns the answers of sibling aggregations for the parent bucket in `row`.
    pub fn all(
        &mut self,
        aggregations: &[Aggregation],
        partials: &[Partial],
        row: usize,
    ) -> Result<Vec<Answer>> {
        self.all_under(&[], aggregations, partials, row)
    }

    fn all_under(
        &mut self,
        parent_key: &[u8],
        aggregations: &[Aggregation],
        partials: &[Partial],
        row: usize,
    ) -> Result<Vec<Answer>> {
        self.charge.grow((aggregations.len() + 1) * ANSWER_BYTES)?;
        let mut answers = Vec::with_capacity(aggregations.len());
        for (position, aggregation) in aggregations.iter().enumerate() {
            let partial = child(partials, position);
            answers.push(self.answer(Source {
                aggregation,
                partial,
                row,
                parent_key,
            })?);
        }
        Ok(answers)
    }

    /// Returns the buckets of one batch of an export, in key order.
    pub fn groups(&mut self, aggregation: &Aggregation, partial: &Partial) -> Result<Vec<Bucket>> {
        let keys = &Buckets::of(partial)?.keys;
        let group = |bucket| {
            let key = keys.key(bucket);
            let members = if let AggregationKind::Terms(request) = &aggregation.kind {
                terms::key_members(request, key)?
            } else if let AggregationKind::Composite(request) = &aggregation.kind {
                composite::key_members(request, key)?
            } else {
                return Err(Error::internal("only terms and composite can be exported"));
            };
            self.bucket(
                Source {
                    aggregation,
                    partial,
                    row: 0,
                    parent_key: &[],
                },
                members,
                bucket,
            )
        };
        (0..keys.key_count()).map(group).collect()
    }

    fn answer(&mut self, source: Source<'_>) -> Result<Answer> {
        let Source {
            aggregation,
            partial,
            row,
            parent_key,
        } = source;
        let description = aggregation.kind.describe();
        let body = match description.output {
            Output::Metric(metric) => {
                let mut context = ResultContext {
                    charge: &mut self.charge,
                    retains_distinct_values: self.retains_distinct_values,
                };
                Body::Metric(metric.result(Row::new(partial, row, &|_| parent_key), &mut context)?)
            }
            Output::Hits(request) => {
                Body::Hits(self.hits(aggregation.id, request, partial, row)?)
            }
            Output::SingleBucket => {
                let mut bucket = self.keyless_bucket(SingleBucket::of(partial)?, source)?;
                if let AggregationKind::RandomSampler(request) = &aggregation.kind {
                    random_sampler::scale_up(request, aggregation, &mut bucket);
                }
                Body::Single(bucket)
            }
            Output::Buckets(request) => Body::Buckets(self.bucket_list(request, source)?),
        };
        Ok(Answer {
            name: aggregation.name.clone(),
            meta: aggregation.meta.clone(),
            type_name: description.type_name,
            body,
        })
    }

    fn bucket_list(&mut self, request: MultiBucket<'_>, source: Source<'_>) -> Result<BucketList> {
        match request {
            MultiBucket::AdjacencyMatrix(request) => filters::reduce_matrix(self, request, source),
            MultiBucket::AutoDateHistogram(request) => {
                auto_date_histogram::reduce(self, request, source)
            }
            MultiBucket::Composite(request) => composite::reduce(self, request, source),
            MultiBucket::Filters(request) => filters::reduce(self, request, source),
            MultiBucket::Histogram(request) => histogram::reduce(self, request, source),
            MultiBucket::IpPrefix(request) => ip_prefix::reduce(self, request, source),
            MultiBucket::Range(request) => range::reduce(self, request, source),
            MultiBucket::SignificantTerms(request) => {
                significant_terms::reduce(self, request, source)
            }
            MultiBucket::Terms(request) => terms::reduce(self, request, source),
            MultiBucket::VariableWidthHistogram(request) => {
                variable_width_histogram::reduce(self, request, source)
            }
        }
    }

    fn keyless_bucket(&mut self, merged: &SingleBucket, source: Source<'_>) -> Result<Bucket> {
        Ok(Bucket {
            members: Members::default(),
            doc_count: merged.counts.get(source.row).copied().unwrap_or(0),
            children: self.all(&source.aggregation.children, &merged.children, source.row)?,
        })
    }

    /// Returns the buckets that a request lists, such as ranges or filters. Each item of `members`
    /// holds what the reply shows about one bucket, such as its `key`, `from` and `to`. Every item
    /// gets a bucket, even if the parent bucket is empty.
    fn listed(
        &mut self,
        source: Source<'_>,
        members: impl Iterator<Item = Members>,
        is_keyed: bool,
    ) -> Result<BucketList> {
        let mut rows = span(&Buckets::of(source.partial)?.ends, source.row);
        let buckets = members.map(|own| self.bucket(source, own, rows.next().unwrap_or(NO_ROW)));
        Ok(BucketList {
            buckets: buckets.collect::<Result<_>>()?,
            is_keyed,
            ..BucketList::default()
        })
    }

    /// Returns one bucket of a list with its sub-aggregations, and counts it towards
    /// `search.max_buckets`.
    fn bucket(&mut self, source: Source<'_>, members: Members, row: usize) -> Result<Bucket> {
        self.buckets_made += 1;
        if self.buckets_made > self.plan.settings.max_buckets {
            return Err(too_many_buckets(self.plan.settings.max_buckets));
        }
        let buckets = Buckets::of(source.partial)?;
        Ok(Bucket {
            members,
            doc_count: buckets.counts.get(row).copied().unwrap_or(0),
            children: self.all_under(
                buckets.keys.key(row),
                &source.aggregation.children,
                &buckets.children,
                row,
            )?,
        })
    }
}

/// Returns true if a `cumulative_cardinality` is declared inside these aggregations, at any depth.
fn has_cumulative_cardinality(aggregations: &[Aggregation]) -> bool {
    let is_one = |pipeline: &Pipeline| {
        let PipelineKind::Series(series) = &pipeline.kind else {
            return false;
        };
        matches!(series.operation, Operation::CumulativeCardinality)
    };
    aggregations
        .iter()
        .any(|each| each.pipelines.iter().any(is_one) || has_cumulative_cardinality(&each.children))
}
