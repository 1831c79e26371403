//! Sorts by a computed value: `_geo_distance` and `_script`.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_script::{Context, Script};
use reckon_values::FieldType;
use reckon_values::format::ValueFormat;
use reckon_values::geo::{Point, Unit};
use reckon_values::value::Scalar;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Parser;
use super::sort::{Direction, FieldSort, Mode};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Computed {
    /// The distance between the origins and the points in the sort's field.
    Distance(Distance),
    Script(Script),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Distance {
    pub origins: Vec<Point>,
    unit: Unit,
    is_on_plane: bool,
}

impl Distance {
    /// Returns the distance from `point` to each origin, in the sort's unit.
    pub fn of(&self, point: Point) -> impl Iterator<Item = f64> {
        self.origins.iter().map(move |origin| {
            let metres = match self.is_on_plane {
                true => origin.plane_metres_to(point),
                false => origin.metres_to(point),
            };
            metres / self.unit.metres()
        })
    }
}

/// A function that refuses, corrects or accepts an origin whose coordinates are out of range.
type Validation = fn(Point) -> Result<Point>;

/// Reads a `_geo_distance` sort. The one key that is still unread at the end is taken as the
/// field's name, so the caller has to read its own options first.
pub(super) fn distance(direction: Direction, options: &mut Object<'_>) -> Result<FieldSort> {
    let validations: [(&str, Validation); 3] = [
        ("strict", Point::checked),
        ("coerce", |point| Ok(point.normalized())),
        ("ignore_malformed", Ok),
    ];
    let validate = options
        .choice("validation_method", &validations)?
        .unwrap_or(Point::checked);
    let is_on_plane = options
        .choice("distance_type", &[("arc", false), ("plane", true)])?
        .unwrap_or(false);
    let unit = options.get_or("unit", Unit::Metre)?;
    let may_be_unmapped = options.get_or("ignore_unmapped", false)?;
    let mode = options.get_or("mode", Mode::usual(direction))?;
    if mode == Mode::Sum {
        return Err(Error::illegal_argument(
            "[_geo_distance] has no [mode] of [sum]",
        ));
    }
    let (field, origins) = match options.take_rest().as_slice() {
        [(field, origins)] => (*field, points(field, origins, validate)?),
        [] => {
            return Err(Error::parsing(
                "[_geo_distance] needs a field, with the point to measure from",
            ));
        }
        [(first, _), (second, _), ..] => {
            return Err(Error::parsing(format!(
                "[_geo_distance] takes one field, but neither [{first}] nor [{second}] is an option"
            )));
        }
    };
    let distance = Distance {
        origins,
        unit,
        is_on_plane,
    };
    Ok(FieldSort {
        field: field.to_owned(),
        missing: Some(Scalar::Double(f64::INFINITY)),
        may_be_unmapped,
        ..sort_on(Computed::Distance(distance), FieldType::Double, mode)?
    })
}

/// Reads a `_script` sort.
pub(super) fn script(
    direction: Direction,
    options: &mut Object<'_>,
    parser: &mut Parser<'_>,
) -> Result<FieldSort> {
    let script = Script::parse(options.require("script")?, Context::Document, parser)?;
    let types = [
        ("number", &FieldType::Double),
        ("string", &FieldType::Keyword),
    ];
    let value_type = choice("type", options.require("type")?, &types)?.clone();
    let mode = options.get_or("mode", Mode::usual(direction))?;
    if value_type == FieldType::Keyword && !matches!(mode, Mode::Min | Mode::Max) {
        return Err(Error::illegal_argument(
            "this [mode] of [_script] needs a [type] of [number]",
        ));
    }
    sort_on(Computed::Script(script), value_type, mode)
}

fn points(field: &str, given: &Value, validate: Validation) -> Result<Vec<Point>> {
    let is_one_pair = given.get(0).is_some_and(Value::is_number);
    let listed = if is_one_pair {
        vec![given]
    } else {
        Vec::from_json(field, given)?
    };
    if listed.is_empty() {
        return Err(Error::parsing(format!(
            "[{field}] of [_geo_distance] needs at least one point"
        )));
    }
    listed
        .into_iter()
        .map(|point| validate(Point::unchecked(field, point)?))
        .collect()
}

fn sort_on(computed: Computed, value_type: FieldType, mode: Mode) -> Result<FieldSort> {
    Ok(FieldSort {
        field: String::new(),
        computed: Some(computed),
        nested: None,
        format: ValueFormat::new(&value_type, None, None)?,
        value_type,
        mode,
        missing: None,
        missing_first: false,
        is_missing_given: false,
        may_be_unmapped: true,
        is_formatted: false,
    })
}
