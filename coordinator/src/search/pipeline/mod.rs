//! Runs pipelines over finished answers, from the innermost buckets outwards.

mod bucket_script;
mod path;

use reckon_common::Result;
use reckon_common::request::aggregation::Aggregation;
use reckon_common::request::pipeline::{Pipeline, PipelineKind};

use super::response::{Answer, Body, Bucket};

/// Runs the pipelines at the top of a request, and all under its aggregations.
pub fn run(
    aggregations: &[Aggregation],
    pipelines: &[Pipeline],
    answers: Vec<Answer>,
) -> Result<Vec<Answer>> {
    let mut top = vec![Bucket {
        children: answers,
        ..Bucket::default()
    }];
    run_on_buckets(aggregations, pipelines, &mut top)?;
    Ok(top.pop().map(|top| top.children).unwrap_or_default())
}

/// `children` and `pipelines` are what the request declares inside these buckets' aggregation.
pub fn run_on_buckets(
    children: &[Aggregation],
    pipelines: &[Pipeline],
    buckets: &mut Vec<Bucket>,
) -> Result<()> {
    for (position, child) in children
        .iter()
        .enumerate()
        .filter(|(_, child)| child.has_pipelines())
    {
        for answer in buckets
            .iter_mut()
            .filter_map(|bucket| bucket.children.get_mut(position))
        {
            match &mut answer.body {
                Body::Buckets(list) => {
                    run_on_buckets(&child.children, &child.pipelines, &mut list.buckets)?
                }
                Body::Single(bucket) => {
                    bucket.children = run(
                        &child.children,
                        &child.pipelines,
                        std::mem::take(&mut bucket.children),
                    )?;
                }
                Body::Metric(_) | Body::Hits(_) => {}
            }
        }
    }
    pipelines
        .iter()
        .try_for_each(|pipeline| apply(pipeline, buckets))
}

fn apply(pipeline: &Pipeline, buckets: &mut Vec<Bucket>) -> Result<()> {
    match &pipeline.kind {
        PipelineKind::BucketSelector(request) => bucket_script::select(request, buckets),
    }
}
