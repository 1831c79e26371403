//! Streams every group of one `terms` or `composite` aggregation, in key order. All batches come
//! from the same snapshot.

use reckon_base::{Error, Result};
use reckon_query::partial::{NO_ROW, PartialState, buckets};
use reckon_query::request::aggregation::{Aggregation, AggregationKind, Class};

use crate::plan::Plan;
use crate::reduce::Reduction;
use crate::refiner::Refiner;
use crate::response::Bucket;
use crate::top_n::{KeyStream, Subject};
use crate::transport::Transport;
use crate::{fetch, pipeline, refine, response};

/// The number of groups in a batch, if any sub-aggregation returns buckets or hits.
const DEEP_BATCH_GROUPS: usize = 2048;
/// The number of groups in a batch, if all sub-aggregations are metrics. Such batches still need a
/// limit, because a group's finished answer is many times as large as its partial result.
const FLAT_BATCH_GROUPS: usize = 16_384;

/// Receives the groups of an export.
pub trait GroupSink {
    /// The export calls this once, before it writes any group. `empty_group` has the same
    /// sub-aggregations as every real group, so a table can take its columns from it.
    fn begin(&mut self, key_names: Vec<String>, empty_group: &Bucket) -> Result<()>;

    fn write(&mut self, groups: &[Bucket]) -> Result<()>;
}

/// Writes every group of the plan's one aggregation to `sink`, in key order.
pub fn export(plan: &Plan, transport: &mut dyn Transport, sink: &mut dyn GroupSink) -> Result<()> {
    let (aggregation, key_names) = exported(plan)?;
    check_pipelines(aggregation)?;
    let mut refiner = Refiner::new(plan, transport);
    let mut keys = KeyStream::new(&refiner, Subject::Aggregation(aggregation), vec![0], 1);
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

    // The first round runs before the sink writes anything, so that a request that the shards
    // reject can still get an error status.
    let mut next = keys.next(&mut refiner)?;
    let mut empty_group = Bucket {
        children: Reduction::new(plan)?.all(&aggregation.children, &[], NO_ROW)?,
        ..Bucket::default()
    };
    pipeline::add_blanks(aggregation, &mut empty_group);
    refiner.shards.stay_on_copies();
    sink.begin(key_names, &empty_group)?;
    while let Some(merged) = next {
        let is_listed = |bucket: &u32| {
            let count = merged.counts[*bucket as usize];
            !matches!(&aggregation.kind, AggregationKind::Terms(terms) if !terms.admits(count))
        };
        let listed: Vec<u32> = (0..merged.counts.len() as u32).filter(is_listed).collect();
        for batch in listed.chunks(batch_groups) {
            let mut batch = buckets::keep(&merged, batch)?;
            refine::children(&mut refiner, aggregation, &mut batch, true)?;
            let mut groups = Reduction::new(plan)?.groups(aggregation, &batch.into_partial())?;
            let lists =
                response::hit_lists(groups.iter_mut().flat_map(|group| &mut group.children));
            fetch::fill(plan, &mut refiner.shards, lists, false)?;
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

/// Rejects pipelines that need all buckets at once, because a pipeline sees only one batch here.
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

/// Returns the aggregation to export, and a name for each part of its keys.
fn exported(plan: &Plan) -> Result<(&Aggregation, Vec<String>)> {
    if let [only] = plan.request.aggregations.as_slice()
        && plan.request.pipelines.is_empty()
    {
        if let AggregationKind::Terms(terms) = &only.kind {
            let fields = terms.sources.iter().map(|source| source.field.as_deref());
            let names = fields.map(|field| field.unwrap_or("script").to_owned());
            return Ok((only, names.collect()));
        }
        if let AggregationKind::Composite(composite) = &only.kind {
            let names = composite.sources.iter().map(|source| source.name.clone());
            return Ok((only, names.collect()));
        }
    }
    Err(Error::illegal_argument(
        "an export takes exactly one aggregation in [aggs]: a [terms] or a [composite]",
    ))
}
