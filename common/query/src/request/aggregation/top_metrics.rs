//! `top_metrics` returns some field values from the best documents of each bucket.

use reckon_base::json::{Object, suggestion};
use reckon_base::{Error, Result};
use reckon_values::tuple;
use reckon_values::tuple::Place;
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::metric::{
    AcrossShards, Column, Metric, MetricResult, MetricValue, ResultContext, Row, Rows, json_double,
};
use super::{AggregationKind, Definition, Description, positive};
use crate::partial::hits::Hit;
use crate::request::Parser;
use crate::request::sort::{Sort, SortBy, SortKey};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TopMetrics {
    pub sort: Sort,
    pub size: usize,
    /// There is at least one metric.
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
    /// Returns the layout of the tuple that holds one document's metrics.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.metrics
            .iter()
            .map(|metric| Place::ascending(metric.source.kind()))
    }

    /// Returns the position of the metric that a path's property selects. If the property does not
    /// select exactly one value for each bucket, the error says why.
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

    /// Reads the non-numeric metric at `position` from `values`, which encodes all metrics of one
    /// document. The returned bytes sort in the same order as the metric.
    pub fn bytes(&self, values: &[u8], position: usize) -> Result<Option<Vec<u8>>> {
        let mut values = tuple::decode(self.places().take(position + 1), values)?;
        Ok(match values.pop() {
            Some(Some(Scalar::Bytes(bytes))) => Some(bytes),
            _ => None,
        })
    }

    /// Reads the numeric metric at `position` from `values`, which encodes all metrics of one
    /// document. Returns NaN if the document has no value for it.
    pub fn number(&self, values: &[u8], position: usize) -> Result<f64> {
        let values = tuple::decode(self.places().take(position + 1), values)?;
        let value_type = &self.metrics[position].source.value_type;
        Ok(match values.last() {
            Some(Some(Scalar::Long(stored))) => value_type.decode_integer(*stored) as f64,
            Some(Some(Scalar::Double(number))) => *number,
            _ => f64::NAN,
        })
    }
}

pub(super) fn describe(request: &TopMetrics) -> Description<'_> {
    Description::metric("top_metrics", request)
}

impl Metric for TopMetrics {
    fn result(&self, row: Row<'_>, _context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let hits: Vec<Hit<'_>> = Hit::all_of(row.state()?, row.index).collect();
        let top = hits.iter().map(|hit| hit_json(self, hit));
        let mut result = MetricResult::default().with_json("top", top.collect::<Result<Vec<_>>>()?);
        for metric in &self.metrics {
            if let Ok(position) = self.pick(Some(&metric.name))
                && self.is_number(position)
            {
                let number = hits
                    .first()
                    .map_or(Ok(f64::NAN), |best| self.number(best.values, position))?;
                result = result.with(metric.name.clone(), MetricValue::Hidden(number));
            }
        }
        Ok(result)
    }

    fn check_order(&self, name: &str, property: Option<&str>) -> Result<(), String> {
        self.pick(property)
            .map(drop)
            .map_err(|cause| format!("[{name}] {cause}"))
    }

    fn column(&self, property: Option<&str>, rows: Rows<'_>) -> Result<Column> {
        let (state, position) = (rows.state()?, self.pick(property).unwrap_or_default());
        let best_hits = rows.range.map(|row| Hit::all_of(state, row).next());
        if self.is_number(position) {
            let numbers = best_hits
                .map(|best| best.map_or(Ok(f64::NAN), |best| self.number(best.values, position)));
            numbers.collect::<Result<_>>().map(Column::Numbers)
        } else {
            let terms = best_hits
                .map(|best| best.map_or(Ok(None), |best| self.bytes(best.values, position)));
            terms.collect::<Result<_>>().map(Column::Terms)
        }
    }

    fn across_shards(&self, property: Option<&str>) -> Option<AcrossShards> {
        self.is_number(self.pick(property).ok()?)
            .then_some(AcrossShards::FromOneShard)
    }
}

/// Returns the sort values and the metrics of one document.
fn hit_json(request: &TopMetrics, hit: &Hit<'_>) -> Result<Value> {
    let sorted = tuple::decode(request.sort.places(), hit.sort_key)?;
    let sort: Vec<Value> = request
        .sort
        .keys
        .iter()
        .zip(sorted)
        .map(sort_value)
        .collect();
    let mut metrics = Map::new();
    for (metric, value) in request
        .metrics
        .iter()
        .zip(tuple::decode(request.places(), hit.values)?)
    {
        let shown = value.map(|value| metric.source.format.to_json(&value));
        metrics.insert(metric.name.clone(), shown.into());
    }
    Ok(json!({"sort": sort, "metrics": metrics}))
}

/// Converts a sort value to JSON. Unlike in the sort values of hits, dates are always formatted,
/// and floats keep all the digits of a double.
fn sort_value((key, value): (&SortKey, Option<Scalar>)) -> Value {
    match (&key.by, value) {
        (_, None) => Value::Null,
        (SortBy::Field(sort), Some(value)) if sort.is_absent_date(&value) => Value::Null,
        (SortBy::Field(sort), Some(value)) => sort.format.to_json(&value),
        (_, Some(Scalar::Long(doc))) => doc.into(),
        (_, Some(score)) => json_double(score.as_f64().unwrap_or_default()),
    }
}
