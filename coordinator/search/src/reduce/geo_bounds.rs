//! `geo_bounds`.

use reckon_base::Result;
use reckon_messages::shard::Extent;
use reckon_query::partial::{PartialState, extent};
use reckon_query::request::aggregation::geo_bounds::{GeoBounds, NUMBERS};
use serde_json::json;

use super::{Reduced, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(request: &GeoBounds, source: Source<'_>) -> Result<Reduced> {
    let edges = extent::edges(
        Extent::of(source.partial)?,
        source.row,
        request.wrap_longitude,
    );
    let [top, left, bottom, right] = edges;
    let bounds = json!({"top_left": {"lat": top, "lon": left}, "bottom_right": {"lat": bottom, "lon": right}});
    let mut members = Members::default().optional("bounds", top.is_finite().then_some(bounds));
    for (name, edge) in NUMBERS.into_iter().zip(edges) {
        members = members.hidden(name, edge);
    }
    Ok(("geo_bounds", Body::Metric(members)))
}
