//! `sampler` and `diversified_sampler` have one bucket, which holds the best-scoring documents of
//! each shard.

use reckon_base::Result;
use reckon_base::json::{Object, choice};
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition, Description, positive};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sampler {
    pub shard_size: usize,
    pub diversity: Option<Diversity>,
}

/// Limits how many documents in the sample may share a value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Diversity {
    pub source: ValuesSource,
    pub max_docs_per_value: usize,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    sampler(&mut definition.body, None)
}

pub(super) fn parse_diversified(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    // The hint is validated and then ignored, because values are always compared by ordinal.
    if let Some(hint) = body.raw("execution_hint") {
        let hints = ["bytes_hash", "global_ordinals", "map"].map(|name| (name, ()));
        choice("execution_hint", hint, &hints)?;
    }
    let diversity = Diversity {
        source: ValuesSource::parse(body, Accepts::Keys, parser)?,
        max_docs_per_value: positive(body, "max_docs_per_value")?.unwrap_or(1),
    };
    sampler(body, Some(diversity))
}

fn sampler(body: &mut Object<'_>, diversity: Option<Diversity>) -> Result<AggregationKind> {
    Ok(AggregationKind::Sampler(Sampler {
        shard_size: positive(body, "shard_size")?.unwrap_or(100),
        diversity,
    }))
}

pub(super) fn describe() -> Description<'static> {
    Description {
        can_be_sampled: false,
        ..Description::single_bucket("sampler")
    }
}
