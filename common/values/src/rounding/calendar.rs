//! The calendar units that dates can be rounded to.

use jiff::Timestamp;
use jiff::civil::date;
use jiff::tz::Offset;
use reckon_base::Result;
use reckon_base::json::{FromJson, mismatch};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::DAY;

/// The length of 400 years, after which the Gregorian calendar repeats.
const CYCLE: i64 = 146_097 * DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Unit {
    Second,
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

impl Unit {
    const NAMES: [(&str, &str, Self); 8] = [
        ("second", "1s", Self::Second),
        ("minute", "1m", Self::Minute),
        ("hour", "1h", Self::Hour),
        ("day", "1d", Self::Day),
        ("week", "1w", Self::Week),
        ("month", "1M", Self::Month),
        ("quarter", "1q", Self::Quarter),
        ("year", "1y", Self::Year),
    ];

    pub fn from_name(name: &str) -> Option<Self> {
        let found = Self::NAMES
            .iter()
            .find(|(long, short, _)| name == *long || name == *short);
        found.map(|(.., unit)| *unit)
    }

    /// Returns the greatest length of the unit in milliseconds, ignoring clock changes.
    pub fn longest(self) -> i64 {
        match self {
            Self::Second => 1000,
            Self::Minute => 60_000,
            Self::Hour => 3_600_000,
            Self::Day => DAY,
            Self::Week => 7 * DAY,
            Self::Month => 31 * DAY,
            Self::Quarter => 92 * DAY,
            Self::Year => 366 * DAY,
        }
    }

    pub(super) fn floor(self, local: i64) -> i64 {
        match self {
            // 1970-01-01 was a Thursday, three days after the start of its week.
            Self::Week => local - (local + 3 * DAY).rem_euclid(7 * DAY),
            Self::Month => floor_to_months(local, 1),
            Self::Quarter => floor_to_months(local, 3),
            Self::Year => floor_to_months(local, 12),
            Self::Second | Self::Minute | Self::Hour | Self::Day => {
                local - local.rem_euclid(self.longest())
            }
        }
    }
}

fn floor_to_months(local: i64, months: i8) -> i64 {
    let in_cycle = Timestamp::from_millisecond(local.rem_euclid(CYCLE)).unwrap_or_default();
    let day = Offset::UTC.to_datetime(in_cycle).date();
    let first = date(day.year(), day.month() - (day.month() - 1) % months, 1);
    local - local.rem_euclid(DAY) - i64::from(day.day_of_year() - first.day_of_year()) * DAY
}

impl FromJson<'_> for Unit {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let unit = value.as_str().and_then(Self::from_name);
        unit.ok_or_else(|| {
            mismatch(
                name,
                "one second, minute, hour, day, week, month, quarter or year",
                value,
            )
        })
    }
}
