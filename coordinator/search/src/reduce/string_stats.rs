//! `string_stats`.

use reckon_base::Result;
use reckon_messages::shard::Characters;
use reckon_query::partial::{PartialState, characters};
use reckon_query::request::aggregation::string_stats::StringStats;
use serde_json::Value;

use super::{Reduced, Reduction, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &StringStats,
    source: Source<'_>,
) -> Result<Reduced> {
    let state = Characters::of(source.partial)?;
    let [count, min, max, mean, entropy] = characters::string_stats(state, source.row);
    let whole = |length: f64| length.is_finite().then_some(length as u64);
    let mut members = Members::default()
        .json("count", count as u64)
        .json("min_length", whole(min))
        .json("max_length", whole(max))
        .number("avg_length", mean)
        .number("entropy", entropy);
    if request.show_distribution {
        let mut shares: Vec<_> = characters::shares(state, source.row).collect();
        reduction.charge_entries(shares.len())?;
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        members = members.json("distribution", Value::from_iter(shares));
    }
    Ok(("string_stats", Body::Metric(members)))
}
