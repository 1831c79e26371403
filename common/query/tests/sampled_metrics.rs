//! How the results of metrics change under a `random_sampler`.

use reckon_base::Result;
use reckon_base::budget::MemoryBudget;
use reckon_query::partial::variance::Sample;
use reckon_query::partial::{PartialState, moments};
use reckon_query::request::aggregation::Output;
use reckon_query::request::aggregation::metric::{MetricResult, MetricValue, ResultContext, Row};
use reckon_query::request::{Environment, Parser, SearchRequest};
use serde_json::{Value, json};

/// Returns the metric's result for row 0 of `state`, scaled up from a sample of one half.
fn scaled(metric: &Value, state: impl PartialState) -> Result<MetricResult> {
    let body = json!({"aggs": {"days": {
        "date_histogram": {"field": "day", "calendar_interval": "day"},
        "aggs": {"m": metric},
    }}});
    let request = SearchRequest::parse(&body, &mut Parser::new(&mut Environment::at(0), &[]))?;
    let Output::Metric(metric) = request.aggregations[0].children[0].kind.describe().output else {
        panic!("{metric} is not a metric");
    };
    let mut context = ResultContext {
        charge: &mut MemoryBudget::new(1 << 20).charge(0)?,
        retains_distinct_values: false,
    };
    let (partial, key) = (state.into_partial(), b"".as_slice());
    let mut result = metric.result(Row::new(&partial, 0, &|_| key), &mut context)?;
    result.scale_up(0.5, metric.scaled_format());
    Ok(result)
}

#[test]
fn a_scaled_sum_keeps_its_formatted_text() -> Result<()> {
    let options = json!({"field": "n", "format": "0.00"});
    let spread = Sample::column(&[Sample::from_iter([1.0, 2.0])]);
    let rate = scaled(&json!({"rate": options}), spread.stats.clone().unwrap())?;
    let extended = scaled(&json!({"extended_stats": options}), spread)?;
    for (result, name, text) in [
        (&rate, "value", "6.00"),
        (&extended, "sum", "6.00"),
        (&extended, "sum_of_squares", "10.00"),
        (&extended, "avg", "1.50"),
    ] {
        assert_eq!(
            result.entry(name).unwrap().text.as_deref(),
            Some(&json!(text)),
            "{name}"
        );
    }
    Ok(())
}

#[test]
fn matrix_stats_scales_the_count_of_each_field() -> Result<()> {
    let mut state = moments::empty(1, 1);
    moments::absorb(&mut state, 0, moments::Row::of_one(&[3.0], &[0.0]));
    let result = scaled(&json!({"matrix_stats": {"fields": ["n"]}}), state)?;
    assert_eq!(result.number("doc_count"), Ok(2.0));
    let MetricValue::Json(fields) = &result.entry("fields").unwrap().value else {
        panic!("the fields are JSON");
    };
    assert_eq!(
        (&fields[0]["count"], &fields[0]["mean"]),
        (&json!(2), &json!(3.0))
    );
    Ok(())
}
