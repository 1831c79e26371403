//! Runs pipelines over finished answers, from the innermost buckets outwards.

mod bucket_script;
mod bucket_sort;
mod normalize;
mod numbers;
mod path;
mod series;
mod sketches;
mod summary;

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::pipeline::{Pipeline, PipelineKind};

use self::numbers::simple_value;
use crate::reduce::ANSWER_BYTES;
use crate::response::{Answer, Body, Bucket, MetricResult};

/// What a pipeline adds to a bucket: the type name that `typed_keys` puts before the pipeline's
/// name, and the pipeline's result.
type Computed = (&'static str, MetricResult);

/// Runs the top-level pipelines of a request, and all pipelines inside its aggregations.
pub fn run(
    aggregations: &[Aggregation],
    pipelines: &[Pipeline],
    answers: Vec<Answer>,
    charge: &mut Charge,
) -> Result<Vec<Answer>> {
    let mut top = vec![Bucket {
        children: answers,
        ..Bucket::default()
    }];
    run_on_buckets(aggregations, pipelines, &mut top, charge)?;
    Ok(top.pop().map(|top| top.children).unwrap_or_default())
}

/// Runs the pipelines of one aggregation on its `buckets`, after running the pipelines of its
/// sub-aggregations at any depth. `children` and `pipelines` are what the request declares inside
/// that aggregation.
pub fn run_on_buckets(
    children: &[Aggregation],
    pipelines: &[Pipeline],
    buckets: &mut Vec<Bucket>,
    charge: &mut Charge,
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
                    run_on_buckets(&child.children, &child.pipelines, &mut list.buckets, charge)?;
                    if let Some(other) = &mut list.other {
                        run_on_other(child, other, charge)?;
                    }
                }
                Body::Single(bucket) => {
                    bucket.children = run(
                        &child.children,
                        &child.pipelines,
                        std::mem::take(&mut bucket.children),
                        charge,
                    )?;
                }
                Body::Metric(_) | Body::Hits(_) => {}
            }
        }
    }
    pipelines
        .iter()
        .try_for_each(|pipeline| apply(pipeline, buckets, charge))
}

/// Runs the pipelines of a `terms` on its `other_bucket`, which stands for all keys that the reply
/// does not list. That bucket is not part of the list, so pipelines that sort, drop or compare the
/// listed buckets skip it.
fn run_on_other(ranking: &Aggregation, other: &mut Bucket, charge: &mut Charge) -> Result<()> {
    let mut alone = vec![std::mem::take(other)];
    run_on_buckets(&ranking.children, &[], &mut alone, charge)?;
    for pipeline in &ranking.pipelines {
        if matches!(
            pipeline.kind,
            PipelineKind::BucketScript(..) | PipelineKind::Summary(_)
        ) {
            apply(pipeline, &mut alone, charge)?;
        }
    }
    *other = alone.pop().unwrap_or_default();
    Ok(())
}

fn apply(pipeline: &Pipeline, buckets: &mut Vec<Bucket>, charge: &mut Charge) -> Result<()> {
    let mut add = |bucket: &mut Bucket, result: Option<Computed>| {
        if let Some((_, result)) = &result {
            charge.grow(ANSWER_BYTES / 2 + result.estimated_bytes())?;
        }
        bucket
            .children
            .extend(result.map(|result| answer(pipeline, result)));
        Ok(())
    };
    match &pipeline.kind {
        PipelineKind::BucketScript(request, format) => buckets.iter_mut().try_for_each(|bucket| {
            let result = bucket_script::evaluate(request, bucket)?;
            add(bucket, result.map(|number| simple_value(number, format)))
        }),
        PipelineKind::BucketSelector(request) => bucket_script::select(request, buckets),
        PipelineKind::BucketSort(request) => bucket_sort::run(request, buckets),
        PipelineKind::Series(request) => {
            let results = series::run(request, buckets)?;
            let mut pairs = buckets.iter_mut().zip(results);
            pairs.try_for_each(|(bucket, result)| add(bucket, result))
        }
        PipelineKind::Summary(request) => buckets.iter_mut().try_for_each(|bucket| {
            let result = summary::run(request, bucket)?;
            add(bucket, Some(result))
        }),
    }
}

/// Adds an empty answer to `bucket` for each `bucket_script` and each summary such as `avg_bucket`,
/// without running any script. It does the same inside single-bucket sub-aggregations, such as
/// `filter`. An export derives its columns from the resulting bucket.
pub fn add_blanks(aggregation: &Aggregation, bucket: &mut Bucket) {
    for (child, answer) in aggregation.children.iter().zip(&mut bucket.children) {
        if let Body::Single(inner) = &mut answer.body {
            add_blanks(child, inner);
        }
    }
    for pipeline in &aggregation.pipelines {
        let blank = match &pipeline.kind {
            PipelineKind::BucketScript(_, format) => simple_value(f64::NAN, format),
            PipelineKind::Summary(request) => summary::blank(request),
            PipelineKind::BucketSelector(_)
            | PipelineKind::BucketSort(_)
            | PipelineKind::Series(_) => continue,
        };
        bucket.children.push(answer(pipeline, blank));
    }
}

fn answer(pipeline: &Pipeline, (type_name, result): Computed) -> Answer {
    Answer {
        name: pipeline.name.clone(),
        type_name,
        meta: pipeline.meta.clone(),
        body: Body::Metric(result),
    }
}
