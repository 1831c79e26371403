//! `filter` has one bucket, which holds the documents that match a query.

use reckon_base::Result;
use serde_json::Value;

use super::{AggregationKind, Definition};
use crate::request::query::Query;

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let entries = definition.body.take_rest().into_iter();
    let query: Value = entries.map(|(kind, body)| (kind, body.clone())).collect();
    Ok(AggregationKind::Filter(Query::parse(
        "filter",
        &query,
        definition.parser,
    )?))
}
