//! `geo_centroid`.

use reckon_base::Result;
use reckon_messages::shard::WeightedSums;
use reckon_query::partial::{PartialState, weighted};
use serde_json::json;

use super::{Reduced, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(source: Source<'_>) -> Result<Reduced> {
    let [lat, lon, count] = weighted::centroid(WeightedSums::of(source.partial)?, source.row);
    let members = Members::default()
        .optional(
            "location",
            (count > 0.0).then(|| json!({"lat": lat, "lon": lon})),
        )
        .json("count", count as u64)
        .hidden("lat", lat)
        .hidden("lon", lon);
    Ok(("geo_centroid", Body::Metric(members)))
}
