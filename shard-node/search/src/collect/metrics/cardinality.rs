//! Collects `cardinality`. It hashes a block of values, and adds each hash to the counter of its
//! parent bucket.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::{Column, Dictionary, map_into};
use reckon_query::partial::distinct::{Counter, hash_bytes, hash_long};
use reckon_query::partial::{Distinct, Partial, PartialState};
use reckon_query::request::aggregation::cardinality::Cardinality;
use reckon_values::value::{Scalar, double_to_ordered};

use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};
use crate::values::{BlockValues, Values};

struct CardinalityCollector {
    source: Values,
    threshold: u32,
    counters: Vec<Counter>,
    hasher: Hasher,
    hashes: BlockValues<u64>,
    parents: Vec<u32>,
    charge: Charge,
}

/// Hashes column values, and caches the term hashes of the current segment.
#[derive(Default)]
struct Hasher {
    /// If a dictionary has at most this many terms, all of them are hashed once and cached.
    max_cached_terms: usize,
    segment: Option<usize>,
    term_hashes: Vec<u64>,
    codes: Vec<u32>,
    longs: Vec<i64>,
    doubles: Vec<f64>,
}

pub(crate) fn collector(
    matches: &Matches,
    request: &Cardinality,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(CardinalityCollector {
        charge: matches.memory().charge_for::<Counter>(bucket_count)?,
        source: Values::open(matches, &request.source, input)?,
        threshold: request.threshold,
        counters: (0..bucket_count).map(|_| Counter::default()).collect(),
        hasher: Hasher {
            max_cached_terms: input.expected_len() / input.segment_count().max(1),
            ..Hasher::default()
        },
        hashes: BlockValues::default(),
        parents: Vec::new(),
    }))
}

impl Metric for CardinalityCollector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        let column = &self.source.columns[block.segment];
        self.hashes
            .read(column, block.docs, |column, rows, hashes| {
                self.hasher.read(block.segment, column, rows, hashes)
            });
        if let Some(missing) = &self.source.missing {
            self.hashes.fill_missing(block.docs.len(), hash(missing));
        }
        let parents = self.hashes.per_value(block.parents, &mut self.parents);
        let mut growth = 0;
        for (parent, hash) in parents.iter().zip(&self.hashes.values) {
            growth += self.counters[*parent as usize].add(*hash, self.threshold);
        }
        self.charge.grow(growth)
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let distinct = Distinct {
            threshold: self.threshold,
            rows: self
                .counters
                .into_iter()
                .map(|counter| counter.into_sketch(self.threshold))
                .collect(),
        };
        Ok(distinct.into_partial())
    }
}

fn hash(value: &Scalar) -> u64 {
    match value {
        Scalar::Long(value) => hash_long(*value),
        Scalar::Double(value) => hash_long(double_to_ordered(*value)),
        Scalar::Bytes(bytes) => hash_bytes(bytes),
    }
}

impl Hasher {
    fn read(&mut self, segment: usize, column: &Column, rows: &[u32], hashes: &mut Vec<u64>) {
        hashes.clear();
        if let Some(dictionary) = column.dictionary() {
            column.read_codes(rows, &mut self.codes);
            self.hash_terms(segment, dictionary, hashes);
        } else if column.kind() == reckon_values::value::ValueKind::Double {
            column.read_doubles(rows, &mut self.doubles);
            hashes.extend(
                self.doubles
                    .iter()
                    .map(|value| hash(&Scalar::Double(*value))),
            );
        } else {
            column.read_longs(rows, &mut self.longs);
            map_into(&self.longs, hashes, hash_long);
        }
    }

    fn hash_terms(&mut self, segment: usize, dictionary: &Dictionary, hashes: &mut Vec<u64>) {
        let hash_term = |ordinal: u32| hash_bytes(dictionary.term(ordinal));
        if dictionary.len() as usize > self.max_cached_terms {
            return hashes.extend(self.codes.iter().copied().map(hash_term));
        }
        if self.segment.replace(segment) != Some(segment) {
            self.term_hashes = (0..dictionary.len()).map(hash_term).collect();
        }
        hashes.extend(
            self.codes
                .iter()
                .map(|ordinal| self.term_hashes[*ordinal as usize]),
        );
    }
}
