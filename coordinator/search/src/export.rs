//! Lists every group of one `terms` or `composite`, in key order and in batches, from one snapshot.

use reckon_base::{Error, Result};
use reckon_query::partial::{NO_ROW, PartialState, buckets};
use reckon_query::request::aggregation::{Aggregation, AggregationKind, Class};

use crate::plan::Plan;
use crate::reduce::Reduction;
use crate::refine::Refiner;
use crate::refine::key_stream::KeyStream;
use crate::response::Bucket;
use crate::shards::Shards;
use crate::traffic::Traffic;
use crate::transport::Transport;
use crate::{fetch, pipeline, response};

/// Groups are completed and written this many at a time, if they have buckets or hits under them.
const DEEP_BATCH_GROUPS: usize = 2048;
/// Plain rows are small, but their answers are still many times the size of their partials.
const FLAT_BATCH_GROUPS: usize = 16_384;

/// Takes the groups of an export.
pub trait GroupSink {
    /// Called once, before any group, with the shape that every group has.
    fn begin(&mut self, key_names: Vec<String>, empty_group: &Bucket) -> Result<()>;

    fn write(&mut self, groups: &[Bucket]) -> Result<()>;
}

/// Writes every group of the plan's one aggregation to `sink`, in key order.
pub fn export(plan: &Plan, transport: &mut dyn Transport, sink: &mut dyn GroupSink) -> Result<()> {
    let shards = &mut Shards::new(plan, transport);
    let (aggregation, key_names) = exported(plan)?;
    check_pipelines(aggregation)?;
    let mut refiner = Refiner::new(plan, shards, Traffic::new(plan));
    let mut keys = KeyStream::new(&refiner, aggregation, vec![0], 1);
    if let AggregationKind::Composite(composite) = &aggregation.kind
        && let Some(after) = &composite.after
    {
        keys.skip_to(after);
    }
    let is_flat = aggregation
        .children
        .iter()
        .all(|child| child.kind.class() == Class::Metric);
    let batch_groups = if is_flat {
        FLAT_BATCH_GROUPS
    } else {
        DEEP_BATCH_GROUPS
    };

    // The first round comes before the first byte, so that a bad request gets its status.
    let mut next = keys.next(&mut refiner)?;
    let mut empty_group = Bucket {
        children: Reduction::new(plan)?.all(&aggregation.children, &[], NO_ROW)?,
        ..Bucket::default()
    };
    pipeline::add_blanks(aggregation, &mut empty_group);
    refiner.shards.stay_on_copies();
    sink.begin(key_names, &empty_group)?;
    while let Some(merged) = next {
        let is_listed = |bucket: &u32| match &aggregation.kind {
            AggregationKind::Terms(terms) => terms.admits(merged.counts[*bucket as usize]),
            _ => true,
        };
        let listed: Vec<u32> = (0..merged.counts.len() as u32).filter(is_listed).collect();
        for batch in listed.chunks(batch_groups) {
            let mut batch = buckets::keep(&merged, batch)?;
            refiner.refine_children(aggregation, &mut batch, true)?;
            let mut groups = Reduction::new(plan)?.groups(aggregation, &batch.into_partial())?;
            let lists =
                response::hit_lists(groups.iter_mut().flat_map(|group| &mut group.children));
            fetch::fill(plan, refiner.shards, lists, false)?;
            pipeline::run_on_buckets(
                &aggregation.children,
                &aggregation.pipelines,
                &mut groups,
                &mut plan.memory.charge(0)?,
            )?;
            sink.write(&groups)?;
        }
        next = keys.next(&mut refiner)?;
    }
    Ok(())
}

/// Pipelines see one batch at a time.
fn check_pipelines(aggregation: &Aggregation) -> Result<()> {
    let mut pipelines = aggregation.pipelines.iter();
    match pipelines.find(|pipeline| pipeline.kind.looks_across_buckets()) {
        None => Ok(()),
        Some(pipeline) => Err(Error::illegal_argument(format!(
            "the pipeline [{}] needs all buckets of [{}] at once, and an export streams them; \
             use [_search]",
            pipeline.name, aggregation.name
        ))),
    }
}

/// The aggregation to list, and a name for each part of its keys.
fn exported(plan: &Plan) -> Result<(&Aggregation, Vec<String>)> {
    let only = match plan.request.aggregations.as_slice() {
        [only] if plan.request.pipelines.is_empty() => Some((only, &only.kind)),
        _ => None,
    };
    match only {
        Some((only, AggregationKind::Terms(terms))) => Ok((
            only,
            terms
                .sources
                .iter()
                .map(|source| source.field.as_deref().unwrap_or("script").to_owned())
                .collect(),
        )),
        Some((only, AggregationKind::Composite(composite))) => Ok((
            only,
            composite
                .sources
                .iter()
                .map(|source| source.name.clone())
                .collect(),
        )),
        _ => Err(Error::illegal_argument(
            "an export takes exactly one aggregation in [aggs]: a [terms] or a [composite]",
        )),
    }
}
