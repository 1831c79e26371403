//! Keys for the `range` aggregation, where each range that contains a value is a key.
//!
//! The boundaries of all ranges divide the values into regions. For example, the ranges 0..10 and
//! 5..20 give five regions, which meet at 0, 5, 10 and 20. Each region lies entirely inside or
//! outside each range. One search for a value's region therefore finds all of the value's ranges,
//! however much they overlap.

use multiversion::multiversion;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_query::partial::buckets::numbered_key;
use reckon_values::value::{Scalar, ValueKind};

use super::{KeySource, block_memory};
use crate::scan::{Input, Limits};
use crate::values::{BlockValues, Values};

const NO_RANGE: u32 = u32::MAX;
/// With up to this many boundaries, comparing a block with each boundary is faster than a binary
/// search for each value.
const FEW_BOUNDARIES: usize = 16;

/// The inclusive lower bound and the exclusive upper bound of a range. `None` is unbounded.
pub(crate) type Ends = [Option<Scalar>; 2];

pub(crate) struct RangeKeys {
    values: Values,
    range_count: u32,
    /// For each segment, the boundaries as numbers, or as ordinals of the segment's dictionary.
    boundaries: Vec<Vec<f64>>,
    /// For each region (the values between two neighbouring boundaries), the ranges that contain
    /// it.
    ranges_of_region: Vec<Vec<u32>>,
    /// True if no value can lie in more than one range.
    are_disjoint: bool,
    /// The region of the request's `missing` value.
    missing: Option<u32>,
    _charges: [Charge; 2],
}

impl RangeKeys {
    pub(crate) fn new(
        limits: &Limits,
        values: Values,
        ranges: &[Ends],
        input: &dyn Input,
    ) -> Result<Self> {
        let mut boundaries: Vec<&Scalar> = ranges.iter().flatten().flatten().collect();
        boundaries.sort_by(|a, b| a.compare(b));
        boundaries.dedup();
        let region_of =
            |value: &Scalar| boundaries.partition_point(|boundary| boundary.compare(value).is_le());
        let memory = &limits.memory;
        let mut charge = memory.charge_for::<f64>(boundaries.len() * values.columns.len())?;
        let mut ranges_of_region = vec![Vec::new(); boundaries.len() + 1];
        for ([from, to], range) in ranges.iter().zip(0..) {
            let first = from.as_ref().map_or(0, region_of);
            let end = to.as_ref().map_or(ranges_of_region.len(), region_of);
            let inside = ranges_of_region.get_mut(first..end).unwrap_or_default();
            charge.grow(inside.len() * 2 * size_of::<u32>())?;
            inside
                .iter_mut()
                .for_each(|ranges_of_region| ranges_of_region.push(range));
        }
        let in_column = |column: &Column| {
            boundaries
                .iter()
                .map(|boundary| position_in(column, boundary))
                .collect()
        };
        let max_overlap = ranges_of_region.iter().map(Vec::len).max().unwrap_or(0);
        let block_charge = block_memory::reserve(limits, input, ranges.len(), |segment, doc| {
            values.columns[segment].rows(doc).len().max(1) * max_overlap
        })?;
        Ok(Self {
            range_count: ranges.len() as u32,
            boundaries: values.columns.iter().map(|it| in_column(it)).collect(),
            are_disjoint: max_overlap <= 1,
            missing: values.missing.as_ref().map(|it| region_of(it) as u32),
            ranges_of_region,
            values,
            _charges: [charge, block_charge],
        })
    }

    fn read_regions(&self, segment: usize, docs: &[DocId], out: &mut BlockValues<u32>) {
        let column = &self.values.columns[segment];
        out.read(column, docs, |column, rows, regions| {
            let mut numbers = Vec::new();
            if column.kind() == ValueKind::Bytes {
                column.read_codes(rows, regions);
                numbers.extend(regions.iter().copied().map(f64::from));
            } else {
                column.read_doubles(rows, &mut numbers);
            }
            count_boundaries(&self.boundaries[segment], &numbers, regions);
        });
        if let Some(missing) = self.missing {
            out.fill_missing(docs.len(), missing);
        }
    }
}

/// Converts a boundary to a number that the column's values can be compared with. A boundary of
/// bytes, such as an IP address, becomes the ordinal of the first term that is not below it.
fn position_in(column: &Column, boundary: &Scalar) -> f64 {
    match (boundary, column.dictionary()) {
        (Scalar::Bytes(term), Some(terms)) => terms.find(term).unwrap_or_else(|next| next).into(),
        _ => boundary.as_f64().unwrap_or_default(),
    }
}

/// Counts, for each value, the boundaries that are less than or equal to it. That count is the
/// value's region.
#[multiversion(targets("x86_64+avx512dq+avx512vl", "x86_64+avx2"))]
fn count_boundaries(boundaries: &[f64], values: &[f64], counts: &mut Vec<u32>) {
    counts.clear();
    counts.resize(values.len(), 0);
    if boundaries.len() > FEW_BOUNDARIES {
        for (count, value) in counts.iter_mut().zip(values) {
            *count = boundaries.partition_point(|boundary| boundary <= value) as u32;
        }
        return;
    }
    for boundary in boundaries {
        for (count, value) in counts.iter_mut().zip(values) {
            *count += u32::from(boundary <= value);
        }
    }
}

impl KeySource for RangeKeys {
    fn key_count(&self) -> u32 {
        self.range_count
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        if self.are_disjoint {
            self.read_regions(segment, docs, keys);
            for key in &mut keys.values {
                *key = *self.ranges_of_region[*key as usize]
                    .first()
                    .unwrap_or(&NO_RANGE);
            }
            if self.values.columns[segment].is_multi_valued() || keys.values.contains(&NO_RANGE) {
                keys.retain(|key, previous| key != NO_RANGE && previous != Some(key));
            }
            return;
        }
        let mut regions = BlockValues::default();
        self.read_regions(segment, docs, &mut regions);
        let mut last_positions = vec![usize::MAX; self.range_count as usize];
        keys.clear();
        for (index, &region) in regions.values.iter().enumerate() {
            let position = regions.position(index);
            for &range in &self.ranges_of_region[region as usize] {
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
