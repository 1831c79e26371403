//! The queries on geo points: `geo_distance` and `geo_bounding_box`.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_values::geo::{BoundingBox, Point, parse_distance};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Query, QueryKind, with_options};
use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GeoQuery {
    pub field: String,
    pub area: Area,
    pub ignore_unmapped: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Area {
    Circle {
        centre: Point,
        metres: f64,
        is_plane: bool,
    },
    Box(BoundingBox),
}

/// Whether coordinates that are out of range are refused or corrected.
#[derive(Clone, Copy)]
enum Validation {
    Strict,
    Coerce,
}

impl FromJson<'_> for Validation {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("strict", Self::Strict),
            ("coerce", Self::Coerce),
            ("ignore_malformed", Self::Coerce),
        ];
        choice(name, value, &choices)
    }
}

pub(super) fn parse_distance_query(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        let metres = parse_distance(&options.require::<String>("distance")?)?;
        if metres <= 0.0 {
            return Err(Error::illegal_argument(
                "[distance] must be greater than zero",
            ));
        }
        let is_plane = options
            .choice("distance_type", &[("arc", false), ("plane", true)])?
            .unwrap_or(false);
        on_area(options, |field, value, validation| {
            let centre = Point::unchecked(field, value)?;
            let centre = match validation {
                Validation::Strict => centre.checked()?,
                Validation::Coerce => centre.normalized(),
            };
            Ok(Area::Circle {
                centre,
                metres,
                is_plane,
            })
        })
    })
}

pub(super) fn parse_bounding_box(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        on_area(options, |field, value, validation| {
            let area = BoundingBox::unchecked(field, value)?;
            Ok(Area::Box(match validation {
                Validation::Strict => area.checked()?,
                Validation::Coerce => area.normalized(),
            }))
        })
    })
}

/// Reads the options that both queries take. The remaining key names the field, and `read` parses its
/// value as the area.
fn on_area(
    options: &mut Object<'_>,
    read: impl FnOnce(&str, &Value, Validation) -> Result<Area>,
) -> Result<QueryKind> {
    let ignore_unmapped = options.get_or("ignore_unmapped", false)?;
    let validation = options.get_or("validation_method", Validation::Strict)?;
    let rest = options.take_rest();
    let [(field, value)] = rest.as_slice() else {
        let keys: Vec<&str> = rest.iter().map(|(key, _)| *key).collect();
        return Err(Error::parsing(format!(
            "[{}] takes one field beside its options, but has [{}]",
            options.name(),
            keys.join(", ")
        )));
    };
    Ok(QueryKind::Geo(GeoQuery {
        field: (*field).to_owned(),
        area: read(field, value, validation)?,
        ignore_unmapped,
    }))
}
