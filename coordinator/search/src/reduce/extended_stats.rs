//! `extended_stats`.

use reckon_base::Result;
use reckon_messages::shard::Spread;
use reckon_query::partial::PartialState;
use reckon_query::partial::variance::Sample;
use reckon_query::request::aggregation::extended_stats::{ExtendedStats, NUMBERS};
use reckon_values::value::Scalar;
use serde_json::Value;

use super::spelling::double;
use super::{Reduced, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(request: &ExtendedStats, source: Source<'_>) -> Result<Reduced> {
    let sample = Sample::at(Spread::of(source.partial)?, source.row);
    let spell = |number| request.source.spelled(&Scalar::Double(number));
    Ok((
        "extended_stats",
        Body::Metric(members(&sample, request.sigma, spell)),
    ))
}

/// The reply for a sample. `spell` gives the text of a number, if there is a format.
pub fn members(sample: &Sample, sigma: f64, spell: impl Fn(f64) -> Option<String>) -> Members {
    let is_empty = sample.count == 0;
    let shown = |number| {
        if is_empty {
            Value::Null
        } else {
            double(number)
        }
    };
    let text = |number: f64| match spell(number).filter(|_| !is_empty)? {
        text if number.is_finite() => Some(Value::from(text)),
        _ => Some(double(number)),
    };

    let mut members = Members::default().json("count", sample.count);
    let mut bounds = Vec::new();
    for (name, number) in NUMBERS
        .into_iter()
        .zip(sample.extended_stats(sigma))
        .skip(1)
    {
        if name.starts_with("std_upper") || name.starts_with("std_lower") {
            bounds.push((name.trim_start_matches("std_"), number));
            members = members.hidden(name, number);
            continue;
        }
        members = if number.is_finite() || is_empty {
            members.number(name, number)
        } else {
            members.json(name, double(number))
        };
        if let Some(text) = text(number) {
            members = members.json(format!("{name}_as_string"), text);
        }
    }
    let numbers: Value = bounds
        .iter()
        .map(|(name, number)| (*name, shown(*number)))
        .collect();
    let texts: Option<Value> = bounds
        .iter()
        .map(|(name, number)| Some((*name, text(*number)?)))
        .collect();
    members
        .json("std_deviation_bounds", numbers)
        .optional("std_deviation_bounds_as_string", texts)
}
