//! `rate`, `t_test` and `weighted_avg`, which each give one number.

use reckon_base::Result;
use reckon_query::partial::numbers;
use reckon_values::format::ValueFormat;
use reckon_values::value::Scalar;

use super::{Reduced, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(
    type_name: &'static str,
    format: Option<&ValueFormat>,
    source: Source<'_>,
) -> Result<Reduced> {
    let value = numbers::read(
        &source.aggregation.kind,
        0,
        source.partial,
        source.row,
        source.parent_key,
    )?;
    let text = format
        .filter(|_| value.is_finite())
        .map(|format| format.to_text(&Scalar::Double(value)));
    let members = Members::default()
        .number("value", value)
        .optional("value_as_string", text);
    Ok((type_name, Body::Metric(members)))
}
