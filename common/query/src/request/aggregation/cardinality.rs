//! `cardinality`: how many distinct values there are, estimated or exactly.

use reckon_base::Result;
use serde::{Deserialize, Serialize};

use super::terms::Accuracy;
use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, ValuesSource};

const DEFAULT_THRESHOLD: u64 = 3000;
const MAX_THRESHOLD: u64 = 40_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cardinality {
    pub source: ValuesSource,
    /// Up to this many values are counted one by one.
    pub threshold: u32,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    // Only a hint: values are always hashed through their ordinals.
    body.get::<String>("execution_hint")?;
    if body.get("accuracy")? == Some(Accuracy::Exact) {
        // An exact count meets any precision.
        body.get::<u64>("precision_threshold")?;
        let source = ValuesSource::parse(body, Accepts::Keys, definition.parser)?;
        return Ok(AggregationKind::ExactCardinality(source));
    }
    Ok(AggregationKind::Cardinality(Cardinality {
        source: ValuesSource::parse(body, Accepts::Countable, definition.parser)?,
        threshold: body
            .get_or("precision_threshold", DEFAULT_THRESHOLD)?
            .min(MAX_THRESHOLD) as u32,
    }))
}
