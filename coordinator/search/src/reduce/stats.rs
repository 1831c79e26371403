//! `min`, `max`, `sum`, `avg`, `value_count` and `stats`.

use reckon_base::Result;
use reckon_query::partial::{self, PartialState, stats};
use reckon_query::request::aggregation::stats::{Statistic, Stats};

use super::{Reduced, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(request: &Stats, source: Source<'_>) -> Result<Reduced> {
    let state = partial::Stats::of(source.partial)?;
    let count = stats::count(state, source.row);
    let with = |members: Members, name, statistic| match statistic {
        Statistic::Count => members.json(name, count),
        // An empty `stats` spells nothing out, not even its sum.
        _ if request.statistic == Statistic::All && count == 0 => {
            members.number(name, stats::value(state, statistic, source.row))
        }
        _ => members.formatted(
            name,
            stats::value(state, statistic, source.row),
            &request.source,
        ),
    };
    let members = match request.statistic {
        Statistic::All => Statistic::NAMED
            .into_iter()
            .fold(Members::default(), |members, (name, each)| {
                with(members, name, each)
            }),
        only => with(Members::default(), "value", only),
    };
    let type_name = match request.statistic {
        Statistic::Count => "value_count",
        Statistic::Min => "min",
        Statistic::Max => "max",
        Statistic::Avg => "avg",
        Statistic::Sum => "sum",
        Statistic::All => "stats",
    };
    Ok((type_name, Body::Metric(members)))
}
