//! Collects `cardinality`: hashes a block of values, then feeds each hash to its owner's counter.

use multiversion::multiversion;
use reckon_columns::{Column, Dictionary};
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::distinct::{Counter, hash_bytes, hash_long};
use reckon_common::partial::{Distinct, Held, Partial};
use reckon_common::request::aggregation::cardinality::Cardinality;
use reckon_common::value::{Scalar, double_to_ordered};

use super::Metric;
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;
use crate::values::{BlockValues, Values};

struct CardinalityCollector {
    source: Values,
    threshold: u32,
    counters: Vec<Counter>,
    hasher: Hasher,
    hashes: BlockValues<u64>,
    owners: Vec<u32>,
    charge: Charge,
}

/// Hashes the values of one column after another.
#[derive(Default)]
struct Hasher {
    /// A dictionary of up to this many terms is worth hashing once, whole.
    worthwhile_terms: usize,
    segment: Option<usize>,
    term_hashes: Vec<u64>,
    codes: Vec<u32>,
    longs: Vec<i64>,
    doubles: Vec<f64>,
}

pub fn collector(
    search: &ShardSearch,
    request: &Cardinality,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(CardinalityCollector {
        charge: search.searcher.limits.memory.charge_for::<Counter>(rows)?,
        source: Values::open(search, &request.source, input)?,
        threshold: request.threshold,
        counters: (0..rows).map(|_| Counter::default()).collect(),
        hasher: Hasher {
            worthwhile_terms: input.expected_len() / input.segment_count().max(1),
            ..Hasher::default()
        },
        hashes: BlockValues::default(),
        owners: Vec::new(),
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
            self.hashes.fill_gaps(block.docs.len(), hash(missing));
        }
        let owners = self.hashes.spread(block.owners, &mut self.owners);
        let mut growth = 0;
        for (owner, hash) in owners.iter().zip(&self.hashes.values) {
            growth += self.counters[*owner as usize].add(*hash, self.threshold);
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

#[multiversion(targets("x86_64+avx512dq+avx512vl", "x86_64+avx2"))]
fn hash_longs(values: &[i64], hashes: &mut Vec<u64>) {
    hashes.resize(values.len(), 0);
    for (hash, value) in hashes.iter_mut().zip(values) {
        *hash = hash_long(*value);
    }
}

impl Hasher {
    fn read(&mut self, segment: usize, column: &Column, rows: &[u32], hashes: &mut Vec<u64>) {
        hashes.clear();
        if let Some(dictionary) = column.dictionary() {
            column.read_codes(rows, &mut self.codes);
            self.hash_terms(segment, dictionary, hashes);
        } else if column.kind() == reckon_common::value::ValueKind::Double {
            column.read_doubles(rows, &mut self.doubles);
            hashes.extend(
                self.doubles
                    .iter()
                    .map(|value| hash(&Scalar::Double(*value))),
            );
        } else {
            column.read_longs(rows, &mut self.longs);
            hash_longs(&self.longs, hashes);
        }
    }

    fn hash_terms(&mut self, segment: usize, dictionary: &Dictionary, hashes: &mut Vec<u64>) {
        let hash_term = |ordinal: u32| hash_bytes(dictionary.term(ordinal));
        if dictionary.len() as usize > self.worthwhile_terms {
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
