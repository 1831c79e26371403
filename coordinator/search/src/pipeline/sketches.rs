//! Runs `cumulative_cardinality` and `moving_percentiles`, which merge the sketches of several
//! buckets.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::{Distinct, distinct, merge_aligned};
use reckon_query::request::aggregation::distribution::Distribution;
use reckon_query::request::pipeline::series::{Series, Window};
use reckon_values::sketch::Sketch;

use super::Computed;
use super::path;
use crate::response::{Body, Bucket, MetricResult};

pub fn cumulative_cardinality(
    request: &Series,
    buckets: &[Bucket],
) -> Result<Vec<Option<Computed>>> {
    let mut results = Vec::with_capacity(buckets.len());
    let (mut seen, mut count) = (None, 0);
    for bucket in buckets {
        if let Some(own) = metric(request, bucket).and_then(MetricResult::distinct_values) {
            let merged: Distinct = merge_aligned([seen.as_ref().unwrap_or(own), own], 1)?;
            count = distinct::count(&merged, 0);
            seen = Some(merged);
        }
        let result = MetricResult::default()
            .with_integer("value", count)
            .with_text(request.format.text_of(count as f64));
        results.push(Some(("simple_long_value", result)));
    }
    Ok(results)
}

pub fn moving_percentiles(
    request: &Series,
    window: Window,
    buckets: &[Bucket],
) -> Vec<Option<Computed>> {
    let all: Vec<Option<&Distribution>> = buckets
        .iter()
        .map(|bucket| metric(request, bucket).and_then(MetricResult::distribution))
        .collect();
    (0..all.len())
        .map(|position| percentiles_of(window.of(&all, position)))
        .collect()
}

fn percentiles_of(window: &[Option<&Distribution>]) -> Option<Computed> {
    let parts = window.iter().flatten();
    let request = Arc::clone(&parts.clone().next()?.request);
    let mut sketch = Sketch::new(request.method);
    sketch.add(parts.flat_map(|part| part.sketch.centroids()).copied());
    let merged = Distribution { request, sketch };
    Some((merged.request.type_name(), merged.to_result()))
}

/// Returns the result of the metric at which the pipeline's path ends.
fn metric<'a>(request: &'a Series, bucket: &'a Bucket) -> Option<&'a MetricResult> {
    match &path::answer(bucket, &request.path)?.body {
        Body::Metric(result) => Some(result),
        Body::Hits(_) | Body::Single(_) | Body::Buckets(_) => None,
    }
}
