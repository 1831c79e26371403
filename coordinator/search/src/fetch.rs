//! The last round, which reads the documents of the hits that are in the response.

use std::collections::BTreeMap;

use reckon_base::Result;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{FetchTask, FetchedField, FetchedHit, fetch_task, task};

use crate::plan::{Plan, ShardIndex};
use crate::response::HitList;
use crate::shards::{Shards, unexpected_outcome, work};

/// The place in the response that waits for one fetched document.
struct Destination<'a> {
    document: &'a mut FetchedHit,
    /// The value that the hit was collapsed on. It is added to the document's `fields`, unless the
    /// shard has already returned that field.
    group: Option<FetchedField>,
}

impl Destination<'_> {
    fn fill(self, mut fetched: FetchedHit) {
        let is_new =
            |group: &FetchedField| fetched.fields.iter().all(|field| field.name != group.name);
        let group = self.group.filter(is_new);
        fetched.fields.extend(group);
        *self.document = fetched;
    }
}

/// Fetches the document of every hit in `lists`, including their inner hits.
pub(crate) fn fill(
    plan: &Plan,
    shards: &mut Shards<'_>,
    mut lists: Vec<&mut HitList>,
    is_last_round: bool,
) -> Result<()> {
    let mut by_shard: BTreeMap<ShardIndex, (Vec<fetch_task::Address>, Vec<Destination<'_>>)> =
        BTreeMap::new();
    while let Some(list) = lists.pop() {
        for hit in &mut list.hits {
            let (addresses, destinations) = by_shard.entry(hit.address.slot).or_default();
            addresses.push(fetch_task::Address {
                aggregation: list.aggregation,
                segment: hit.address.segment,
                doc: hit.address.doc,
            });
            destinations.push(Destination {
                document: &mut hit.document,
                group: hit.group.take(),
            });
            lists.extend(hit.inner_hits.iter_mut().map(|(_, inner)| inner));
        }
    }
    let nodes: BTreeMap<_, _> = by_shard
        .keys()
        .map(|&shard_index| (shard_index, shards.node_of(shard_index)))
        .collect();
    let tasks = by_shard.iter_mut().map(|(shard_index, (addresses, _))| {
        let hits = std::mem::take(addresses);
        work(vec![*shard_index], task::Kind::Fetch(FetchTask { hits }))
    });
    let mut charge = plan.memory.charge(0)?;
    shards.round(
        tasks.collect(),
        is_last_round,
        |shard_index, outcome| match (outcome?, by_shard.remove(&shard_index)) {
            (Outcome::Fetched(mut fetched), Some((_, destinations)))
                if fetched.hits.len() == destinations.len() =>
            {
                add_origin(
                    &mut fetched.hits,
                    plan.targets[shard_index as usize].shard,
                    &nodes[&shard_index],
                );
                charge.grow(prost::Message::encoded_len(&fetched))?;
                destinations
                    .into_iter()
                    .zip(fetched.hits)
                    .for_each(|(destination, document)| destination.fill(document));
                Ok(())
            }
            _ => Err(unexpected_outcome()),
        },
    )
}

/// Adds the shard and the node to each explanation, because a shard does not report them.
fn add_origin(hits: &mut [FetchedHit], shard: u32, node: &str) {
    for explanation in hits.iter_mut().flat_map(|hit| &mut hit.explanation) {
        explanation.shard = shard;
        explanation.node = node.to_owned();
    }
}
