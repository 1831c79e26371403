//! `variable_width_histogram` has a bucket for each cluster of nearby values.

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition, Description, MultiBucket, positive};
use crate::request::values::{Accepts, ValuesSource};

const CELLS_PER_BUCKET: usize = 50;
const LEAST_CELLS: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VariableWidthHistogram {
    pub source: ValuesSource,
    pub buckets: usize,
    /// The values of a parent bucket are first summarized in at most this many cells, and the cells
    /// are then clustered.
    pub cells: usize,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let source = ValuesSource::parse(body, Accepts::Numbers, parser)?;
    let buckets = positive(body, "buckets")?.unwrap_or(10);
    let shard_size = positive(body, "shard_size")?.unwrap_or(buckets * CELLS_PER_BUCKET);
    if shard_size * 3 / 4 < buckets {
        return Err(Error::illegal_argument(format!(
            "[shard_size] is {shard_size}, and three quarters of it must cover the {buckets} [buckets]"
        )));
    }
    // The buffer size is validated and then ignored, because the clusters are computed from all
    // values, and not just from the first ones.
    if positive(body, "initial_buffer")?.is_some_and(|buffer| buffer < buckets) {
        return Err(Error::illegal_argument(format!(
            "[initial_buffer] cannot be less than the {buckets} [buckets]"
        )));
    }
    Ok(AggregationKind::VariableWidthHistogram(
        VariableWidthHistogram {
            source,
            buckets,
            cells: shard_size.max(LEAST_CELLS),
        },
    ))
}

pub(super) fn describe(request: &VariableWidthHistogram) -> Description<'_> {
    Description {
        takes_one_round: false,
        ..Description::buckets(
            "variable_width_histogram",
            MultiBucket::VariableWidthHistogram(request),
        )
    }
}
