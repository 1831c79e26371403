//! Reduces `random_sampler`. The counts and sums under it are scaled up, so that they estimate the
//! values for all documents.

use reckon_query::request::aggregation::metric::scale_count;
use reckon_query::request::aggregation::random_sampler::RandomSampler;
use reckon_query::request::aggregation::{Aggregation, Output};

use crate::response::{Body, Bucket, Member, Members};

/// Adds the seeds and the probability to the sampler's bucket, and scales up its sub-aggregations.
/// The bucket's own `doc_count` is not scaled, so it shows the size of the sample.
pub(super) fn scale_up(request: &RandomSampler, aggregation: &Aggregation, sample: &mut Bucket) {
    sample.members = Members::default()
        .json("seed", request.seed)
        .optional("shard_seed", request.shard_seed)
        .number("probability", request.probability);
    scale_children(aggregation, sample, request.probability);
}

fn scale_children(parent: &Aggregation, bucket: &mut Bucket, probability: f64) {
    for (aggregation, answer) in parent.children.iter().zip(&mut bucket.children) {
        match &mut answer.body {
            Body::Metric(result) => {
                if let Output::Metric(metric) = aggregation.kind.describe().output {
                    result.scale_up(probability, metric.scaled_format());
                }
            }
            Body::Hits(_) => {}
            Body::Single(bucket) => scale_bucket(aggregation, bucket, probability),
            Body::Buckets(list) => {
                scale_counts(&mut list.members, probability);
                for bucket in list.buckets.iter_mut().chain(list.other.as_deref_mut()) {
                    scale_bucket(aggregation, bucket, probability);
                }
            }
        }
    }
}

fn scale_bucket(aggregation: &Aggregation, bucket: &mut Bucket, probability: f64) {
    bucket.doc_count = scale_count(bucket.doc_count, probability);
    scale_counts(&mut bucket.members, probability);
    scale_children(aggregation, bucket, probability);
}

fn scale_counts(members: &mut Members, probability: f64) {
    for (_, member) in &mut members.0 {
        if let Member::DocCount(count) = member {
            *count = scale_count(*count, probability);
        }
    }
}
