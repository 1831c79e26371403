//! `auto_date_histogram`: the finest calendar interval that gives no more than so many buckets.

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
    /// From `minimum_interval` up.
    /// The position in [`LADDER`] of the `minimum_interval`.
    finest: usize,
}

/// A calendar unit, and how many of them a bucket may take.
#[derive(Debug)]
struct Rung {
    name: &'static str,
    symbol: char,
    unit: Unit,
    mean_millis: u64,
    multiples: &'static [u64],
}

const YEARS: Rung = Rung::new(
    "year",
    'y',
    Unit::Year,
    31_556_952_000,
    &[1, 5, 10, 20, 50, 100],
);

static LADDER: [Rung; 6] = [
    Rung::new("second", 's', Unit::Second, 1000, &[1, 5, 10, 30]),
    Rung::new("minute", 'm', Unit::Minute, 60_000, &[1, 5, 10, 30]),
    Rung::new("hour", 'h', Unit::Hour, 3_600_000, &[1, 3, 12]),
    Rung::new("day", 'd', Unit::Day, 86_400_000, &[1, 7]),
    Rung::new("month", 'M', Unit::Month, 2_629_746_000, &[1, 3]),
    YEARS,
];

impl Rung {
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

/// Buckets of several units each, from the unit that holds the earliest value.
pub struct Division {
    rung: &'static Rung,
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
        // The middle of a unit of mean length lies within the true one, so no calendar is walked.
        let mean = self.rung.mean_millis;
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

    /// Such as `7d`.
    pub fn label(&self) -> String {
        format!("{}{}", self.multiple, self.rung.symbol)
    }
}

impl AutoDateHistogram {
    pub fn divide(&self, earliest: i64, latest: i64) -> Division {
        let wanted = self.buckets as u64;
        for rung in LADDER.iter().skip(self.finest) {
            let division = self.by_single_units(rung, earliest, latest);
            let least = division.units.div_ceil(wanted);
            if let Some(&multiple) = rung.multiples.iter().find(|each| **each >= least) {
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

    /// The interval that is reported where there are no values.
    pub fn finest_label(&self) -> String {
        self.divide(0, 0).label()
    }

    fn by_single_units(&self, rung: &'static Rung, earliest: i64, latest: i64) -> Division {
        let rounding = Rounding {
            interval: Interval::Calendar(rung.unit),
            zone: self.source.time_zone.clone().unwrap_or(TimeZone::UTC),
            offset: 0,
        };
        let first = rounding.round(earliest);
        let length = rounding.round(latest).abs_diff(first);
        Division {
            units: (length + rung.mean_millis / 2) / rung.mean_millis + 1,
            multiple: 1,
            rung,
            rounding,
            first,
        }
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let names: Vec<_> = LADDER.iter().map(|rung| rung.name).zip(0..).collect();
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
