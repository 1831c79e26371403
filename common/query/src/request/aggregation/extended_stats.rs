//! `extended_stats`: `stats` with variances and standard deviations.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, ValuesSource};

/// As paths name them, in the order of the reply.
pub const NUMBERS: [&str; 18] = [
    "count",
    "min",
    "max",
    "avg",
    "sum",
    "sum_of_squares",
    "variance",
    "variance_population",
    "variance_sampling",
    "std_deviation",
    "std_deviation_population",
    "std_deviation_sampling",
    "std_upper",
    "std_lower",
    "std_upper_population",
    "std_lower_population",
    "std_upper_sampling",
    "std_lower_sampling",
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExtendedStats {
    pub source: ValuesSource,
    /// How many standard deviations the bounds are from the mean.
    pub sigma: f64,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    Ok(AggregationKind::ExtendedStats(ExtendedStats {
        source: ValuesSource::parse(body, Accepts::Numbers, definition.parser)?,
        sigma: sigma(body)?,
    }))
}

pub fn sigma(body: &mut Object<'_>) -> Result<f64> {
    let sigma: f64 = body.get_or("sigma", 2.0)?;
    if sigma < 0.0 || !sigma.is_finite() {
        return Err(Error::illegal_argument(format!(
            "[sigma] of [{}] must be a finite number of at least 0, but is [{sigma}]",
            body.name()
        )));
    }
    Ok(sigma)
}
