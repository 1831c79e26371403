//! `matrix_stats` returns the moments of several fields, and their covariances and correlations.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::metric::{MetricResult, ResultContext, Row, SimpleMetric, ValueSpec, json_double};
use super::{AggregationKind, Definition, Description};
use crate::partial::moments;
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MatrixStats {
    /// Each field's name and source, in the order of the reply.
    pub fields: Vec<(String, ValuesSource)>,
    pub mode: Mode,
}

/// How several values of a field in one document are reduced to a single number.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Mode {
    Avg,
    Min,
    Max,
    Sum,
    Median,
}

impl FromJson<'_> for Mode {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("avg", Self::Avg),
            ("min", Self::Min),
            ("max", Self::Max),
            ("sum", Self::Sum),
            ("median", Self::Median),
        ];
        choice(name, value, &choices)
    }
}

impl Mode {
    /// Reduces a document's values to one number. Returns `None` if there are no values.
    pub fn pick(self, values: &mut [f64]) -> Option<f64> {
        let last = values.len().checked_sub(1)?;
        values.sort_unstable_by(f64::total_cmp);
        Some(match self {
            Self::Avg => values.iter().sum::<f64>() / values.len() as f64,
            Self::Min => values[0],
            Self::Max => values[last],
            Self::Sum => values.iter().sum(),
            Self::Median => values[last / 2].midpoint(values[values.len() / 2]),
        })
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let mut names: Vec<String> = body.require("fields")?;
    if names.is_empty() {
        return Err(Error::illegal_argument(
            "[fields] of [matrix_stats] is empty",
        ));
    }
    names.sort_unstable();
    names.dedup();
    let table_size = (names.len() * 4).div_ceil(3).next_power_of_two().max(16);
    names.sort_by_cached_key(|name| java_hash(name) as usize % table_size);

    let missing = body.get::<&Map<String, Value>>("missing")?;
    let mut fields = Vec::with_capacity(names.len());
    for name in names {
        let options = json!({"field": name, "missing": missing.and_then(|all| all.get(&name))});
        let mut options = Object::new(body.name(), &options)?;
        fields.push((
            name,
            ValuesSource::parse(&mut options, Accepts::Numbers, parser)?,
        ));
    }
    Ok(AggregationKind::MatrixStats(MatrixStats {
        fields,
        mode: body.get_or("mode", Mode::Avg)?,
    }))
}

/// Hashes a name as Java's `HashMap` does. Elasticsearch lists the fields in the order of such a
/// map, and clients read them by position.
fn java_hash(name: &str) -> u32 {
    let units = name.encode_utf16();
    let hash = units.fold(0_u32, |hash, unit| {
        hash.wrapping_mul(31).wrapping_add(unit.into())
    });
    hash ^ (hash >> 16)
}

pub(super) fn describe(request: &MatrixStats) -> Description<'_> {
    Description::metric("matrix_stats", request)
}

impl SimpleMetric for MatrixStats {
    const VALUES: &[ValueSpec] = &[ValueSpec::count("doc_count")];

    fn number(&self, _position: usize, row: Row<'_>) -> Result<f64> {
        Ok(moments::Row::at(row.state()?, row.index).map_or(0.0, |moments| moments.count as f64))
    }

    fn build_result(&self, row: Row<'_>, context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let result = self.list_values(row, None)?;
        let Some(moments) = moments::Row::at(row.state()?, row.index) else {
            return Ok(result);
        };
        let fields = self.fields.iter().take(moments.means.len());
        let names: Vec<&str> = fields.map(|(name, _)| name.as_str()).collect();
        // Each field has eight entries, two of which are objects with an entry for every field.
        context.charge_json_entries(names.len() * (2 * names.len() + 8))?;
        let fields = (0..names.len()).map(|position| field_json(moments, &names, position));
        Ok(result.with_counted_items("fields", fields, "count"))
    }
}

/// Returns the statistics of the field at position `own` among `names`.
fn field_json(row: moments::Row<'_>, names: &[&str], own: usize) -> Value {
    let with_each = |measure: &dyn Fn(usize) -> f64| -> Value {
        let names = names.iter().enumerate();
        names
            .map(|(other, name)| (*name, json_double(measure(other))))
            .collect()
    };
    json!({
        "name": names[own],
        "count": row.count,
        "mean": json_double(row.means[own]),
        "variance": json_double(row.covariance(own, own)),
        "skewness": json_double(row.skewness(own)),
        "kurtosis": json_double(row.kurtosis(own)),
        "covariance": with_each(&|other| row.covariance(own, other)),
        "correlation": with_each(&|other| row.correlation(own, other)),
    })
}
