//! `geo_bounds`: the box around points.

use reckon_base::Result;
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, ValuesSource};

pub const NUMBERS: [&str; 4] = ["top", "left", "bottom", "right"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GeoBounds {
    pub source: ValuesSource,
    /// Whether the box may cross the date line.
    pub wrap_longitude: bool,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    Ok(AggregationKind::GeoBounds(GeoBounds {
        source: ValuesSource::parse(body, Accepts::Points, definition.parser)?,
        wrap_longitude: body.get_or("wrap_longitude", true)?,
    }))
}
