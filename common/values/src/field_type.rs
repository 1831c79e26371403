//! The types of field, and the form in which each stores its values.

use half::f16;
use serde::{Deserialize, Serialize};

use crate::value::ValueKind;

/// Whole numbers, booleans (0 and 1), dates (milliseconds) and `date_nanos` are stored as longs;
/// `unsigned_long` with its top bit flipped, so that it sorts. Floating types are doubles, already
/// rounded. Keywords and text are UTF-8, and an ip is the 16 bytes of its IPv6 form. A point is a
/// long: see `Point::encode`. Ranges and histograms are bytes: see `Interval` and `Histogram`.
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
    ScaledFloat {
        factor: f64,
    },
    Boolean,
    Date {
        format: Option<String>,
    },
    DateNanos {
        format: Option<String>,
    },
    Ip,
    Binary,
    GeoPoint,
    /// Holds the type of the ends.
    Range(Box<FieldType>),
    Histogram,
}

impl FieldType {
    const RANGE_ENDS: [Self; 6] = [
        Self::Integer,
        Self::Long,
        Self::Float,
        Self::Double,
        Self::Date { format: None },
        Self::Ip,
    ];

    const ALL_BUT_RANGES: [Self; 18] = [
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
        Self::Binary,
        Self::GeoPoint,
        Self::Histogram,
    ];

    /// Every type, with default parameters.
    pub fn all() -> impl Iterator<Item = Self> {
        let ranges = Self::RANGE_ENDS
            .into_iter()
            .map(|ends| Self::Range(Box::new(ends)));
        Self::ALL_BUT_RANGES.into_iter().chain(ranges)
    }

    /// The type of that name, with default parameters.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::all().find(|known| known.name() == name)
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
            Self::Binary => "binary",
            Self::GeoPoint => "geo_point",
            Self::Histogram => "histogram",
            Self::Range(ends) => match **ends {
                Self::Integer => "integer_range",
                Self::Float => "float_range",
                Self::Double => "double_range",
                Self::Date { .. } => "date_range",
                Self::Ip => "ip_range",
                _ => "long_range",
            },
        }
    }

    pub fn kind(&self) -> ValueKind {
        match self {
            Self::Keyword
            | Self::Text
            | Self::Ip
            | Self::Binary
            | Self::Range(_)
            | Self::Histogram => ValueKind::Bytes,
            Self::Double | Self::Float | Self::HalfFloat | Self::ScaledFloat { .. } => {
                ValueKind::Double
            }
            Self::Long
            | Self::Integer
            | Self::Short
            | Self::Byte
            | Self::UnsignedLong
            | Self::Boolean
            | Self::GeoPoint
            | Self::Date { .. }
            | Self::DateNanos { .. } => ValueKind::Long,
        }
    }

    pub fn is_number(&self) -> bool {
        self.kind() == ValueKind::Double || self.whole_range().is_some()
    }

    /// Whether a value has several parts, and so has no order and makes no key.
    pub fn is_compound(&self) -> bool {
        matches!(self, Self::GeoPoint | Self::Range(_) | Self::Histogram)
    }

    /// The type of the ends of a range. For any other type, itself.
    pub fn ends(&self) -> &Self {
        match self {
            Self::Range(ends) => ends,
            other => other,
        }
    }

    pub fn can_be_indexed(&self) -> bool {
        !matches!(self, Self::Binary | Self::Histogram)
    }

    pub fn has_doc_values_by_default(&self) -> bool {
        !matches!(self, Self::Text | Self::Binary)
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
        match self.ends() {
            Self::Date { format } | Self::DateNanos { format } => format.as_deref(),
            _ => None,
        }
    }
}

/// As Java rounds: ties go towards positive infinity, and the result saturates.
pub fn round_half_up(value: f64) -> i64 {
    let floor = value.floor();
    (floor as i64).saturating_add((value - floor >= 0.5).into())
}
