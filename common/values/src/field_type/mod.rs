//! The field types, each with one codec that describes it and converts its values.
//!
//! This file holds the only match on all field types, which picks a type's codec. Other code asks
//! a [`FieldType`] what it [supports](FieldType::supports), and lets it encode and format values.
//!
//! To add a field type:
//!
//! 1. Implement `Codec` (see `codec.rs`) in a new file. `ip.rs` is a short example.
//! 2. In this file, declare the module, and add the type to the enum, to `ALL_BUT_RANGES` and to
//!    `with_codec`.
//! 3. Add a row to the table in `docs/mappings.md`, and a case to a file in
//!    `integration-tests/scenarios/`.

mod binary;
mod boolean;
mod codec;
mod date;
mod float;
mod geo_point;
mod histogram;
mod integer;
mod ip;
mod properties;
mod range;
mod string;
#[cfg(test)]
mod tests;
mod values;

use reckon_base::Result;
use reckon_base::json::Object;
use serde::{Deserialize, Serialize};

use self::codec::Codec;
pub use self::codec::{EncodeOptions, Encoded};
pub use self::properties::{Family, ScriptType, Supports};

/// The type of a field, with the mapping parameters that decide how its values are stored.
///
/// Every type stores its values as one of the three [`ValueKind`](crate::value::ValueKind)s.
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
    /// A range type such as `date_range`, with the type of its two bounds.
    Range(Box<FieldType>),
    Histogram,
}

impl FieldType {
    const ALL_BUT_RANGES: &[Self] = &[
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

    /// Calls `ask` with this type's codec.
    ///
    /// Inlining makes the codec of each arm a constant, so the calls in `ask` are not dynamic.
    #[inline(always)]
    fn with_codec<R>(&self, ask: impl FnOnce(&dyn Codec) -> R) -> R {
        match self {
            Self::Keyword => ask(&string::Keyword),
            Self::Text => ask(&string::Text),
            Self::Long => ask(&integer::LONG),
            Self::Integer => ask(&integer::INTEGER),
            Self::Short => ask(&integer::SHORT),
            Self::Byte => ask(&integer::BYTE),
            Self::UnsignedLong => ask(&integer::UNSIGNED_LONG),
            Self::Double => ask(&float::Float::Double),
            Self::Float => ask(&float::Float::Single),
            Self::HalfFloat => ask(&float::Float::Half),
            Self::ScaledFloat { factor } => ask(&float::Float::Scaled { factor: *factor }),
            Self::Boolean => ask(&boolean::Boolean),
            Self::Date { format } => ask(&date::Date::millis(format)),
            Self::DateNanos { format } => ask(&date::Date::nanos(format)),
            Self::Ip => ask(&ip::Ip),
            Self::Binary => ask(&binary::Binary),
            Self::GeoPoint => ask(&geo_point::GeoPoint),
            Self::Range(bounds) => ask(&range::Range { bounds }),
            Self::Histogram => ask(&histogram::Histogram),
        }
    }

    /// Returns every type, with default parameters.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::ALL_BUT_RANGES.iter().cloned().chain(range::all())
    }

    /// Returns the type that mappings call `name`, with default parameters.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::all().find(|known| known.name() == name)
    }

    /// Returns this type with the parameters, such as `format`, from a field's definition.
    pub fn with_parameters(self, definition: &mut Object<'_>) -> Result<Self> {
        let with_parameters = self.with_codec(|codec| codec.read_parameters(definition))?;
        Ok(with_parameters.unwrap_or(self))
    }

    /// Returns the parameters that differ from their defaults, as `GET _mapping` shows them.
    pub fn parameters(&self) -> Vec<(&'static str, serde_json::Value)> {
        self.with_codec(|codec| codec.parameters())
    }

    /// For a range type, returns the type of its bounds. For any other type, returns `self`.
    #[inline]
    pub fn ends(&self) -> &Self {
        if let Self::Range(bounds) = self {
            bounds
        } else {
            self
        }
    }

    /// Returns the `format` of a date or a date range, unless it is the default format.
    pub fn date_format(&self) -> Option<&str> {
        let (Self::Date { format } | Self::DateNanos { format }) = self.ends() else {
            return None;
        };
        format.as_deref()
    }
}
