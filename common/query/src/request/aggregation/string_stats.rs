//! `string_stats`: the lengths and the entropy of strings.

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, Family, ValuesSource};

pub const NUMBERS: [&str; 5] = ["count", "min_length", "max_length", "avg_length", "entropy"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StringStats {
    pub source: ValuesSource,
    pub show_distribution: bool,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    let source = ValuesSource::parse(body, Accepts::Keys, definition.parser)?;
    if Family::of(&source.value_type) != Family::Strings {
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
