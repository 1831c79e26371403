//! `cardinality`.

use reckon_base::Result;
use reckon_query::partial::{Distinct, PartialState, SingleBucket, distinct};
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::pipeline::series::Operation;
use reckon_query::request::pipeline::{Pipeline, PipelineKind};

use super::{Reduced, Reduction, Source};
use crate::response::{Body, Member, Members};

pub(super) fn reduce(reduction: &mut Reduction<'_>, source: Source<'_>) -> Result<Reduced> {
    let state = Distinct::of(source.partial)?;
    let mut members = Members::default().json("value", distinct::count(state, source.row));
    if reduction.keeps_distinct_values
        && let Some(sketch) = state.rows.get(source.row)
    {
        let bytes = size_of_val(sketch.hashes.as_slice()) + sketch.registers.len();
        reduction.charge.grow(bytes)?;
        let own = Distinct {
            threshold: state.threshold,
            rows: vec![sketch.clone()],
        };
        members.0.push(("sketch".into(), Member::Distinct(own)));
    }
    Ok(("cardinality", Body::Metric(members)))
}

pub(super) fn reduce_exact(source: Source<'_>) -> Result<Reduced> {
    let counts = &SingleBucket::of(source.partial)?.counts;
    let count = counts.get(source.row).copied().unwrap_or(0);
    Ok((
        "cardinality",
        Body::Metric(Members::default().json("value", count)),
    ))
}

/// Whether a `cumulative_cardinality` stands anywhere in these aggregations.
pub(super) fn is_accumulated(aggregations: &[Aggregation]) -> bool {
    let accumulates = |pipeline: &Pipeline| match &pipeline.kind {
        PipelineKind::Series(series) => {
            matches!(series.operation, Operation::CumulativeCardinality)
        }
        _ => false,
    };
    aggregations
        .iter()
        .any(|each| each.pipelines.iter().any(accumulates) || is_accumulated(&each.children))
}
