//! The floating-point types. All are stored as doubles, rounded to the type's precision.

use std::borrow::Cow;

use half::f16;
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use serde_json::Value;

use super::FieldType;
use super::codec::{Codec, EncodeOptions, out_of_range};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::number::{parse_double, round_half_up};
use crate::value::{FieldValue, ValueKind};

const SINGLE_PRECISION: bool = true;
const DOUBLE_PRECISION: bool = false;

pub(super) struct Double;

impl Codec for Double {
    #[inline]
    fn properties(&self) -> Properties {
        properties("double", DOUBLE_PRECISION, Supports::SIMPLE_AND_RUNTIME)
    }

    #[inline]
    fn encode_text<'a>(
        &self,
        text: Cow<'a, str>,
        _: &EncodeOptions<'_>,
    ) -> Result<Option<FieldValue<'a>>> {
        encode(self, &text)
    }
}

pub(super) struct Float;

impl Codec for Float {
    #[inline]
    fn properties(&self) -> Properties {
        properties("float", SINGLE_PRECISION, Supports::SIMPLE)
    }

    #[inline]
    fn encode_text<'a>(
        &self,
        text: Cow<'a, str>,
        _: &EncodeOptions<'_>,
    ) -> Result<Option<FieldValue<'a>>> {
        encode(self, &text)
    }

    #[inline]
    fn round(&self, value: f64) -> f64 {
        f64::from(value as f32)
    }
}

pub(super) struct HalfFloat;

impl Codec for HalfFloat {
    #[inline]
    fn properties(&self) -> Properties {
        properties("half_float", SINGLE_PRECISION, Supports::SIMPLE)
    }

    #[inline]
    fn encode_text<'a>(
        &self,
        text: Cow<'a, str>,
        _: &EncodeOptions<'_>,
    ) -> Result<Option<FieldValue<'a>>> {
        encode(self, &text)
    }

    #[inline]
    fn round(&self, value: f64) -> f64 {
        f16::from_f32(value as f32).to_f64()
    }
}

/// Values are rounded to multiples of `1 / factor`.
pub(super) struct ScaledFloat {
    pub factor: f64,
}

impl Codec for ScaledFloat {
    #[inline]
    fn properties(&self) -> Properties {
        properties(
            "scaled_float",
            DOUBLE_PRECISION,
            Supports {
                unmapped_type: false,
                ..Supports::SIMPLE
            },
        )
    }

    fn read_parameters(&self, definition: &mut Object<'_>) -> Result<Option<FieldType>> {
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
        vec![("scaling_factor", self.factor.into())]
    }

    #[inline]
    fn encode_text<'a>(
        &self,
        text: Cow<'a, str>,
        _: &EncodeOptions<'_>,
    ) -> Result<Option<FieldValue<'a>>> {
        encode(self, &text)
    }

    #[inline]
    fn round(&self, value: f64) -> f64 {
        round_half_up(value * self.factor) as f64 / self.factor
    }
}

#[inline]
fn properties(name: &'static str, is_single_precision: bool, supports: Supports) -> Properties {
    Properties {
        name,
        kind: ValueKind::Double,
        category: Category::Float {
            is_single_precision,
        },
        script_type: Some(ScriptType::Double),
        supports,
    }
}

#[inline]
fn encode<'a>(codec: &impl Codec, text: &str) -> Result<Option<FieldValue<'a>>> {
    let value = parse_double(text)?;
    let rounded = codec.round(value);
    if value.is_finite() && rounded.is_finite() {
        Ok(Some(FieldValue::Double(rounded)))
    } else {
        Err(out_of_range(text))
    }
}
