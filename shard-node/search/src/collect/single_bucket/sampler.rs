//! Finds the documents of `sampler` and `diversified_sampler`: the best-scoring documents of each
//! parent bucket.

use std::sync::Arc;

use hashbrown::HashMap;
use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;
use reckon_query::request::aggregation::sampler::{Diversity, Sampler};

use crate::buckets::keys::{self, KeySource};
use crate::matches::Matches;
use crate::scan::{Block, Input, from_docs};
use crate::searcher::Searcher;
use crate::values::{BlockValues, Values};

/// All documents without a value share this key.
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
    /// Candidates with equal scores stay in document order.
    candidates: Vec<Candidate>,
    /// The score that a new candidate has to beat. It is set once the sample is full.
    threshold: Option<f32>,
}

impl Sample {
    fn offer(&mut self, candidate: Candidate, request: &Sampler) {
        if self
            .threshold
            .is_some_and(|threshold| candidate.score <= threshold)
        {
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
        self.threshold = self
            .candidates
            .get(request.shard_size - 1)
            .map(|last| last.score);
    }
}

pub(crate) fn input(
    matches: &Matches,
    request: &Sampler,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    let input = input.as_ref();
    let (searcher, parent_count) = (&matches.searcher, input.parent_count());
    let keys = match &request.diversity {
        Some(diversity) if is_unmapped(searcher, diversity) => {
            return from_docs(&searcher.reader, parent_count, Vec::new());
        }
        Some(diversity) => {
            let values = Values::open(matches, &diversity.source, input)?;
            Some(keys::of_values(searcher, values, input)?)
        }
        None => None,
    };
    let mut charge = searcher.memory().charge_for::<Sample>(parent_count)?;
    let mut samples = vec![Sample::default(); parent_count];
    let (mut buffer, mut doc_keys) = (BlockValues::default(), Vec::new());
    input.scan(&mut |block| {
        read_keys(keys.as_deref(), block, &mut buffer, &mut doc_keys)?;
        let mut grown = 0;
        for (position, score) in matches
            .scores(block.segment)?
            .of_all(block.docs)
            .enumerate()
        {
            let candidate = Candidate {
                score,
                segment: block.segment as u32,
                doc: block.docs[position],
                key: doc_keys[position],
            };
            let sample = &mut samples[block.parents[position] as usize];
            let capacity = sample.candidates.capacity();
            sample.offer(candidate, request);
            grown += sample.candidates.capacity() - capacity;
        }
        charge.grow(grown * size_of::<Candidate>())
    })?;

    let mut chosen = Vec::new();
    for (mut sample, parent) in samples.into_iter().zip(0..) {
        sample.prune(request);
        let best = sample.candidates.into_iter();
        chosen.extend(best.map(|each| ((each.segment as usize, each.doc), parent)));
    }
    from_docs(&searcher.reader, parent_count, chosen)
}

fn is_unmapped(searcher: &Searcher, Diversity { source, .. }: &Diversity) -> bool {
    let is_unknown = |name: &String| searcher.field(name).is_none();
    source.missing.is_none() && source.field.as_ref().is_some_and(is_unknown)
}

/// Fills `keys` with the one key of each document in the block. Fails if a document has several
/// keys.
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
