//! `top_metrics`: some values of the best documents of each bucket.

use reckon_base::json::{Object, suggestion};
use reckon_base::{Error, Result};
use reckon_values::tuple;
use reckon_values::tuple::Place;
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition, positive};
use crate::request::Parser;
use crate::request::sort::Sort;
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TopMetrics {
    pub sort: Sort,
    pub size: usize,
    /// Never empty.
    pub metrics: Vec<TopMetric>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TopMetric {
    pub name: String,
    pub source: ValuesSource,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let sort = Sort::parse(Some(body.require("sort")?), parser)?;
    let listed: Vec<Object<'_>> = body.require("metrics")?;
    if listed.is_empty() {
        return Err(Error::illegal_argument(
            "[metrics] of [top_metrics] is empty; it takes entries like {\"field\": \"price\"}",
        ));
    }
    let metrics = listed
        .into_iter()
        .map(|options| TopMetric::parse(options, parser));
    Ok(AggregationKind::TopMetrics(TopMetrics {
        sort,
        size: positive(body, "size")?.unwrap_or(1),
        metrics: metrics.collect::<Result<_>>()?,
    }))
}

impl TopMetric {
    fn parse(mut options: Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let metric = Self {
            name: options.require("field")?,
            source: ValuesSource::parse(&mut options, Accepts::Keys, parser)?,
        };
        options.finish()?;
        Ok(metric)
    }
}

impl TopMetrics {
    /// The layout of the tuple that holds one document's metrics.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.metrics
            .iter()
            .map(|metric| Place::ascending(metric.source.kind()))
    }

    /// The position of the metric that a path names, or why it is not one value for each bucket.
    pub fn pick(&self, property: Option<&str>) -> Result<usize, String> {
        if self.size > 1 {
            return Err("has several rows; give it a [size] of 1".to_owned());
        }
        let names = || self.metrics.iter().map(|metric| metric.name.as_str());
        let position = match property {
            None if self.metrics.len() == 1 => 0,
            None => return Err("has several metrics; name one".to_owned()),
            Some(name) => names()
                .position(|known| known == name)
                .ok_or_else(|| format!("has no metric [{name}]{}", suggestion(name, names())))?,
        };
        Ok(position)
    }

    pub fn is_number(&self, position: usize) -> bool {
        self.metrics[position].source.kind() != ValueKind::Bytes
    }

    /// One metric that is no number out of a document's tuple, as bytes that sort as it does.
    pub fn bytes(&self, values: &[u8], position: usize) -> Result<Option<Vec<u8>>> {
        let mut values = tuple::decode(self.places().take(position + 1), values)?;
        Ok(match values.pop() {
            Some(Some(Scalar::Bytes(bytes))) => Some(bytes),
            _ => None,
        })
    }

    /// One metric out of a document's tuple; NaN if it has no such number.
    pub fn number(&self, values: &[u8], position: usize) -> Result<f64> {
        let values = tuple::decode(self.places().take(position + 1), values)?;
        let value_type = &self.metrics[position].source.value_type;
        Ok(match values.last() {
            Some(Some(Scalar::Long(stored))) => value_type.load_whole(*stored) as f64,
            Some(Some(Scalar::Double(number))) => *number,
            _ => f64::NAN,
        })
    }
}
