//! What an aggregation tells the rest of the engine about itself.
//!
//! Code that has a question about an aggregation reads its [`Description`], so a new kind answers
//! every question in its own file.

use serde::{Deserialize, Serialize};

use super::AggregationKind;
use super::auto_date_histogram::AutoDateHistogram;
use super::composite::Composite;
use super::filters::{AdjacencyMatrix, Filters};
use super::formula::Formula;
use super::histogram::Histogram;
use super::ip_prefix::IpPrefix;
use super::metric::Metric;
use super::order::Order;
use super::path::MetricPath;
use super::range::Ranges;
use super::significant_terms::SignificantTerms;
use super::terms::Terms;
use super::variable_width_histogram::VariableWidthHistogram;
use crate::request::hits::HitsRequest;

/// The facts about one aggregation, not counting its sub-aggregations. A kind starts from one of the
/// constructors and overrides the fields in which it is unusual.
#[derive(Clone, Copy)]
pub struct Description<'a> {
    /// The prefix that `typed_keys` puts before the aggregation's name in a reply.
    pub type_name: &'static str,
    pub output: Output<'a>,
    /// True if the coordinator never has to ask the shards a second time for this aggregation.
    pub takes_one_round: bool,
    /// True if the coordinator fetches as many keys as an exact answer needs. Those keys count
    /// towards `search.terms.max_keys_moved`.
    pub is_refined_exactly: bool,
    /// True if a shard can have keys for a parent bucket in which it has no documents, as it can
    /// for a `terms` with a `min_doc_count` of 0.
    pub needs_every_shard: bool,
    /// True if the sub-aggregations run on all documents, whatever the search's query matches.
    pub ignores_query: bool,
    /// True if a shard can rank its own buckets by this aggregation. If it cannot, a `terms` that is
    /// ordered by this aggregation sends every key to the coordinator.
    pub is_rankable_on_shards: bool,
    /// True if the aggregation may stand under a `random_sampler`.
    pub can_be_sampled: bool,
    /// True if the buckets are consecutive intervals, which pipelines such as `derivative` need.
    pub is_histogram: bool,
    /// The nested path at which the sub-aggregations run, if this aggregation changes it.
    pub nested_path: Option<&'a str>,
    /// The order of the buckets, if a request can choose it.
    pub order: Option<&'a Order>,
    /// The script that a bucket must pass before it is ranked.
    pub having: Option<&'a Formula>,
}

/// What an aggregation returns for each parent bucket. An aggregation can have sub-aggregations only
/// if it returns a single bucket or a list of buckets.
#[derive(Clone, Copy)]
pub enum Output<'a> {
    Metric(&'a dyn Metric),
    Hits(&'a HitsRequest),
    SingleBucket,
    Buckets(MultiBucket<'a>),
}

/// The aggregations that return a list of buckets. Code that handles only lists matches on this
/// type. A new kind of list therefore causes a compile error in that code, but a new metric does
/// not.
#[derive(Clone, Copy, Debug)]
pub enum MultiBucket<'a> {
    AdjacencyMatrix(&'a AdjacencyMatrix),
    AutoDateHistogram(&'a AutoDateHistogram),
    Composite(&'a Composite),
    Filters(&'a Filters),
    Histogram(&'a Histogram),
    IpPrefix(&'a IpPrefix),
    Range(&'a Ranges),
    SignificantTerms(&'a SignificantTerms),
    Terms(&'a Terms),
    VariableWidthHistogram(&'a VariableWidthHistogram),
}

/// The variants of [`Output`] without their data, so that they can be compared with `==`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Class {
    Metric,
    Hits,
    SingleBucket,
    Buckets,
}

impl<'a> Description<'a> {
    pub(super) fn metric(type_name: &'static str, metric: &'a dyn Metric) -> Self {
        Self::new(type_name, Output::Metric(metric))
    }

    pub(super) fn single_bucket(type_name: &'static str) -> Self {
        Self::new(type_name, Output::SingleBucket)
    }

    pub(super) fn buckets(type_name: &'static str, request: MultiBucket<'a>) -> Self {
        Self::new(type_name, Output::Buckets(request))
    }

    pub(super) fn new(type_name: &'static str, output: Output<'a>) -> Self {
        Self {
            type_name,
            output,
            takes_one_round: true,
            is_refined_exactly: false,
            ignores_query: false,
            needs_every_shard: false,
            is_rankable_on_shards: true,
            can_be_sampled: true,
            is_histogram: false,
            nested_path: None,
            order: None,
            having: None,
        }
    }
}

impl AggregationKind {
    pub fn class(&self) -> Class {
        match self.describe().output {
            Output::Metric(_) => Class::Metric,
            Output::Hits(_) => Class::Hits,
            Output::SingleBucket => Class::SingleBucket,
            Output::Buckets(_) => Class::Buckets,
        }
    }

    /// Returns the paths to the sub-aggregations that decide which buckets are shown, and in what
    /// order.
    pub fn ranking_paths(&self) -> Vec<&MetricPath> {
        let Description { order, having, .. } = self.describe();
        let in_order = order.into_iter().flat_map(Order::paths);
        in_order
            .chain(having.into_iter().flat_map(Formula::paths))
            .collect()
    }
}
