//! `avg_bucket`, `max_bucket` and the other pipelines that summarize the buckets of a sibling
//! aggregation.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::path::BucketsPath;
use super::{GapPolicy, NumberFormat, PipelineKind};
use crate::request::Parser;
use crate::request::aggregation::quantiles::read_percents;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub path: BucketsPath,
    pub gap_policy: GapPolicy,
    pub format: NumberFormat,
    pub measure: Measure,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Measure {
    Avg,
    ExtendedStats { sigma: f64 },
    Max,
    Min,
    Percentiles { percents: Vec<f64>, keyed: bool },
    Stats,
    Sum,
}

pub(super) fn parse(body: &mut Object<'_>, measure: Measure) -> Result<PipelineKind> {
    Ok(PipelineKind::Summary(Summary {
        path: body.require("buckets_path")?,
        gap_policy: GapPolicy::read(body)?,
        format: NumberFormat::read(body)?,
        measure,
    }))
}

pub(super) fn parse_extended_stats(
    body: &mut Object<'_>,
    _: &mut Parser<'_>,
) -> Result<PipelineKind> {
    let sigma = body.get_or("sigma", 2.0)?;
    if sigma < 0.0 {
        return Err(Error::illegal_argument(format!(
            "[sigma] cannot be negative, but is [{sigma}]"
        )));
    }
    parse(body, Measure::ExtendedStats { sigma })
}

pub(super) fn parse_percentiles(body: &mut Object<'_>, _: &mut Parser<'_>) -> Result<PipelineKind> {
    let percents = read_percents(body)?;
    let keyed = body.get_or("keyed", true)?;
    parse(body, Measure::Percentiles { percents, keyed })
}
