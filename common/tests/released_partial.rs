//! The aliases in `reckon_common::partial` behave as the first release did.

#![allow(deprecated)]

use reckon_common::partial::variance::Sample;
use reckon_common::partial::{Held, NO_ROW, numbers};
use reckon_common::request::{Environment, Parser, SearchRequest};
use reckon_common::{Result, json};

#[test]
fn a_metric_is_read_by_the_position_of_a_name() -> Result<()> {
    let body = json::parse(br#"{"aggs": {"m": {"extended_stats": {"field": "n"}}}}"#)?;
    let request = SearchRequest::parse(&body, &mut Parser::new(&mut Environment::at(0), &[]))?;
    let kind = &request.aggregations[0].kind;
    let partial = Sample::column(&[Sample::from_iter([1.0, 5.0])]).into_partial();

    let variance = kind.pick_number(Some("variance")).unwrap();
    assert_eq!(kind.number_names()[variance], "variance");
    assert_eq!(numbers::read(kind, variance, &partial, 0, &[])?, 4.0);
    assert!(numbers::read(kind, variance, &partial, NO_ROW, &[])?.is_nan());
    Ok(())
}
