//! `top_metrics`.

use reckon_base::Result;
use reckon_query::partial::hits::Hit;
use reckon_query::partial::{Hits, PartialState};
use reckon_query::request::aggregation::top_metrics::TopMetrics;
use reckon_query::request::sort::{SortBy, SortKey};
use reckon_values::tuple;
use reckon_values::value::Scalar;
use serde_json::{Map, Value, json};

use super::spelling::double;
use super::{Reduced, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(request: &TopMetrics, source: Source<'_>) -> Result<Reduced> {
    let best: Vec<Hit<'_>> = Hit::all_of(Hits::of(source.partial)?, source.row).collect();
    let rows = best.iter().map(|hit| row(request, hit));
    let mut members = Members::default().json("top", rows.collect::<Result<Vec<_>>>()?);
    for metric in &request.metrics {
        if let Ok(position) = request.pick(Some(&metric.name))
            && request.is_number(position)
        {
            let number = best.first().map(|hit| request.number(hit.values, position));
            members = members.hidden(metric.name.clone(), number.transpose()?.unwrap_or(f64::NAN));
        }
    }
    Ok(("top_metrics", Body::Metric(members)))
}

fn row(request: &TopMetrics, hit: &Hit<'_>) -> Result<Value> {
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

/// Unlike those of hits, dates are spelled out and floating numbers have all their digits.
fn sort_value((key, value): (&SortKey, Option<Scalar>)) -> Value {
    match (&key.by, value) {
        (_, None) => Value::Null,
        (SortBy::Field(sort), Some(value)) if sort.is_absent_date(&value) => Value::Null,
        (SortBy::Field(sort), Some(value)) => sort.format.to_json(&value),
        (_, Some(Scalar::Long(doc))) => doc.into(),
        (_, Some(score)) => double(score.as_f64().unwrap_or_default()),
    }
}
