//! `percentiles`, `percentile_ranks`, `median_absolute_deviation` and `boxplot`.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::{PartialState, Sketches, quantiles};
use reckon_query::request::aggregation::quantiles::Quantiles;

use super::{ANSWER_BYTES, Reduced, Reduction, Source};
use crate::response::Body;
use crate::response::distribution::Distribution;

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Arc<Quantiles>,
    source: Source<'_>,
) -> Result<Reduced> {
    let distribution = Distribution {
        request: Arc::clone(request),
        sketch: quantiles::sketch(Sketches::of(source.partial)?, request.method, source.row),
    };
    let (type_name, sketch_bytes) = (distribution.type_name(), distribution.sketch.heap_bytes());
    let members = distribution.into_members();
    reduction
        .charge
        .grow(sketch_bytes + members.0.len() * ANSWER_BYTES / 2)?;
    Ok((type_name, Body::Metric(members)))
}
