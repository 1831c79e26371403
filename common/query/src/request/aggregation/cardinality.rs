//! `cardinality` counts distinct values, either approximately or exactly.

use reckon_base::Result;
use serde::{Deserialize, Serialize};

use super::metric::{MetricResult, ResultContext, RetainedSketch, Row, SimpleMetric, ValueSpec};
use super::terms::Accuracy;
use super::{AggregationKind, Definition, Description};
use crate::partial::{Distinct, SingleBucket, distinct};
use crate::request::values::{Accepts, ValuesSource};

const DEFAULT_THRESHOLD: u64 = 3000;
const MAX_THRESHOLD: u64 = 40_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cardinality {
    pub source: ValuesSource,
    /// The count is exact up to this many distinct values, and an estimate above that.
    pub threshold: u32,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    // The hint is accepted and ignored, because values are always hashed through their ordinals.
    body.get::<String>("execution_hint")?;
    if body.get("accuracy")? == Some(Accuracy::Exact) {
        // The threshold is accepted and ignored, because an exact count satisfies any precision.
        body.get::<u64>("precision_threshold")?;
        let source = ValuesSource::parse(body, Accepts::Keys, definition.parser)?;
        return Ok(AggregationKind::ExactCardinality(source));
    }
    Ok(AggregationKind::Cardinality(Cardinality {
        source: ValuesSource::parse(body, Accepts::Countable, definition.parser)?,
        threshold: body
            .get_or("precision_threshold", DEFAULT_THRESHOLD)?
            .min(MAX_THRESHOLD) as u32,
    }))
}

pub(super) fn describe(request: &Cardinality) -> Description<'_> {
    Description {
        can_be_sampled: false,
        ..Description::metric("cardinality", request)
    }
}

pub(super) fn describe_exact() -> Description<'static> {
    Description {
        takes_one_round: false,
        is_refined_exactly: true,
        is_rankable_on_shards: false,
        can_be_sampled: false,
        ..Description::metric("cardinality", &ExactCardinality)
    }
}

impl SimpleMetric for Cardinality {
    const VALUES: &[ValueSpec] = &[ValueSpec::integer("value")];

    fn number(&self, _position: usize, row: Row<'_>) -> Result<f64> {
        Ok(distinct::count(row.state()?, row.index) as f64)
    }

    fn build_result(&self, row: Row<'_>, context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let result = self.list_values(row, None)?;
        let state: &Distinct = row.state()?;
        let Some(sketch) = state
            .rows
            .get(row.index)
            .filter(|_| context.retains_distinct_values)
        else {
            return Ok(result);
        };
        context
            .charge
            .grow(size_of_val(sketch.hashes.as_slice()) + sketch.registers.len())?;
        Ok(result.with_sketch(RetainedSketch::Distinct(Distinct {
            threshold: state.threshold,
            rows: vec![sketch.clone()],
        })))
    }
}

/// The metric of a `cardinality` whose `accuracy` is `exact`. The coordinator counts the distinct
/// values itself, and stores the counts in a [`SingleBucket`], from which this metric reads them.
struct ExactCardinality;

impl SimpleMetric for ExactCardinality {
    const VALUES: &[ValueSpec] = &[ValueSpec::integer("value")];

    fn number(&self, _position: usize, row: Row<'_>) -> Result<f64> {
        let counts = &row.state::<SingleBucket>()?.counts;
        Ok(counts.get(row.index).map_or(0.0, |count| *count as f64))
    }
}
