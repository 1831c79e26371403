//! Units of distance.

use reckon_base::json::{FromJson, choice};
use reckon_base::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unit {
    Inch,
    Foot,
    Yard,
    Mile,
    NauticalMile,
    Millimetre,
    Centimetre,
    #[default]
    Metre,
    Kilometre,
}

const NAMES: [(&str, Unit); 19] = [
    ("in", Unit::Inch),
    ("inch", Unit::Inch),
    ("ft", Unit::Foot),
    ("feet", Unit::Foot),
    ("yd", Unit::Yard),
    ("yards", Unit::Yard),
    ("mi", Unit::Mile),
    ("miles", Unit::Mile),
    ("NM", Unit::NauticalMile),
    ("nmi", Unit::NauticalMile),
    ("nauticalmiles", Unit::NauticalMile),
    ("mm", Unit::Millimetre),
    ("millimeters", Unit::Millimetre),
    ("cm", Unit::Centimetre),
    ("centimeters", Unit::Centimetre),
    ("km", Unit::Kilometre),
    ("kilometers", Unit::Kilometre),
    ("m", Unit::Metre),
    ("meters", Unit::Metre),
];

impl Unit {
    pub fn metres(self) -> f64 {
        match self {
            Self::Inch => 0.0254,
            Self::Foot => 0.3048,
            Self::Yard => 0.9144,
            Self::Mile => 1609.344,
            Self::NauticalMile => 1852.0,
            Self::Millimetre => 0.001,
            Self::Centimetre => 0.01,
            Self::Metre => 1.0,
            Self::Kilometre => 1000.0,
        }
    }
}

impl FromJson<'_> for Unit {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        choice(name, value, &NAMES)
    }
}

/// Parses a distance such as `2.5km` into metres. A number without a unit is in metres.
pub fn parse_distance(text: &str) -> Result<f64> {
    let trimmed = text.trim();
    let number = trimmed.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let unit = match &trimmed[number.len()..] {
        "" => Unit::Metre,
        name => Unit::from_json("unit", &name.into())?,
    };
    match number.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number * unit.metres()),
        _ => Err(Error::new(
            ErrorKind::ValueParsing,
            format!("[{text:.100}] is not a distance such as [2.5km]"),
        )),
    }
}
