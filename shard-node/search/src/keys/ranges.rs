//! Keys from a list of ranges. Their ends cut the values into stretches, and each stretch lies
//! wholly inside or outside each range. So a value takes one search, however the ranges overlap.

use multiversion::multiversion;
use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::buckets::numbered_key;
use reckon_common::value::{Scalar, ValueKind};

use super::{KeySource, room};
use crate::input::Input;
use crate::searcher::Searcher;
use crate::values::{BlockValues, Values};

const NO_RANGE: u32 = u32::MAX;
/// Up to here, comparing a block with every cut is quicker than a search for each value.
const FEW_CUTS: usize = 16;

/// The first value of a range and the first one after it.
pub type Ends = [Option<Scalar>; 2];

pub struct RangeKeys {
    values: Values,
    range_count: u32,
    /// For each segment, the cuts as numbers or as ordinals of its dictionary.
    cuts: Vec<Vec<f64>>,
    /// For each stretch, the ranges that hold it.
    holders: Vec<Vec<u32>>,
    are_disjoint: bool,
    /// The stretch of the missing value.
    missing: Option<u32>,
    _charges: [Charge; 2],
}

impl RangeKeys {
    pub fn new(
        searcher: &Searcher,
        values: Values,
        ranges: &[Ends],
        input: &dyn Input,
    ) -> Result<Self> {
        let mut cuts: Vec<&Scalar> = ranges.iter().flatten().flatten().collect();
        cuts.sort_by(|a, b| a.compare(b));
        cuts.dedup();
        let stretch_of = |value: &Scalar| cuts.partition_point(|cut| cut.compare(value).is_le());
        let memory = &searcher.limits.memory;
        let mut charge = memory.charge_for::<f64>(cuts.len() * values.columns.len())?;
        let mut holders = vec![Vec::new(); cuts.len() + 1];
        for ([from, to], range) in ranges.iter().zip(0..) {
            let first = from.as_ref().map_or(0, stretch_of);
            let end = to.as_ref().map_or(holders.len(), stretch_of);
            let inside = holders.get_mut(first..end).unwrap_or_default();
            charge.grow(inside.len() * 2 * size_of::<u32>())?;
            inside.iter_mut().for_each(|holders| holders.push(range));
        }
        let in_column = |column: &Column| cuts.iter().map(|cut| place(column, cut)).collect();
        let deepest = holders.iter().map(Vec::len).max().unwrap_or(0);
        let room = room::reserve(searcher, input, ranges.len(), |segment, doc| {
            values.columns[segment].rows(doc).len().max(1) * deepest
        })?;
        Ok(Self {
            range_count: ranges.len() as u32,
            cuts: values.columns.iter().map(|it| in_column(it)).collect(),
            are_disjoint: deepest <= 1,
            missing: values.missing.as_ref().map(|it| stretch_of(it) as u32),
            holders,
            values,
            _charges: [charge, room],
        })
    }

    fn read_stretches(&self, segment: usize, docs: &[DocId], out: &mut BlockValues<u32>) {
        let column = &self.values.columns[segment];
        out.read(column, docs, |column, rows, stretches| {
            let mut numbers = Vec::new();
            if column.kind() == ValueKind::Bytes {
                column.read_codes(rows, stretches);
                numbers.extend(stretches.iter().copied().map(f64::from));
            } else {
                column.read_doubles(rows, &mut numbers);
            }
            count_cuts(&self.cuts[segment], &numbers, stretches);
        });
        if let Some(missing) = self.missing {
            out.fill_gaps(docs.len(), missing);
        }
    }
}

/// Where a cut lies among the numbers, or the ordinals, of a column.
fn place(column: &Column, cut: &Scalar) -> f64 {
    match (cut, column.dictionary()) {
        (Scalar::Bytes(term), Some(terms)) => terms.find(term).unwrap_or_else(|next| next).into(),
        _ => cut.as_f64().unwrap_or_default(),
    }
}

/// For each value, how many cuts are not above it.
#[multiversion(targets("x86_64+avx512dq+avx512vl", "x86_64+avx2"))]
fn count_cuts(cuts: &[f64], values: &[f64], counts: &mut Vec<u32>) {
    counts.clear();
    counts.resize(values.len(), 0);
    if cuts.len() > FEW_CUTS {
        for (count, value) in counts.iter_mut().zip(values) {
            *count = cuts.partition_point(|cut| cut <= value) as u32;
        }
        return;
    }
    for cut in cuts {
        for (count, value) in counts.iter_mut().zip(values) {
            *count += u32::from(cut <= value);
        }
    }
}

impl KeySource for RangeKeys {
    fn key_count(&self) -> u32 {
        self.range_count
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        if self.are_disjoint {
            self.read_stretches(segment, docs, keys);
            for key in &mut keys.values {
                *key = *self.holders[*key as usize].first().unwrap_or(&NO_RANGE);
            }
            if self.values.columns[segment].is_multi_valued() || keys.values.contains(&NO_RANGE) {
                keys.retain(|key, previous| key != NO_RANGE && previous != Some(key));
            }
            return;
        }
        let mut stretches = BlockValues::default();
        self.read_stretches(segment, docs, &mut stretches);
        let mut last_positions = vec![usize::MAX; self.range_count as usize];
        keys.clear();
        for (index, &stretch) in stretches.values.iter().enumerate() {
            let position = stretches.position(index);
            for &range in &self.holders[stretch as usize] {
                if std::mem::replace(&mut last_positions[range as usize], position) != position {
                    keys.push(position, range);
                }
            }
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        bytes.extend(numbered_key(key));
    }
}
