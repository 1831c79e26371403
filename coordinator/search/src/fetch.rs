//! The last round: reads the documents of the hits that are in the reply, and of no others.

use std::collections::BTreeMap;

use reckon_base::Result;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{FetchTask, FetchedField, FetchedHit, fetch_task, task};

use crate::plan::Plan;
use crate::plan::ShardIndex;
use crate::response::HitList;
use crate::shards::{Shards, unexpected_outcome, work};

/// Where a fetched document goes.
struct Place<'a> {
    document: &'a mut FetchedHit,
    group: Option<FetchedField>,
}

impl Place<'_> {
    fn fill(self, mut fetched: FetchedHit) {
        let is_new =
            |group: &FetchedField| fetched.fields.iter().all(|field| field.name != group.name);
        let group = self.group.filter(is_new);
        fetched.fields.extend(group);
        *self.document = fetched;
    }
}

pub fn fill(
    plan: &Plan,
    shards: &mut Shards<'_>,
    mut lists: Vec<&mut HitList>,
    is_last_round: bool,
) -> Result<()> {
    let mut by_shard: BTreeMap<ShardIndex, (Vec<fetch_task::Address>, Vec<Place<'_>>)> =
        BTreeMap::new();
    while let Some(list) = lists.pop() {
        for hit in &mut list.hits {
            let (addresses, hits) = by_shard.entry(hit.address.slot).or_default();
            addresses.push(fetch_task::Address {
                aggregation: list.aggregation,
                segment: hit.address.segment,
                doc: hit.address.doc,
            });
            hits.push(Place {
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
    let tasks = by_shard.iter_mut().map(|(slot, (addresses, _))| {
        let hits = std::mem::take(addresses);
        work(vec![*slot], task::Kind::Fetch(FetchTask { hits }))
    });
    let mut charge = plan.memory.charge(0)?;
    shards.round(tasks.collect(), is_last_round, |slot, outcome| {
        match (outcome?, by_shard.remove(&slot)) {
            (Outcome::Fetched(mut fetched), Some((_, hits)))
                if fetched.hits.len() == hits.len() =>
            {
                note_origin(
                    &mut fetched.hits,
                    plan.targets[slot as usize].shard,
                    &nodes[&slot],
                );
                charge.grow(prost::Message::encoded_len(&fetched))?;
                hits.into_iter()
                    .zip(fetched.hits)
                    .for_each(|(place, document)| place.fill(document));
                Ok(())
            }
            _ => Err(unexpected_outcome()),
        }
    })
}

fn note_origin(hits: &mut [FetchedHit], shard: u32, node: &str) {
    for explanation in hits.iter_mut().flat_map(|hit| &mut hit.explanation) {
        explanation.shard = shard;
        explanation.node = node.to_owned();
    }
}
