//! Collects `string_stats`. It decodes a string only once for each block and bucket in which the
//! string occurs.

use hashbrown::HashMap;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::Column;
use reckon_messages::shard::Characters;
use reckon_query::partial::variance::Sample;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::string_stats::StringStats;
use reckon_values::value::Scalar;

use super::per_bucket::PerBucket;
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};
use crate::values::{BlockValues, Values};

/// This ordinal stands for the request's `missing` string.
const MISSING: u32 = u32::MAX;

struct Collector {
    source: Values,
    ordinals: BlockValues<u32>,
    /// The parent bucket and the ordinal of each value in the current block.
    occurrences: Vec<(u32, u32)>,
    lengths: PerBucket<Sample>,
    /// The number of occurrences for each pair of a parent bucket and a character.
    counts: HashMap<(u32, char), u64>,
    charge: Charge,
}

pub(crate) fn collector(
    matches: &Matches,
    request: &StringStats,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        source: Values::open(matches, &request.source, input)?,
        ordinals: BlockValues::default(),
        occurrences: Vec::new(),
        lengths: PerBucket::new(matches.memory(), bucket_count)?,
        counts: HashMap::new(),
        charge: matches.memory().charge(0)?,
    }))
}

impl Collector {
    fn read(&mut self, block: Block<'_>) {
        self.ordinals.read(
            &self.source.columns[block.segment],
            block.docs,
            Column::read_codes,
        );
        if self.source.missing.is_some() {
            self.ordinals.fill_missing(block.docs.len(), MISSING);
        }
        self.occurrences.clear();
        for (index, ordinal) in self.ordinals.values.iter().enumerate() {
            self.occurrences
                .push((block.parents[self.ordinals.position(index)], *ordinal));
        }
        self.occurrences.sort_unstable();
    }
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.read(block);
        let dictionary = self.source.columns[block.segment].dictionary();
        for run in self.occurrences.chunk_by(|a, b| a == b) {
            let ((parent, ordinal), times) = (run[0], run.len() as u64);
            let bytes = match (ordinal, &self.source.missing, dictionary) {
                (MISSING, Some(Scalar::Bytes(missing)), _) => missing.as_slice(),
                (MISSING, ..) | (.., None) => continue,
                (.., Some(dictionary)) => dictionary.term(ordinal),
            };
            let mut length = 0.0;
            for character in String::from_utf8_lossy(bytes).chars() {
                *self.counts.entry((parent, character)).or_default() += times;
                length += 1.0;
            }
            (0..times).for_each(|_| self.lengths[parent as usize].add(length));
        }
        self.charge.resize(self.counts.allocation_size())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let mut entries: Vec<_> = self.counts.into_iter().collect();
        entries.sort_unstable();
        let end_of = |row| entries.partition_point(|((parent, _), _)| *parent <= row) as u32;
        let characters = Characters {
            lengths: Sample::column(&self.lengths).stats,
            ends: (0..self.lengths.len() as u32).map(end_of).collect(),
            code_points: entries
                .iter()
                .map(|((_, character), _)| u32::from(*character))
                .collect(),
            counts: entries.iter().map(|(_, count)| *count).collect(),
        };
        Ok(characters.into_partial())
    }
}
