//! `auto_date_histogram` picks the finest calendar interval that results in at most `buckets`
//! buckets.

use reckon_base::Result;
use reckon_base::json::choice;
use reckon_values::format::TimeZone;
use reckon_values::rounding::{Interval, Rounding, Unit};
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition, Description, MultiBucket, positive};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AutoDateHistogram {
    pub source: ValuesSource,
    pub buckets: usize,
    /// The position of the `minimum_interval` in [`UNITS`].
    finest: usize,
}

/// A calendar unit, and the multiples of it that can be the length of a bucket.
#[derive(Debug)]
struct CalendarUnit {
    name: &'static str,
    symbol: char,
    unit: Unit,
    mean_millis: u64,
    multiples: &'static [u64],
}

const YEARS: CalendarUnit = CalendarUnit::new(
    "year",
    'y',
    Unit::Year,
    31_556_952_000,
    &[1, 5, 10, 20, 50, 100],
);

static UNITS: [CalendarUnit; 6] = [
    CalendarUnit::new("second", 's', Unit::Second, 1000, &[1, 5, 10, 30]),
    CalendarUnit::new("minute", 'm', Unit::Minute, 60_000, &[1, 5, 10, 30]),
    CalendarUnit::new("hour", 'h', Unit::Hour, 3_600_000, &[1, 3, 12]),
    CalendarUnit::new("day", 'd', Unit::Day, 86_400_000, &[1, 7]),
    CalendarUnit::new("month", 'M', Unit::Month, 2_629_746_000, &[1, 3]),
    YEARS,
];

impl CalendarUnit {
    const fn new(
        name: &'static str,
        symbol: char,
        unit: Unit,
        mean_millis: u64,
        multiples: &'static [u64],
    ) -> Self {
        Self {
            name,
            symbol,
            unit,
            mean_millis,
            multiples,
        }
    }
}

/// Divides time into buckets that are each `multiple` calendar units long. The first bucket starts
/// with the unit that contains the earliest value.
pub struct Division {
    calendar_unit: &'static CalendarUnit,
    rounding: Rounding,
    first: i64,
    units: u64,
    multiple: u64,
}

impl Division {
    pub fn bucket_count(&self) -> usize {
        self.units.div_ceil(self.multiple) as usize
    }

    pub fn starts(&self) -> Vec<i64> {
        // Calendar units vary in length, but the middle of the n-th unit of average length always
        // lies inside the real n-th unit. Rounding that instant down finds the start without
        // stepping through the calendar.
        let mean = self.calendar_unit.mean_millis;
        let start_of = |bucket: u64| {
            let middle = (bucket * self.multiple)
                .saturating_mul(mean)
                .saturating_add(mean / 2);
            self.rounding
                .round(self.first.saturating_add_unsigned(middle))
        };
        let mut starts = vec![self.first];
        starts.extend((1..self.bucket_count() as u64).map(start_of));
        starts.dedup();
        starts
    }

    /// Returns the interval as a reply shows it, such as `7d`.
    pub fn label(&self) -> String {
        format!("{}{}", self.multiple, self.calendar_unit.symbol)
    }
}

impl AutoDateHistogram {
    pub fn divide(&self, earliest: i64, latest: i64) -> Division {
        let wanted = self.buckets as u64;
        for calendar_unit in UNITS.iter().skip(self.finest) {
            let division = self.by_single_units(calendar_unit, earliest, latest);
            let least = division.units.div_ceil(wanted);
            if let Some(&multiple) = calendar_unit.multiples.iter().find(|each| **each >= least) {
                return Division {
                    multiple,
                    ..division
                };
            }
        }
        let division = self.by_single_units(&YEARS, earliest, latest);
        Division {
            multiple: division.units.div_ceil(wanted).next_multiple_of(100),
            ..division
        }
    }

    /// Returns the interval that a reply shows when there are no values.
    pub fn finest_label(&self) -> String {
        self.divide(0, 0).label()
    }

    fn by_single_units(
        &self,
        calendar_unit: &'static CalendarUnit,
        earliest: i64,
        latest: i64,
    ) -> Division {
        let rounding = Rounding {
            interval: Interval::Calendar(calendar_unit.unit),
            zone: self.source.time_zone.clone().unwrap_or(TimeZone::UTC),
            offset: 0,
        };
        let first = rounding.round(earliest);
        let length = rounding.round(latest).abs_diff(first);
        Division {
            units: (length + calendar_unit.mean_millis / 2) / calendar_unit.mean_millis + 1,
            multiple: 1,
            calendar_unit,
            rounding,
            first,
        }
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let names: Vec<_> = UNITS
        .iter()
        .map(|calendar_unit| calendar_unit.name)
        .zip(0..)
        .collect();
    let finest: usize = match body.raw("minimum_interval") {
        Some(value) => choice("minimum_interval", value, &names)?,
        None => 0,
    };
    Ok(AggregationKind::AutoDateHistogram(AutoDateHistogram {
        source: ValuesSource::parse(body, Accepts::Dates, parser)?,
        buckets: positive(body, "buckets")?.unwrap_or(10),
        finest,
    }))
}

pub(super) fn describe(request: &AutoDateHistogram) -> Description<'_> {
    Description {
        takes_one_round: false,
        is_histogram: true,
        ..Description::buckets(
            "auto_date_histogram",
            MultiBucket::AutoDateHistogram(request),
        )
    }
}
