//! Reduces `range`, `date_range`, `ip_range` and `geo_distance`.

use reckon_base::Result;
use reckon_query::request::aggregation::range::{Measure, Range, Ranges};
use reckon_values::format::java_double;
use reckon_values::value::Scalar;

use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Ranges,
    source: Source<'_>,
) -> Result<BucketList> {
    // In an empty bucket that fills a histogram's gap, Elasticsearch lists no buckets for
    // `ip_range`, although it does for the other kinds of range.
    let is_omitted = reduction.is_in_gap && matches!(request.measure, Measure::Addresses);
    let ranges = if is_omitted {
        &[]
    } else {
        request.ranges.as_slice()
    };
    let members = ranges.iter().map(|range| members(request, range));
    reduction.listed(source, members, request.keyed)
}

fn members(request: &Ranges, range: &Range) -> Members {
    let key = range.key.clone().unwrap_or_else(|| key(request, range));
    let mut members = Members::default().key(key, !request.keyed);
    let least = matches!(request.measure, Measure::Distances(_)).then_some(Scalar::Double(0.0));
    let from = range.from.clone().or(least);
    for (name, end) in [("from", &from), ("to", &range.to)] {
        members = match end {
            Some(Scalar::Double(end)) => members.formatted(name, *end, &request.source),
            Some(address) => members.json(name, request.source.format.to_text(address)),
            None => members,
        };
    }
    members
}

/// Returns the default key of a range: `from-to`, with `*` for an open end. A distance cannot be
/// negative, so a lower end of 0 also counts as open.
fn key(request: &Ranges, range: &Range) -> String {
    let is_distance = matches!(request.measure, Measure::Distances(_));
    let from = range.from.as_ref();
    let from = from.filter(|from| !is_distance || **from != Scalar::Double(0.0));
    let [from, to] = [from, range.to.as_ref()].map(|end| match end {
        Some(Scalar::Double(end)) if !request.source.is_formatted => java_double(*end),
        Some(end) => request.source.format.to_text(end),
        None => "*".to_owned(),
    });
    format!("{from}-{to}")
}
