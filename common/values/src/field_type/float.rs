//! The floating-point types. All are stored as doubles, rounded to the type's precision.

use std::borrow::Cow;

use half::f16;
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use serde_json::Value;

use super::FieldType;
use super::codec::{Codec, EncodeOptions, Encoded, out_of_range};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::number::{parse_double, round_half_up};
use crate::value::{FieldValue, ValueKind};

#[derive(Clone, Copy)]
pub(super) enum Float {
    Double,
    Single,
    Half,
    /// Values are rounded to multiples of `1 / factor`.
    Scaled {
        factor: f64,
    },
}

impl Codec for Float {
    #[inline]
    fn properties(&self) -> Properties {
        let (name, supports) = match self {
            Self::Double => ("double", Supports::SIMPLE_AND_RUNTIME),
            Self::Single => ("float", Supports::SIMPLE),
            Self::Half => ("half_float", Supports::SIMPLE),
            Self::Scaled { .. } => (
                "scaled_float",
                Supports {
                    unmapped_type: false,
                    ..Supports::SIMPLE
                },
            ),
        };
        Properties {
            name,
            kind: ValueKind::Double,
            category: Category::Float {
                is_single_precision: matches!(self, Self::Single | Self::Half),
            },
            script_type: Some(ScriptType::Double),
            supports,
        }
    }

    fn read_parameters(&self, definition: &mut Object<'_>) -> Result<Option<FieldType>> {
        let Self::Scaled { .. } = self else {
            return Ok(None);
        };
        let factor: f64 = definition.require("scaling_factor")?;
        if !factor.is_normal() || factor < 0.0 {
            let reason = format!(
                "the [scaling_factor] of [{}] must be a positive number",
                definition.name()
            );
            return Err(Error::new(ErrorKind::MapperParsing, reason));
        }
        Ok(Some(FieldType::ScaledFloat { factor }))
    }

    fn parameters(&self) -> Vec<(&'static str, Value)> {
        match *self {
            Self::Double | Self::Single | Self::Half => Vec::new(),
            Self::Scaled { factor } => vec![("scaling_factor", factor.into())],
        }
    }

    #[inline]
    fn encode_text<'a>(&self, text: Cow<'a, str>, _: &EncodeOptions<'_>) -> Encoded<'a> {
        let value = parse_double(&text)?;
        let rounded = self.round(value);
        if value.is_finite() && rounded.is_finite() {
            Ok(Some(FieldValue::Double(rounded)))
        } else {
            Err(out_of_range(&text))
        }
    }

    #[inline]
    fn round(&self, value: f64) -> f64 {
        match self {
            Self::Double => value,
            Self::Single => f64::from(value as f32),
            Self::Half => f16::from_f32(value as f32).to_f64(),
            Self::Scaled { factor } => round_half_up(value * factor) as f64 / factor,
        }
    }
}
