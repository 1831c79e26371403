//! `percentiles`, `percentile_ranks`, `median_absolute_deviation` and `boxplot`, which are all
//! read from a sketch of the values.

use std::sync::Arc;

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_values::sketch::{Method, Sketch};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::distribution::Distribution;
use super::metric::{
    Column, Metric, MetricResult, ResultContext, RetainedSketch, Row, Rows, no_such_value,
};
use super::{AggregationKind, Definition, Description};
use crate::partial::quantiles;
use crate::request::values::{Accepts, ValuesSource};

const DEFAULT_PERCENTS: [f64; 7] = [1.0, 5.0, 25.0, 50.0, 75.0, 95.0, 99.0];
const DEFAULT_COMPRESSION: f64 = 100.0;
const DEFAULT_DEVIATION_COMPRESSION: f64 = 1000.0;
const DEFAULT_DIGITS: u32 = 3;
const MAX_POINTS: usize = 10_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quantiles {
    pub source: ValuesSource,
    pub method: Method,
    pub report: Report,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Report {
    Boxplot,
    Deviation,
    Percentiles(Points),
    Ranks(Points),
}

/// The `percents` of a `percentiles`, or the `values` of a `percentile_ranks`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Points {
    /// The keys are in ascending order, without duplicates.
    pub keys: Vec<f64>,
    pub keyed: bool,
}

/// One number that can be read from a sketch.
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    Deviation,
    LowerWhisker,
    Percentile(f64),
    Rank(f64),
    UpperWhisker,
}

impl Reading {
    /// The values of a `boxplot`, in the order of the reply.
    pub const BOXPLOT: [(&str, Self); 7] = [
        ("min", Self::Percentile(0.0)),
        ("max", Self::Percentile(100.0)),
        ("q1", Self::Percentile(25.0)),
        ("q2", Self::Percentile(50.0)),
        ("q3", Self::Percentile(75.0)),
        ("lower", Self::LowerWhisker),
        ("upper", Self::UpperWhisker),
    ];

    pub fn of(self, sketch: &Sketch) -> f64 {
        match self {
            Self::Deviation => sketch.median_absolute_deviation(),
            Self::LowerWhisker => sketch.whiskers().0,
            Self::Percentile(percent) => sketch.percentile(percent),
            Self::Rank(value) => sketch.rank(value),
            Self::UpperWhisker => sketch.whiskers().1,
        }
    }
}

impl Quantiles {
    /// Returns the prefix that `typed_keys` puts before the name of a result.
    pub fn type_name(&self) -> &'static str {
        match (&self.report, self.method) {
            (Report::Boxplot, _) => "boxplot",
            (Report::Deviation, _) => "median_absolute_deviation",
            (Report::Percentiles(_), Method::Digest { .. }) => "tdigest_percentiles",
            (Report::Percentiles(_), Method::Hdr { .. }) => "hdr_percentiles",
            (Report::Ranks(_), Method::Digest { .. }) => "tdigest_percentile_ranks",
            (Report::Ranks(_), Method::Hdr { .. }) => "hdr_percentile_ranks",
        }
    }

    /// Returns the reading that a path's property selects, such as the `99.9` of `latency[99.9]`.
    pub fn pick(&self, property: Option<&str>) -> Option<Reading> {
        let number = || property?.parse().ok().filter(|key: &f64| key.is_finite());
        match self.report {
            Report::Boxplot => {
                let mut named = Reading::BOXPLOT.into_iter();
                named.find_map(|(name, reading)| (Some(name) == property).then_some(reading))
            }
            Report::Deviation => {
                matches!(property, None | Some("value")).then_some(Reading::Deviation)
            }
            Report::Percentiles(_) => number().filter(is_percent).map(Reading::Percentile),
            Report::Ranks(_) => number().map(Reading::Rank),
        }
    }
}

pub(super) fn parse_percentiles(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    let percents = read_percents(body)?;
    let points = Points::new(body, "percents", percents)?;
    let method = parse_method(body)?;
    with_source(definition, method, Report::Percentiles(points))
}

pub(crate) fn read_percents(body: &mut Object<'_>) -> Result<Vec<f64>> {
    let percents = not_null(body, "percents")?.unwrap_or_else(|| DEFAULT_PERCENTS.to_vec());
    if let Some(percent) = percents.iter().find(|percent| !is_percent(percent)) {
        return Err(Error::illegal_argument(format!(
            "[percents] lie between 0 and 100, and [{percent}] does not"
        )));
    }
    Ok(percents)
}

pub(super) fn parse_ranks(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    let values = body.require("values")?;
    let points = Points::new(body, "values", values)?;
    let method = parse_method(body)?;
    with_source(definition, method, Report::Ranks(points))
}

pub(super) fn parse_boxplot(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let method = parse_digest(&mut definition.body, DEFAULT_COMPRESSION)?;
    with_source(definition, method, Report::Boxplot)
}

pub(super) fn parse_deviation(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let method = parse_digest(&mut definition.body, DEFAULT_DEVIATION_COMPRESSION)?;
    if method == (Method::Digest { compression: 0.0 }) {
        return Err(Error::illegal_argument(
            "[compression] of [median_absolute_deviation] must be above 0",
        ));
    }
    with_source(definition, method, Report::Deviation)
}

fn with_source(
    definition: &mut Definition<'_, '_>,
    method: Method,
    report: Report,
) -> Result<AggregationKind> {
    let (body, parser) = (&mut definition.body, &mut *definition.parser);
    Ok(AggregationKind::Quantiles(Arc::new(Quantiles {
        source: ValuesSource::parse_or_histograms(body, Accepts::Numbers, parser)?,
        method,
        report,
    })))
}

impl Points {
    fn new(body: &mut Object<'_>, name: &str, mut keys: Vec<f64>) -> Result<Self> {
        if !(1..=MAX_POINTS).contains(&keys.len()) || !keys.iter().all(|key| key.is_finite()) {
            return Err(Error::illegal_argument(format!(
                "[{name}] takes 1 to {MAX_POINTS} finite numbers"
            )));
        }
        keys.sort_unstable_by(f64::total_cmp);
        keys.dedup();
        let keyed = body.get_or("keyed", true)?;
        Ok(Self { keys, keyed })
    }
}

fn parse_method(body: &mut Object<'_>) -> Result<Method> {
    let (method, options) = match (body.get("tdigest")?, body.get("hdr")?) {
        (None, None) => {
            return Ok(Method::Digest {
                compression: DEFAULT_COMPRESSION,
            });
        }
        (Some(mut options), None) => (parse_digest(&mut options, DEFAULT_COMPRESSION)?, options),
        (None, Some(mut options)) => (parse_hdr(&mut options)?, options),
        (Some(_), Some(_)) => {
            return Err(Error::illegal_argument(format!(
                "[{}] takes [tdigest] or [hdr], not both",
                body.name()
            )));
        }
    };
    options.finish()?;
    Ok(method)
}

fn parse_digest(options: &mut Object<'_>, default_compression: f64) -> Result<Method> {
    // The hint is validated and then ignored, because `default` and `high_accuracy` use the same
    // digest here.
    if let Some(hint) = options.get::<String>("execution_hint")? {
        let hints = [("default", ()), ("high_accuracy", ())];
        choice("execution_hint", &hint.to_lowercase().into(), &hints)?;
    }
    let compression = options.get_or("compression", default_compression)?;
    if compression < 0.0 || !compression.is_finite() {
        return Err(Error::illegal_argument(format!(
            "[compression] must be finite and not negative, but is [{compression}]"
        )));
    }
    Ok(Method::Digest { compression })
}

fn parse_hdr(options: &mut Object<'_>) -> Result<Method> {
    const KEY: &str = "number_of_significant_value_digits";
    let given: i64 = not_null(options, KEY)?.unwrap_or(DEFAULT_DIGITS.into());
    match u32::try_from(given) {
        Ok(digits) if digits <= Method::MAX_HDR_DIGITS => Ok(Method::Hdr { digits }),
        _ => Err(Error::illegal_argument(format!(
            "[{KEY}] goes from 0 to {}, but is [{given}]",
            Method::MAX_HDR_DIGITS
        ))),
    }
}

/// Reads an option that may be left out, but may not be `null`.
fn not_null<'a, T: FromJson<'a>>(body: &mut Object<'a>, key: &'static str) -> Result<Option<T>> {
    if body.rest().contains(&(key, &Value::Null)) {
        return Err(Error::parsing(format!("[{key}] cannot be null")));
    }
    body.get(key)
}

fn is_percent(number: &f64) -> bool {
    (0.0..=100.0).contains(number)
}

pub(super) fn describe(request: &Arc<Quantiles>) -> Description<'_> {
    Description::metric(request.type_name(), request)
}

// The `Arc` lets each bucket's result share the request. A pipeline needs the request to know what
// to read from the sketch that the result retains.
impl Metric for Arc<Quantiles> {
    fn result(&self, row: Row<'_>, context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let distribution = Distribution {
            request: Arc::clone(self),
            sketch: quantiles::sketch(row.state()?, self.method, row.index),
        };
        let sketch_bytes = distribution.sketch.heap_bytes();
        let result = distribution.to_result();
        let result = match self.report {
            // The sketch is kept, because a pipeline can merge it with others, or ask for a
            // percentile or a rank that the request does not list.
            Report::Percentiles(_) | Report::Ranks(_) => {
                result.with_sketch(RetainedSketch::Distribution(distribution))
            }
            Report::Boxplot | Report::Deviation => result,
        };
        context
            .charge
            .grow(sketch_bytes + result.estimated_bytes())?;
        Ok(result)
    }

    fn check_order(&self, name: &str, property: Option<&str>) -> Result<(), String> {
        self.pick(property)
            .map(drop)
            .ok_or_else(|| no_such_value(name, property, "max"))
    }

    fn column(&self, property: Option<&str>, rows: Rows<'_>) -> Result<Column> {
        let (state, reading) = (rows.state()?, self.pick(property));
        let sketches = rows
            .range
            .map(|row| quantiles::sketch(state, self.method, row));
        let numbers =
            sketches.map(|sketch| reading.map_or(f64::NAN, |reading| reading.of(&sketch)));
        Ok(Column::Numbers(numbers.collect()))
    }
}
