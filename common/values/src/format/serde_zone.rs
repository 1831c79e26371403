//! Serialises a [`TimeZone`] field. Use it as `#[serde(with = "serde_zone")]`.

use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::date::named_zone;

/// The two kinds of time zone that [`parse_time_zone`](super::parse_time_zone) returns.
#[derive(Serialize, Deserialize)]
enum Zone {
    Named(String),
    Fixed { seconds: i32 },
}

impl Zone {
    fn of<E: ser::Error>(zone: &TimeZone) -> Result<Self, E> {
        match (zone.to_fixed_offset(), zone.iana_name()) {
            (Ok(offset), _) => Ok(Self::Fixed {
                seconds: offset.seconds(),
            }),
            (Err(_), Some(name)) => Ok(Self::Named(name.to_owned())),
            (Err(error), None) => Err(E::custom(error)),
        }
    }

    fn load<E: de::Error>(self) -> Result<TimeZone, E> {
        match self {
            Self::Named(name) => named_zone(&name)
                .ok_or_else(|| E::custom(format!("this build has no time zone [{name:.100}]"))),
            Self::Fixed { seconds } => Offset::from_seconds(seconds)
                .map(TimeZone::fixed)
                .map_err(E::custom),
        }
    }
}

pub fn serialize<S: Serializer>(zone: &TimeZone, serializer: S) -> Result<S::Ok, S::Error> {
    Zone::of(zone)?.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
    Zone::deserialize(deserializer)?.load()
}

/// Serialises an `Option<TimeZone>` field.
pub mod optional {
    use super::*;

    pub fn serialize<S: Serializer>(
        zone: &Option<TimeZone>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        zone.as_ref()
            .map(Zone::of)
            .transpose()?
            .serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<TimeZone>, D::Error> {
        Option::deserialize(deserializer)?
            .map(Zone::load)
            .transpose()
    }
}
