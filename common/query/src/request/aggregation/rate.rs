//! `rate` divides a count or a sum by the length of the date bucket that it is in.

use reckon_base::json::{FromJson, choice};
use reckon_base::{Error, Result};
use reckon_values::format::ValueFormat;
use reckon_values::rounding::{Interval, Rounding, Unit};
use reckon_values::tuple;
use reckon_values::tuple::Place;
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::intervals::Intervals;
use super::metric::{Row, SimpleMetric, ValueSpec};
use super::stats::{Statistic, Stats};
use super::{Aggregation, AggregationKind, Definition, Description};
use crate::partial::stats;
use crate::request::values::{Accepts, ValuesSource, number_format};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rate {
    /// The values to sum or count. If this is `None`, documents are counted.
    pub amount: Option<Stats>,
    pub format: Option<ValueFormat>,
    unit: Option<Unit>,
    length: Length,
}

/// The length of a date bucket, measured in the rate's unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Length {
    /// Every bucket is this many units long.
    Units(f64),
    /// Buckets differ in length, as months do, so the length is computed from the bucket's key. The
    /// number is the length of the rate's unit in milliseconds.
    ByKey(DateBuckets, f64),
}

/// The date buckets that a `rate` is measured in. They belong to the nearest enclosing aggregation
/// that has date buckets.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct DateBuckets {
    rounding: Rounding,
    /// For a `composite`, this says how the parts of its key are encoded, up to and including the
    /// date. It is empty for a `date_histogram`, whose whole key is the date.
    places: Vec<Place>,
}

struct Mode(Statistic);

impl FromJson<'_> for Mode {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        choice(
            name,
            value,
            &[("sum", Statistic::Sum), ("value_count", Statistic::Count)],
        )
        .map(Self)
    }
}

impl Rate {
    pub fn statistic(&self) -> Statistic {
        self.amount
            .as_ref()
            .map_or(Statistic::Count, |amount| amount.statistic)
    }

    /// Returns the length of the parent bucket that has `key`, in the rate's unit. Returns NaN if
    /// the length depends on the date and the key has none.
    pub fn units_in_bucket(&self, key: &[u8]) -> Result<f64> {
        match &self.length {
            Length::Units(units) => Ok(*units),
            Length::ByKey(dates, unit_millis) => {
                Ok(dates.start_of(key)?.map_or(f64::NAN, |start| {
                    dates.rounding.next(start).saturating_sub(start) as f64 / unit_millis
                }))
            }
        }
    }

    fn length_under(&self, dates: &DateBuckets, is_parent: bool) -> Result<Length, &'static str> {
        let Some(unit) = self.unit else {
            return Ok(Length::Units(1.0));
        };
        let interval = dates.rounding.interval;
        let bucket_months = match interval {
            Interval::Calendar(unit) => months_in(unit),
            Interval::Fixed(_) => None,
        };
        let unit_millis = unit.longest() as f64;
        match (bucket_months, months_in(unit)) {
            (None, None) => Ok(Length::Units(interval.longest() as f64 / unit_millis)),
            (Some(bucket), Some(unit)) => Ok(Length::Units(bucket / unit)),
            (Some(_), None) if is_parent => Ok(Length::ByKey(dates.clone(), unit_millis)),
            (Some(_), None) => Err(
                "has a [unit] below a month, so it must be directly under its monthly, quarterly or yearly buckets",
            ),
            (None, Some(_)) => Err(
                "has a [unit] of a month or more, which needs a [calendar_interval] of a month or more",
            ),
        }
    }
}

impl DateBuckets {
    /// Returns `None` unless `kind` is a `date_histogram`, or a `composite` with exactly one date
    /// source.
    fn of(kind: &AggregationKind) -> Option<Self> {
        let of_dates = |intervals: &Intervals, places| match intervals {
            Intervals::Dates(rounding) => Some(Self {
                rounding: rounding.clone(),
                places,
            }),
            Intervals::Numbers(_) => None,
        };
        if let AggregationKind::Histogram(request) = kind {
            return of_dates(&request.intervals, Vec::new());
        }
        let AggregationKind::Composite(request) = kind else {
            return None;
        };
        let sources = request.sources.iter().enumerate();
        let mut found = sources.filter_map(|(position, source)| {
            of_dates(
                source.intervals.as_ref()?,
                request.places().take(position + 1).collect(),
            )
        });
        found.next().filter(|_| found.next().is_none())
    }

    fn start_of(&self, key: &[u8]) -> Result<Option<i64>> {
        let start = match self.places.as_slice() {
            [] => Scalar::from_key(ValueKind::Long, key),
            places => tuple::decode(places.iter().copied(), key)?.pop().flatten(),
        };
        Ok(start.and_then(|start| start.as_i64()))
    }
}

fn months_in(unit: Unit) -> Option<f64> {
    match unit {
        Unit::Month => Some(1.0),
        Unit::Quarter => Some(3.0),
        Unit::Year => Some(12.0),
        _ => None,
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let mode = body.get::<Mode>("mode")?;
    let amount = if body.raw("field").or(body.raw("script")).is_some() {
        Some(Stats {
            statistic: mode.map_or(Statistic::Sum, |mode| mode.0),
            source: ValuesSource::parse_or_histograms(body, Accepts::Numbers, parser)?,
        })
    } else if mode.is_some() {
        return Err(Error::illegal_argument(
            "[mode] of [rate] needs a [field] or a [script]",
        ));
    } else {
        None
    };
    Ok(AggregationKind::Rate(Box::new(Rate {
        amount,
        format: number_format(body)?,
        unit: body.get("unit")?,
        length: Length::Units(1.0),
    })))
}

/// Sets the bucket length of every `rate` in a request. This is a separate pass because a `rate` is
/// parsed before its parent.
pub(in crate::request) fn measure_buckets(aggregations: &mut [Aggregation]) -> Result<()> {
    measure_under(aggregations, None, false)
}

fn measure_under(
    aggregations: &mut [Aggregation],
    dates: Option<&DateBuckets>,
    is_parent: bool,
) -> Result<()> {
    for aggregation in aggregations {
        if let AggregationKind::Rate(rate) = &mut aggregation.kind {
            let length = dates
                .ok_or("must be under a [date_histogram], or a [composite] with exactly one [date_histogram] source")
                .and_then(|dates| rate.length_under(dates, is_parent));
            rate.length = length.map_err(|cause| {
                Error::illegal_argument(format!("the rate [{}] {cause}", aggregation.name))
            })?;
        }
        let own = DateBuckets::of(&aggregation.kind);
        measure_under(
            &mut aggregation.children,
            own.as_ref().or(dates),
            own.is_some(),
        )?;
    }
    Ok(())
}

pub(super) fn describe(request: &Rate) -> Description<'_> {
    Description::metric("rate", request)
}

impl SimpleMetric for Rate {
    const VALUES: &[ValueSpec] = &[ValueSpec::sum("value")];

    fn number(&self, _position: usize, row: Row<'_>) -> Result<f64> {
        let amount = stats::value(row.state()?, self.statistic(), row.index);
        // An empty bucket may have no key, and so no length to divide by.
        if amount == 0.0 {
            return Ok(0.0);
        }
        Ok(amount / self.units_in_bucket(row.parent_key())?)
    }

    fn format(&self) -> Option<&ValueFormat> {
        self.format.as_ref()
    }
}
