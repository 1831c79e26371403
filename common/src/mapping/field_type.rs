//! The types of field, and the form in which each stores its values.

use half::f16;
use serde::{Deserialize, Serialize};

use crate::value::ValueKind;

/// Whole numbers, booleans (0 and 1), dates (milliseconds) and `date_nanos` are stored as longs;
/// `unsigned_long` with its top bit flipped, so that it sorts. Floating types are doubles, already
/// rounded. Keywords and text are UTF-8, and an ip is the 16 bytes of its IPv6 form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum FieldType {
    Keyword,
    Text,
    Long,
    Integer,
    Short,
    Byte,
    UnsignedLong,
    Double,
    Float,
    HalfFloat,
    ScaledFloat { factor: f64 },
    Boolean,
    Date { format: Option<String> },
    DateNanos { format: Option<String> },
    Ip,
}

impl FieldType {
    /// Every type, with default parameters.
    pub(super) const ALL: [Self; 15] = [
        Self::Keyword,
        Self::Text,
        Self::Long,
        Self::Integer,
        Self::Short,
        Self::Byte,
        Self::UnsignedLong,
        Self::Double,
        Self::Float,
        Self::HalfFloat,
        Self::ScaledFloat { factor: 1.0 },
        Self::Boolean,
        Self::Date { format: None },
        Self::DateNanos { format: None },
        Self::Ip,
    ];

    /// The type of that name, with default parameters.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.name() == name)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Keyword => "keyword",
            Self::Text => "text",
            Self::Long => "long",
            Self::Integer => "integer",
            Self::Short => "short",
            Self::Byte => "byte",
            Self::UnsignedLong => "unsigned_long",
            Self::Double => "double",
            Self::Float => "float",
            Self::HalfFloat => "half_float",
            Self::ScaledFloat { .. } => "scaled_float",
            Self::Boolean => "boolean",
            Self::Date { .. } => "date",
            Self::DateNanos { .. } => "date_nanos",
            Self::Ip => "ip",
        }
    }

    pub fn kind(&self) -> ValueKind {
        match self {
            Self::Keyword | Self::Text | Self::Ip => ValueKind::Bytes,
            Self::Double | Self::Float | Self::HalfFloat | Self::ScaledFloat { .. } => {
                ValueKind::Double
            }
            Self::Long
            | Self::Integer
            | Self::Short
            | Self::Byte
            | Self::UnsignedLong
            | Self::Boolean
            | Self::Date { .. }
            | Self::DateNanos { .. } => ValueKind::Long,
        }
    }

    pub fn is_number(&self) -> bool {
        self.kind() == ValueKind::Double || self.whole_range().is_some()
    }

    pub fn is_date(&self) -> bool {
        matches!(self, Self::Date { .. } | Self::DateNanos { .. })
    }

    /// The least and the greatest value of a whole-number type.
    pub fn whole_range(&self) -> Option<(i128, i128)> {
        Some(match self {
            Self::Long => (i64::MIN.into(), i64::MAX.into()),
            Self::Integer => (i32::MIN.into(), i32::MAX.into()),
            Self::Short => (i16::MIN.into(), i16::MAX.into()),
            Self::Byte => (i8::MIN.into(), i8::MAX.into()),
            Self::UnsignedLong => (0, u64::MAX.into()),
            _ => return None,
        })
    }

    /// The stored form of a whole number, if it has one.
    pub fn store_whole(&self, value: i128) -> Option<i64> {
        match self {
            Self::UnsignedLong => Some(u64::try_from(value).ok()?.cast_signed() ^ i64::MIN),
            _ => value.try_into().ok(),
        }
    }

    /// The reverse of [`FieldType::store_whole`].
    pub fn load_whole(&self, stored: i64) -> i128 {
        match self {
            Self::UnsignedLong => (stored ^ i64::MIN).cast_unsigned().into(),
            _ => stored.into(),
        }
    }

    /// Rounds to the precision that the type stores.
    pub fn round(&self, value: f64) -> f64 {
        match self {
            Self::Float => f64::from(value as f32),
            Self::HalfFloat => f16::from_f32(value as f32).to_f64(),
            Self::ScaledFloat { factor } => round_half_up(value * factor) as f64 / factor,
            _ => value,
        }
    }

    /// The `format` that the mapping gives a date.
    pub fn date_format(&self) -> Option<&str> {
        match self {
            Self::Date { format } | Self::DateNanos { format } => format.as_deref(),
            _ => None,
        }
    }
}

/// As Java rounds: ties go towards positive infinity, and the result saturates.
fn round_half_up(value: f64) -> i64 {
    let floor = value.floor();
    (floor as i64).saturating_add((value - floor >= 0.5).into())
}
