//! The integer types, which are stored as longs.

use std::borrow::Cow;

use reckon_base::Error;
use serde_json::Value;

use super::codec::{Codec, EncodeOptions, Encoded, out_of_range, plain_text};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::number::IntegerPart;
use crate::value::{FieldValue, Scalar, ValueKind};

pub(super) const LONG: Integer = Integer {
    supports: Supports::SIMPLE_AND_RUNTIME,
    ..Integer::new("long", i64::MIN as i128, i64::MAX as i128)
};
pub(super) const INTEGER: Integer = Integer::new("integer", i32::MIN as i128, i32::MAX as i128);
pub(super) const SHORT: Integer = Integer::new("short", i16::MIN as i128, i16::MAX as i128);
pub(super) const BYTE: Integer = Integer::new("byte", i8::MIN as i128, i8::MAX as i128);
pub(super) const UNSIGNED_LONG: Integer = Integer {
    shift: i64::MIN,
    ..Integer::new("unsigned_long", 0, u64::MAX as i128)
};

pub(super) struct Integer {
    name: &'static str,
    min: i128,
    max: i128,
    /// The amount that is added to a value to store it. This moves unsigned longs into the range of
    /// a long and keeps their order.
    shift: i64,
    supports: Supports,
}

impl Integer {
    const fn new(name: &'static str, min: i128, max: i128) -> Self {
        Self {
            name,
            min,
            max,
            shift: 0,
            supports: Supports::SIMPLE,
        }
    }
}

impl Codec for Integer {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: self.name,
            kind: ValueKind::Long,
            category: Category::Integer {
                min: self.min,
                max: self.max,
            },
            script_type: Some(ScriptType::Long),
            supports: self.supports,
        }
    }

    #[inline]
    fn encode_text<'a>(&self, text: Cow<'a, str>, options: &EncodeOptions<'_>) -> Encoded<'a> {
        let number = IntegerPart::parse(&text)?;
        if number.has_fraction && !options.coerce {
            let reason = format!("[{text:.100}] has a fraction, and [coerce] is off");
            return Err(Error::illegal_argument(reason));
        }
        match self.encode_integer(number.value) {
            Some(stored) if (self.min..=self.max).contains(&number.value) => {
                Ok(Some(FieldValue::Long(stored)))
            }
            Some(_) | None => Err(out_of_range(&text)),
        }
    }

    #[inline]
    fn encode_integer(&self, value: i128) -> Option<i64> {
        value.checked_add(self.shift.into())?.try_into().ok()
    }

    #[inline]
    fn decode_integer(&self, stored: i64) -> i128 {
        i128::from(stored) - i128::from(self.shift)
    }

    fn to_text(&self, stored: &Scalar) -> String {
        match stored {
            Scalar::Long(stored) => self.decode_integer(*stored).to_string(),
            Scalar::Double(_) | Scalar::Bytes(_) => plain_text(stored),
        }
    }

    fn to_json(&self, stored: &Scalar) -> Value {
        let number = match stored {
            Scalar::Long(stored) => serde_json::Number::from_i128(self.decode_integer(*stored)),
            Scalar::Double(number) => serde_json::Number::from_f64(*number),
            Scalar::Bytes(_) => None,
        };
        number.map_or_else(|| plain_text(stored).into(), Value::Number)
    }
}
