//! `matrix_stats`: the moments of several fields, and how they vary together.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MatrixStats {
    /// By name, in the order of the reply.
    pub fields: Vec<(String, ValuesSource)>,
    pub mode: Mode,
}

/// Which one number stands for a document's several values.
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
    /// `None` if there are no values.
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
    let slots = (names.len() * 4).div_ceil(3).next_power_of_two().max(16);
    names.sort_by_cached_key(|name| java_hash(name) as usize % slots);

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

/// Elasticsearch lists the fields in the order of a Java hash table, and clients read them by position.
fn java_hash(name: &str) -> u32 {
    let units = name.encode_utf16();
    let hash = units.fold(0_u32, |hash, unit| {
        hash.wrapping_mul(31).wrapping_add(unit.into())
    });
    hash ^ (hash >> 16)
}
