//! `min`, `max`, `sum`, `avg`, `value_count` and `stats`.

use reckon_base::Result;
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stats {
    pub statistic: Statistic,
    pub source: ValuesSource,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Statistic {
    Count,
    Min,
    Max,
    Avg,
    Sum,
    All,
}

impl Statistic {
    /// The members of a `stats` reply, in its order.
    pub const NAMED: [(&str, Self); 5] = [
        ("count", Self::Count),
        ("min", Self::Min),
        ("max", Self::Max),
        ("avg", Self::Avg),
        ("sum", Self::Sum),
    ];
}

impl Stats {
    /// The one number that a path's property, such as the `avg` of `price.avg`, picks.
    pub fn pick(&self, property: Option<&str>) -> Option<Statistic> {
        match (self.statistic, property) {
            (Statistic::All, property) => {
                let named = Statistic::NAMED
                    .iter()
                    .find(|(name, _)| Some(*name) == property);
                named.map(|(_, statistic)| *statistic)
            }
            (only, None | Some("value")) => Some(only),
            _ => None,
        }
    }
}

pub(super) fn parse(
    definition: &mut Definition<'_, '_>,
    statistic: Statistic,
) -> Result<AggregationKind> {
    let accepts = match statistic {
        Statistic::Count => Accepts::Countable,
        _ => Accepts::Numbers,
    };
    let source =
        ValuesSource::parse_or_histograms(&mut definition.body, accepts, definition.parser)?;
    Ok(AggregationKind::Stats(Stats { statistic, source }))
}
