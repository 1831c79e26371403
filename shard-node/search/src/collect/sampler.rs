//! The documents of `sampler` and `diversified_sampler`: each owner's best by score.

use std::sync::Arc;

use hashbrown::HashMap;
use reckon_columns::doc_set::DocId;
use reckon_common::request::aggregation::sampler::{Diversity, Sampler};
use reckon_common::{Error, Result};

use crate::input::{Block, Input, listed};
use crate::keys::{self, KeySource};
use crate::shard_search::ShardSearch;
use crate::values::{BlockValues, Values};

/// The key that all documents without a value share.
const NO_VALUE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Candidate {
    score: f32,
    segment: u32,
    doc: DocId,
    key: u32,
}

#[derive(Clone, Default)]
struct Sample {
    /// Among equal scores, in the order of the documents.
    candidates: Vec<Candidate>,
    /// The score to beat, once the sample is full.
    floor: Option<f32>,
}

impl Sample {
    fn offer(&mut self, candidate: Candidate, request: &Sampler) {
        if self.floor.is_some_and(|floor| candidate.score <= floor) {
            return;
        }
        self.candidates.push(candidate);
        if self.candidates.len() >= 2 * request.shard_size {
            self.prune(request);
        }
    }

    fn prune(&mut self, request: &Sampler) {
        self.candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        if let Some(diversity) = &request.diversity {
            let mut seen = HashMap::<u32, usize>::new();
            self.candidates.retain(|candidate| {
                let count = seen.entry(candidate.key).or_default();
                *count += 1;
                *count <= diversity.max_docs_per_value
            });
        }
        self.candidates.truncate(request.shard_size);
        self.floor = self
            .candidates
            .get(request.shard_size - 1)
            .map(|last| last.score);
    }
}

pub fn input(
    search: &ShardSearch,
    request: &Sampler,
    parent: &dyn Input,
) -> Result<Arc<dyn Input>> {
    let (searcher, owners) = (&search.searcher, parent.owner_count());
    let keys = match &request.diversity {
        Some(diversity) if is_unmapped(search, diversity) => {
            return listed(searcher, owners, Vec::new());
        }
        Some(diversity) => {
            let values = Values::open(search, &diversity.source, parent)?;
            Some(keys::of_values(searcher, values, parent)?)
        }
        None => None,
    };
    let mut charge = searcher.limits.memory.charge_for::<Sample>(owners)?;
    let mut samples = vec![Sample::default(); owners];
    let (mut buffer, mut doc_keys) = (BlockValues::default(), Vec::new());
    parent.scan(&mut |block| {
        read_keys(keys.as_deref(), block, &mut buffer, &mut doc_keys)?;
        let mut grown = 0;
        for (position, score) in search.scores(block.segment)?.of_all(block.docs).enumerate() {
            let candidate = Candidate {
                score,
                segment: block.segment as u32,
                doc: block.docs[position],
                key: doc_keys[position],
            };
            let sample = &mut samples[block.owners[position] as usize];
            let capacity = sample.candidates.capacity();
            sample.offer(candidate, request);
            grown += sample.candidates.capacity() - capacity;
        }
        charge.grow(grown * size_of::<Candidate>())
    })?;

    let mut chosen = Vec::new();
    for (mut sample, owner) in samples.into_iter().zip(0..) {
        sample.prune(request);
        let best = sample.candidates.into_iter();
        chosen.extend(best.map(|each| ((each.segment as usize, each.doc), owner)));
    }
    listed(searcher, owners, chosen)
}

fn is_unmapped(search: &ShardSearch, Diversity { source, .. }: &Diversity) -> bool {
    let is_unknown = |name: &String| search.searcher.field(name).is_none();
    source.missing.is_none() && source.field.as_ref().is_some_and(is_unknown)
}

/// Gives each document of a block its one key.
fn read_keys(
    source: Option<&dyn KeySource>,
    block: Block<'_>,
    buffer: &mut BlockValues<u32>,
    keys: &mut Vec<u32>,
) -> Result<()> {
    keys.clear();
    keys.resize(block.docs.len(), NO_VALUE);
    let Some(source) = source else {
        return Ok(());
    };
    source.read(block.segment, block.docs, buffer);
    for (number, key) in buffer.values.iter().enumerate() {
        if std::mem::replace(&mut keys[buffer.position(number)], *key) != NO_VALUE {
            return Err(Error::illegal_argument(
                "[diversified_sampler] needs at most one value in a document, and met one with several",
            ));
        }
    }
    Ok(())
}
