//! Turns merged partial results into answers: one file for each kind of aggregation.

mod auto_date_histogram;
mod cardinality;
mod composite;
pub(crate) mod extended_stats;
mod filters;
mod geo_bounds;
mod geo_centroid;
mod histogram;
mod ip_prefix;
mod matrix_stats;
mod nested_hits;
mod quantiles;
mod random_sampler;
mod range;
mod scripted_metric;
mod significant_terms;
mod single_value;
mod spelling;
mod stats;
mod string_stats;
mod terms;
mod top_hits;
mod top_metrics;
mod variable_width_histogram;

use reckon_base::budget::{Charge, too_many_buckets};
use reckon_base::{Error, Result};
use reckon_query::partial::{
    Buckets, KeyList, NO_ROW, Partial, PartialState, SingleBucket, child, span,
};
use reckon_query::request::aggregation::{Aggregation, AggregationKind};

use crate::plan::Plan;
use crate::response::{Answer, Body, Bucket, BucketList, Members};

/// About what a bucket or a metric takes as an answer.
pub const ANSWER_BYTES: usize = 400;
/// About what an entry of an object within a metric's answer takes.
const ENTRY_BYTES: usize = 128;

pub struct Reduction<'a> {
    plan: &'a Plan,
    buckets_made: usize,
    /// Whether the answers lie under an empty bucket that fills a histogram's gap.
    is_in_gap: bool,
    keeps_distinct_values: bool,
    charge: Charge,
}

/// What one aggregation is reduced from, for one bucket of its parent.
#[derive(Clone, Copy)]
struct Source<'a> {
    aggregation: &'a Aggregation,
    partial: &'a Partial,
    row: usize,
    /// The parent bucket's key. Empty unless it is one of a list.
    parent_key: &'a [u8],
}

/// The prefix for `typed_keys`, and the result.
pub type Reduced = (&'static str, Body);

impl<'a> Reduction<'a> {
    pub fn new(plan: &'a Plan) -> Result<Self> {
        Ok(Self {
            plan,
            buckets_made: 0,
            is_in_gap: false,
            keeps_distinct_values: cardinality::is_accumulated(&plan.request.aggregations),
            charge: plan.memory.charge(0)?,
        })
    }

    /// Sibling aggregations, for the parent bucket in `row`.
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
            let (type_name, body) = self.one(Source {
                aggregation,
                partial,
                row,
                parent_key,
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

    /// The buckets of an export's batch, in key order.
    pub fn groups(&mut self, aggregation: &Aggregation, partial: &Partial) -> Result<Vec<Bucket>> {
        let keys = &Buckets::of(partial)?.keys;
        let group = |bucket| {
            let members = match &aggregation.kind {
                AggregationKind::Terms(request) => terms::key_members(request, keys.key(bucket))?,
                AggregationKind::Composite(request) => {
                    composite::key_members(request, keys.key(bucket))?
                }
                _ => return Err(Error::internal("only terms and composite can be exported")),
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

    fn one(&mut self, source: Source<'_>) -> Result<Reduced> {
        match &source.aggregation.kind {
            AggregationKind::AdjacencyMatrix(request) => {
                filters::reduce_matrix(self, request, source)
            }
            AggregationKind::AutoDateHistogram(request) => {
                auto_date_histogram::reduce(self, request, source)
            }
            AggregationKind::Cardinality(_) => cardinality::reduce(self, source),
            AggregationKind::Composite(request) => composite::reduce(self, request, source),
            AggregationKind::ExactCardinality(_) => cardinality::reduce_exact(source),
            AggregationKind::ExtendedStats(request) => extended_stats::reduce(request, source),
            AggregationKind::Filter(_) => self.single_bucket("filter", source),
            AggregationKind::Filters(request) => filters::reduce(self, request, source),
            AggregationKind::GeoBounds(request) => geo_bounds::reduce(request, source),
            AggregationKind::GeoCentroid(_) => geo_centroid::reduce(source),
            AggregationKind::Global => self.single_bucket("global", source),
            AggregationKind::Histogram(request) => histogram::reduce(self, request, source),
            AggregationKind::IpPrefix(request) => ip_prefix::reduce(self, request, source),
            AggregationKind::MatrixStats(request) => matrix_stats::reduce(self, request, source),
            AggregationKind::Missing(_) => self.single_bucket("missing", source),
            AggregationKind::Nested { .. } => self.single_bucket("nested", source),
            AggregationKind::Quantiles(request) => quantiles::reduce(self, request, source),
            AggregationKind::RandomSampler(request) => {
                random_sampler::reduce(self, request, source)
            }
            AggregationKind::Range(request) => range::reduce(self, request, source),
            AggregationKind::Rate(request) => {
                single_value::reduce("rate", request.format.as_ref(), source)
            }
            AggregationKind::ReverseNested { .. } => self.single_bucket("reverse_nested", source),
            AggregationKind::Sampler(_) => self.single_bucket("sampler", source),
            AggregationKind::ScriptedMetric(request) => {
                scripted_metric::reduce(self, request, source)
            }
            AggregationKind::SignificantTerms(request) => {
                significant_terms::reduce(self, request, source)
            }
            AggregationKind::Stats(request) => stats::reduce(request, source),
            AggregationKind::StringStats(request) => string_stats::reduce(self, request, source),
            AggregationKind::TTest(request) => {
                single_value::reduce("t_test", request.format.as_ref(), source)
            }
            AggregationKind::Terms(request) => terms::reduce(self, request, source),
            AggregationKind::TopHits(request) => top_hits::reduce(self, request, source),
            AggregationKind::TopMetrics(request) => top_metrics::reduce(request, source),
            AggregationKind::VariableWidthHistogram(request) => {
                variable_width_histogram::reduce(self, request, source)
            }
            AggregationKind::WeightedAvg(request) => {
                single_value::reduce("weighted_avg", request.format.as_ref(), source)
            }
        }
    }

    fn charge_entries(&mut self, count: usize) -> Result<()> {
        self.charge.grow(count.saturating_mul(ENTRY_BYTES))
    }

    fn single_bucket(&mut self, type_name: &'static str, source: Source<'_>) -> Result<Reduced> {
        let bucket = self.keyless_bucket(SingleBucket::of(source.partial)?, source)?;
        Ok((type_name, Body::Single(bucket)))
    }

    fn keyless_bucket(&mut self, merged: &SingleBucket, source: Source<'_>) -> Result<Bucket> {
        Ok(Bucket {
            members: Members::default(),
            doc_count: merged.counts.get(source.row).copied().unwrap_or(0),
            children: self.all(&source.aggregation.children, &merged.children, source.row)?,
        })
    }

    /// The buckets that a request lists: one for each of `members`, even if the parent is empty.
    fn listed(
        &mut self,
        source: Source<'_>,
        members: impl Iterator<Item = Members>,
        is_keyed: bool,
    ) -> Result<Body> {
        let mut rows = span(&Buckets::of(source.partial)?.ends, source.row);
        let buckets = members.map(|own| self.bucket(source, own, rows.next().unwrap_or(NO_ROW)));
        Ok(Body::Buckets(BucketList {
            buckets: buckets.collect::<Result<_>>()?,
            is_keyed,
            ..BucketList::default()
        }))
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
            children: self.all_under(
                buckets.keys.key(row),
                &source.aggregation.children,
                &buckets.children,
                row,
            )?,
        })
    }
}
