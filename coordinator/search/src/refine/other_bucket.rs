//! `other_bucket`: the documents that have a key, and are in none of the chosen buckets.

use reckon_base::Result;
use reckon_messages::shard::scope::Step;
use reckon_query::partial::{self, Buckets, SingleBucket};
use reckon_query::request::aggregation::{Aggregation, AggregationKind};

use super::{Refiner, choice_of};

pub fn is_wanted(aggregation: &Aggregation) -> bool {
    matches!(&aggregation.kind, AggregationKind::Terms(request) if request.extensions.has_other_bucket)
}

pub fn refine(
    refiner: &mut Refiner<'_, '_>,
    aggregation: &Aggregation,
    chosen: &Buckets,
) -> Result<SingleBucket> {
    let owners = chosen.ends.len();
    if owners == 0 {
        return Ok(SingleBucket::default());
    }
    let step = Step {
        choice: Some(choice_of(chosen)),
        is_complement: true,
        ..Step::default()
    };
    refiner.within(aggregation, step, |refiner| {
        let counts = refiner.count_owners(aggregation, owners)?;
        let mut children = vec![partial::deferred(); aggregation.children.len()];
        refiner.refine(&aggregation.children, &mut children, owners)?;
        Ok(SingleBucket { counts, children })
    })
}
