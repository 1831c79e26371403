//! `min`, `max`, `sum`, `avg` and `value_count` each return one statistic, and `stats` returns all
//! five.

use reckon_base::Result;
use reckon_values::format::ValueFormat;
use serde::{Deserialize, Serialize};

use super::metric::{
    AcrossShards, Column, Metric, MetricResult, ResultContext, Row, Rows, ValueSpec, no_such_value,
};
use super::{AggregationKind, Definition, Description};
use crate::partial::stats;
pub use crate::partial::stats::Statistic;
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stats {
    pub statistic: Statistic,
    pub source: ValuesSource,
}

impl Stats {
    /// Returns the statistic that a path's property selects, such as the `avg` of `price.avg`.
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
    let accepts = if statistic == Statistic::Count {
        Accepts::Countable
    } else {
        Accepts::Numbers
    };
    let source =
        ValuesSource::parse_or_histograms(&mut definition.body, accepts, definition.parser)?;
    Ok(AggregationKind::Stats(Stats { statistic, source }))
}

pub(super) fn describe(request: &Stats) -> Description<'_> {
    let type_name = match request.statistic {
        Statistic::Count => "value_count",
        Statistic::Min => "min",
        Statistic::Max => "max",
        Statistic::Avg => "avg",
        Statistic::Sum => "sum",
        Statistic::All => "stats",
    };
    Description::metric(type_name, request)
}

impl Metric for Stats {
    fn result(&self, row: Row<'_>, _context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let state = row.state()?;
        let only = [("value", self.statistic)];
        let is_all = self.statistic == Statistic::All;
        let named: &[_] = if is_all { &Statistic::NAMED } else { &only };
        // An empty `stats` has no `_as_string` text, not even for its sum of 0.
        let is_empty_stats = is_all && stats::count(state, row.index) == 0;
        let format = self.source.reply_format().filter(|_| !is_empty_stats);

        let mut result = MetricResult::default();
        for &(name, statistic) in named {
            let spec = match statistic {
                Statistic::Count => ValueSpec::count(name),
                Statistic::Sum => ValueSpec::sum(name),
                Statistic::Min | Statistic::Max | Statistic::Avg | Statistic::All => {
                    ValueSpec::number(name)
                }
            };
            result = spec.append(result, stats::value(state, statistic, row.index), format);
        }
        Ok(result)
    }

    fn check_order(&self, name: &str, property: Option<&str>) -> Result<(), String> {
        self.pick(property)
            .map(drop)
            .ok_or_else(|| no_such_value(name, property, "max"))
    }

    fn column(&self, property: Option<&str>, rows: Rows<'_>) -> Result<Column> {
        let statistic = self.pick(property).unwrap_or(self.statistic);
        Ok(Column::Numbers(stats::values(
            rows.state()?,
            statistic,
            rows.range,
        )))
    }

    fn across_shards(&self, property: Option<&str>) -> Option<AcrossShards> {
        self.pick(property).map(AcrossShards::Statistic)
    }

    fn scaled_format(&self) -> Option<&ValueFormat> {
        self.source.reply_format()
    }
}
