//! `string_stats` returns the lengths of strings and the entropy of their characters.

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::metric::{MetricResult, ResultContext, Row, SimpleMetric, ValueSpec};
use super::{AggregationKind, Definition, Description};
use crate::partial::characters;
use crate::request::values::{Accepts, ValuesSource};

/// The names of this metric's values, for programs written against the first release. An `order` or
/// a `buckets_path` finds a value through `VALUES` instead.
pub const NUMBERS: [&str; 5] = ValueSpec::names(StringStats::VALUES);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StringStats {
    pub source: ValuesSource,
    pub show_distribution: bool,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    let source = ValuesSource::parse(body, Accepts::Keys, definition.parser)?;
    if !source.value_type.is_string() {
        return Err(Error::illegal_argument(format!(
            "[string_stats] needs strings, but [{}] is [{}]",
            source.field.as_deref().unwrap_or("script"),
            source.value_type.name()
        )));
    }
    Ok(AggregationKind::StringStats(StringStats {
        source,
        show_distribution: body.get_or("show_distribution", false)?,
    }))
}

pub(super) fn describe(request: &StringStats) -> Description<'_> {
    Description::metric("string_stats", request)
}

impl SimpleMetric for StringStats {
    const VALUES: &[ValueSpec] = &[
        ValueSpec::count("count"),
        ValueSpec::integer("min_length"),
        ValueSpec::integer("max_length"),
        ValueSpec::number("avg_length"),
        ValueSpec::number("entropy"),
    ];

    fn number(&self, position: usize, row: Row<'_>) -> Result<f64> {
        Ok(characters::string_stats(row.state()?, row.index)[position])
    }

    fn build_result(&self, row: Row<'_>, context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let state = row.state()?;
        let mut result = MetricResult::default();
        for (spec, number) in Self::VALUES
            .iter()
            .zip(characters::string_stats(state, row.index))
        {
            result = spec.append(result, number, None);
        }
        if !self.show_distribution {
            return Ok(result);
        }
        let mut shares: Vec<_> = characters::shares(state, row.index).collect();
        context.charge_json_entries(shares.len())?;
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(result.with_json("distribution", Value::from_iter(shares)))
    }
}
