//! The geo queries, which match points within a box or a circle.
//!
//! Points are stored with the latitude in the high bits, so a band of latitudes is a range of
//! stored values. The query filters by that range first, and tests only the remaining points.

use std::ops::Bound;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::query::{Area, GeoQuery};
use reckon_values::FieldType;
use reckon_values::geo::{EARTH_RADIUS_METRES, Point};
use reckon_values::value::Scalar;

use super::{Matcher, constant};
use crate::scripts::FieldColumns;
use crate::searcher::Searcher;

/// The bits of a stored point that hold its longitude.
const LONGITUDE_BITS: i64 = u32::MAX as i64;

pub(crate) fn compile(
    searcher: &Searcher,
    query: &GeoQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let name = &query.field;
    let field = match searcher.field(name) {
        Some(field) if field.field_type == FieldType::GeoPoint => field,
        None if query.ignore_unmapped => return Ok(constant::nothing()),
        _ => {
            return Err(
                searcher.query_error(format!("the index has no [geo_point] field [{name}]"))
            );
        }
    };
    searcher.require_searchable(field)?;
    let area = match query.area {
        Area::Box(area) => Area::Box(area.as_stored()),
        circle @ Area::Circle { .. } => circle,
    };
    let [south, north] = latitudes(area).map(|lat| Point { lat, lon: 0.0 }.encode());
    let band = [south, north | LONGITUDE_BITS].map(Scalar::Long);
    let columns = FieldColumns::new(searcher, field)?;
    Ok(constant::expensive_if(
        columns.is_expensive(),
        boost,
        move |searcher, segment, within| {
            let column = &columns.within(searcher, segment, within)?;
            let [least, greatest] = band.each_ref().map(Bound::Included);
            let Some(codes) = column.code_range(least, greatest) else {
                return Ok(DocSet::empty(within.max_doc()));
            };
            let scale = column.scale();
            let is_inside = |code| contains(&area, Point::decode(scale.long(code)));
            Ok(column.docs_where(&column.docs_in_range(codes, within), is_inside))
        },
    ))
}

/// Returns the lowest and the highest latitude of an area.
fn latitudes(area: Area) -> [f64; 2] {
    match area {
        Area::Box(area) => [area.bottom, area.top],
        Area::Circle { centre, metres, .. } => {
            let reach = (metres / EARTH_RADIUS_METRES).to_degrees();
            [centre.lat - reach, centre.lat + reach]
        }
    }
}

#[inline]
fn contains(area: &Area, point: Point) -> bool {
    match *area {
        Area::Box(area) => area.contains(point),
        Area::Circle {
            centre,
            metres,
            is_plane: true,
        } => centre.plane_metres_to(point) <= metres,
        Area::Circle { centre, metres, .. } => centre.metres_to(point) <= metres,
    }
}
