//! Date formats. A format is a list of Elasticsearch's named formats and Java patterns, joined by
//! `||`.

mod fast_path;
mod math;
mod named;
mod parse;
mod pattern;
mod print;
#[cfg(test)]
mod tests;
mod zone;

use std::sync::{Arc, LazyLock};

use jiff::tz::TimeZone;
use reckon_base::json::FromJson;
use reckon_base::{Error, ErrorKind, Result, json};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::Value;

use self::pattern::{Dialect, Item};
pub(crate) use self::zone::named_zone;
pub use self::zone::parse_time_zone;
use crate::number::IntegerPart;

/// Nanoseconds since the epoch, 1970-01-01T00:00:00Z.
pub(crate) type Nanos = i128;

const NANOS_PER_MILLI: Nanos = 1_000_000;
const NANOS_PER_SECOND: Nanos = 1_000_000_000;

const MAX_FORMAT_BYTES: usize = 1024;
const STANDARD: &str = "strict_date_optional_time||epoch_millis";
const STANDARD_NANOS: &str = "strict_date_optional_time_nanos||epoch_millis";
const EPOCH_MILLIS: Alternative = Alternative::Epoch { unit_digits: 6 };

/// A compiled date format, which is cheap to clone. It parses with the first of its alternatives
/// that matches, and always prints with the first alternative.
#[derive(Clone, Debug)]
pub struct DateFormat {
    source: Arc<str>,
    /// The alternatives between the `||`s. There is at least one.
    alternatives: Arc<[Alternative]>,
    is_standard: bool,
}

#[derive(Debug)]
enum Alternative {
    /// A number of units since the epoch, where a unit is `10^unit_digits` nanoseconds.
    Epoch { unit_digits: u32 },
    Pattern {
        reader: Vec<Item>,
        printer: Vec<Item>,
    },
}

impl DateFormat {
    pub fn new(format: &str) -> Result<Self> {
        if format.len() > MAX_FORMAT_BYTES {
            let reason = format!("a date format has at most {MAX_FORMAT_BYTES} bytes");
            return Err(Error::illegal_argument(reason));
        }
        // Elasticsearch 6 used a leading `8` to choose Java's syntax over Joda's. It is ignored.
        let alternatives = format
            .strip_prefix('8')
            .unwrap_or(format)
            .split("||")
            .map(Alternative::new);
        Ok(Self {
            source: format.into(),
            alternatives: alternatives.collect::<Result<_>>()?,
            is_standard: format == STANDARD || format == STANDARD_NANOS,
        })
    }

    /// Returns the default format of `date` fields.
    pub fn standard() -> &'static Self {
        static FORMAT: LazyLock<DateFormat> = LazyLock::new(|| DateFormat::built_in(STANDARD));
        &FORMAT
    }

    /// Returns the default format of `date_nanos` fields.
    pub fn standard_nanos() -> &'static Self {
        static FORMAT: LazyLock<DateFormat> =
            LazyLock::new(|| DateFormat::built_in(STANDARD_NANOS));
        &FORMAT
    }

    fn built_in(format: &'static str) -> Self {
        Self::new(format).expect("built-in date formats are valid")
    }

    pub fn as_str(&self) -> &str {
        &self.source
    }

    /// Prints an instant that is given in nanoseconds since the epoch.
    pub fn format(&self, instant: Nanos, zone: &TimeZone) -> String {
        match &self.alternatives[0] {
            Alternative::Epoch { unit_digits } => print_epoch(instant, *unit_digits),
            Alternative::Pattern { printer, .. } => print::print(printer, instant, zone),
        }
    }

    pub fn format_millis(&self, millis: i64, zone: &TimeZone) -> String {
        self.format(Nanos::from(millis) * NANOS_PER_MILLI, zone)
    }

    /// Parses a date into nanoseconds since the epoch. `zone` applies if the text has no time zone.
    ///
    /// With `round_up`, missing parts of the time get their largest values. A missing month or day
    /// is 1, even with `round_up`.
    pub fn parse(&self, text: &str, zone: &TimeZone, round_up: bool) -> Result<Nanos> {
        let instant = self
            .alternatives
            .iter()
            .find_map(|alternative| alternative.read(text, zone, round_up));
        instant.ok_or_else(|| {
            parse_error(format!(
                "[{text:.100}] is not a date in the format [{}]",
                self.source
            ))
        })
    }

    /// Parses a value of a `date` field into milliseconds since the epoch.
    pub fn parse_millis(&self, text: &str) -> Result<i64> {
        if self.is_standard
            && let Some(millis) = fast_path::standard_millis(text)
        {
            return Ok(millis);
        }
        let millis = self
            .parse(text, &TimeZone::UTC, false)?
            .div_euclid(NANOS_PER_MILLI);
        millis
            .try_into()
            .map_err(|_| parse_error(format!("the date [{text:.100}] is out of range")))
    }

    /// Parses a value of a `date_nanos` field into nanoseconds since the epoch.
    pub fn parse_nanos(&self, text: &str) -> Result<i64> {
        let nanos = i64::try_from(self.parse(text, &TimeZone::UTC, false)?).ok();
        nanos.filter(|nanos| *nanos >= 0).ok_or_else(|| {
            Error::illegal_argument(format!(
                "[{text:.100}] is outside the years 1970 to 2262, which [date_nanos] holds"
            ))
        })
    }

    /// Parses a date or `now`, optionally followed by date math, as in `now-1d/d` or
    /// `2024-01-31||+1M`.
    pub fn parse_math(
        &self,
        text: &str,
        now_millis: i64,
        zone: &TimeZone,
        round_up: bool,
    ) -> Result<Nanos> {
        let (anchor, steps) = match (text.strip_prefix("now"), text.split_once("||")) {
            (Some(steps), _) => (Nanos::from(now_millis) * NANOS_PER_MILLI, steps),
            (None, Some((date, steps))) => (self.parse(date, zone, false)?, steps),
            (None, None) => return self.parse(text, zone, round_up),
        };
        math::apply(anchor, steps, zone, round_up).map_err(|problem| {
            parse_error(format!("[{text:.100}] is not valid date math: {problem}"))
        })
    }

    /// Parses a date that a request gives as a JSON number. A custom format, such as `yyyyMMdd`, is
    /// tried first. If it does not match, or if this is a default format, the number is read as
    /// milliseconds since the epoch.
    pub(crate) fn parse_number(
        &self,
        text: &str,
        zone: &TimeZone,
        round_up: bool,
    ) -> Result<Nanos> {
        match (
            self.parse(text, zone, round_up),
            EPOCH_MILLIS.read(text, zone, round_up),
        ) {
            (Ok(instant), _) if !self.is_standard => Ok(instant),
            (by_format, as_millis) => as_millis.map_or(by_format, Ok),
        }
    }
}

impl PartialEq for DateFormat {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl FromJson<'_> for DateFormat {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        Self::new(&String::from_json(name, value)?)
    }
}

impl Alternative {
    fn new(format: &str) -> Result<Self> {
        match format {
            "epoch_millis" => return Ok(EPOCH_MILLIS),
            "epoch_second" => return Ok(Self::Epoch { unit_digits: 9 }),
            _ if format.trim().is_empty() => {
                return Err(Error::illegal_argument("a date format cannot be blank"));
            }
            _ => {}
        }
        if let Some((reader, printer)) = named::compile(format) {
            return Ok(Self::Pattern { reader, printer });
        }
        let items = pattern::compile(format, Dialect::Java).map_err(|problem| {
            let nearest = json::suggestion(format, named::names());
            Error::illegal_argument(format!(
                "[{format}] is not a date format: {problem}{nearest}"
            ))
        })?;
        Ok(Self::Pattern {
            reader: items.clone(),
            printer: items,
        })
    }

    fn read(&self, text: &str, zone: &TimeZone, round_up: bool) -> Option<Nanos> {
        match self {
            Self::Pattern { reader, .. } => parse::parse(reader, text, zone, round_up),
            Self::Epoch { unit_digits } => {
                let unit = Nanos::pow(10, *unit_digits);
                let instant = IntegerPart::parse_scaled(text, (*unit_digits).into())?.value;
                i64::try_from(instant / unit).ok()?;
                let fills_unit = round_up && !text.contains('.');
                Some(if fills_unit {
                    instant + unit - 1
                } else {
                    instant
                })
            }
        }
    }
}

fn print_epoch(instant: Nanos, unit_digits: u32) -> String {
    let sign = if instant < 0 { "-" } else { "" };
    let (magnitude, unit) = (instant.unsigned_abs(), 10_u128.pow(unit_digits));
    let width = unit_digits as usize;
    let text = format!("{sign}{}.{:0width$}", magnitude / unit, magnitude % unit);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

fn parse_error(reason: String) -> Error {
    Error::new(ErrorKind::ValueParsing, reason)
}

/// A date format is serialised as its text, and compiled again when it is read.
impl Serialize for DateFormat {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.as_str().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for DateFormat {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::new(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
