//! `cumulative_cardinality` and `moving_percentiles`, which merge the sketches behind answers.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::{Distinct, distinct, merge_aligned};
use reckon_query::request::pipeline::series::{Series, Window};
use reckon_values::sketch::Sketch;

use super::path;
use crate::reduce::Reduced;
use crate::response::distribution::Distribution;
use crate::response::{Body, Bucket, Member, Members};

pub fn cumulative_cardinality(
    request: &Series,
    buckets: &[Bucket],
) -> Result<Vec<Option<Reduced>>> {
    let mut results = Vec::with_capacity(buckets.len());
    let (mut seen, mut count) = (None, 0);
    for bucket in buckets {
        if let Some(own) = metric(request, bucket).and_then(distinct_values) {
            let merged: Distinct = merge_aligned([seen.as_ref().unwrap_or(own), own], 1)?;
            count = distinct::count(&merged, 0);
            seen = Some(merged);
        }
        let members = Members::default()
            .json("value", count)
            .optional("value_as_string", request.format.spelled(count as f64));
        results.push(Some(("simple_long_value", Body::Metric(members))));
    }
    Ok(results)
}

pub fn moving_percentiles(
    request: &Series,
    window: Window,
    buckets: &[Bucket],
) -> Vec<Option<Reduced>> {
    let all: Vec<Option<&Distribution>> = buckets
        .iter()
        .map(|bucket| metric(request, bucket).and_then(Distribution::of))
        .collect();
    (0..all.len())
        .map(|position| percentiles_of(window.of(&all, position)))
        .collect()
}

fn percentiles_of(window: &[Option<&Distribution>]) -> Option<Reduced> {
    let parts = window.iter().flatten();
    let request = Arc::clone(&parts.clone().next()?.request);
    let mut sketch = Sketch::new(request.method);
    sketch.add(parts.flat_map(|part| part.sketch.centroids()).copied());
    let merged = Distribution { request, sketch };
    Some((merged.type_name(), Body::Metric(merged.members())))
}

fn metric<'a>(request: &'a Series, bucket: &'a Bucket) -> Option<&'a Members> {
    match &path::answer(bucket, &request.path)?.body {
        Body::Metric(members) => Some(members),
        _ => None,
    }
}

fn distinct_values(members: &Members) -> Option<&Distinct> {
    members.0.iter().find_map(|(_, member)| match member {
        Member::Distinct(distinct) => Some(distinct),
        _ => None,
    })
}
