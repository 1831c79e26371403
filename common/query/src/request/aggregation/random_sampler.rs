//! `random_sampler` has one bucket, into which each document is drawn with a given probability.

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::{Aggregation, AggregationKind, Definition};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RandomSampler {
    pub probability: f64,
    pub seed: i32,
    pub shard_seed: Option<i32>,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition {
        body,
        children,
        parser,
        ..
    } = definition;
    let probability: f64 = body.require("probability")?;
    if !(probability > 0.0 && probability <= 0.5 || probability == 1.0) {
        return Err(Error::illegal_argument(format!(
            "[probability] must be above 0 and at most 0.5, or else 1, but is {probability}"
        )));
    }
    refuse_unscalable(children)?;
    // The default seed comes from the time of the request, which is the same on every shard and in
    // every round.
    let fresh_seed = xxh3_64(&parser.now_millis().to_le_bytes()) as i32;
    Ok(AggregationKind::RandomSampler(RandomSampler {
        probability,
        seed: body.get_or("seed", fresh_seed)?,
        shard_seed: body.get("shard_seed")?,
    }))
}

fn refuse_unscalable(descendants: &[Aggregation]) -> Result<()> {
    for each in descendants {
        if !each.kind.describe().can_be_sampled {
            return Err(Error::illegal_argument(format!(
                "[{}] cannot be under a [random_sampler], since its count does not grow in step with the sample",
                each.name
            )));
        }
        refuse_unscalable(&each.children)?;
    }
    Ok(())
}
