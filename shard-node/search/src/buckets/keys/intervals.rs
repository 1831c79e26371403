//! Keys for histograms. Finding the interval of a value takes a division or a search in a table,
//! and never a calendar calculation.

use std::sync::Arc;

use multiversion::multiversion;
use reckon_base::Result;
use reckon_columns::doc_set::DocId;
use reckon_columns::{Column, map_append};
use reckon_query::request::aggregation::intervals::{Intervals, Steps};
use reckon_values::rounding::{Grid, Rounding};
use reckon_values::value::{Scalar, ValueKind, long_key};

use super::KeySource;
use crate::scan::Input;
use crate::searcher::Searcher;
use crate::values::{BlockValues, Values};

/// The number of values that are decoded at a time.
const CHUNK: usize = 512;
const MAX_KEYS: u32 = 1 << 31;
/// A table with up to this many interval boundaries is cheap, however few documents there are.
const SMALL_TABLE: usize = 4096;
/// Numeric intervals are numbered from the histogram's `offset`. Beyond this interval number, `f64`
/// rounding could give two neighbouring intervals the same start.
const MAX_STEP_NUMBER: f64 = (1_u64 << 48) as f64;

/// Returns a key source whose key for a value is the interval that contains it. A key is encoded as
/// the start of its interval.
pub(crate) fn of_intervals(
    searcher: &Searcher,
    values: Values,
    intervals: &Intervals,
    input: &dyn Input,
) -> Result<Arc<dyn KeySource>> {
    let longest_table = SMALL_TABLE.max(input.expected_len() / 4);
    let scale = values
        .bounds()
        .and_then(|(least, greatest)| match intervals {
            Intervals::Numbers(steps) => {
                IntervalScale::of_steps(*steps, least.as_f64()?, greatest.as_f64()?)
            }
            Intervals::Dates(rounding) => IntervalScale::of_dates(
                rounding,
                least.as_i64()?,
                greatest.as_i64()?,
                longest_table,
            ),
        });
    let Some((scale, key_count)) = scale else {
        // The values span too many intervals to number them all, so only those that occur get a
        // number.
        let as_key = |value: Scalar| Ok(Some(Scalar::Bytes(intervals.key_of(&value).to_key())));
        return super::of_values(
            searcher,
            values.map(searcher, input, ValueKind::Bytes, as_key)?,
            input,
        );
    };
    let missing = values.missing.as_ref().map(|missing| scale.key_of(missing));
    Ok(Arc::new(IntervalKeys {
        values,
        scale,
        key_count,
        missing,
    }))
}

struct IntervalKeys {
    values: Values,
    scale: IntervalScale,
    key_count: u32,
    missing: Option<u32>,
}

enum IntervalScale {
    /// Numeric intervals of equal width. The `f64` is the number of the interval that has key 0,
    /// where intervals are numbered from the histogram's `offset`.
    Steps(Steps, f64),
    /// Date intervals of equal length.
    Grid(Grid),
    /// Date intervals of varying length: the start of every interval, followed by the end of the
    /// last.
    Table(Vec<i64>),
}

impl IntervalScale {
    fn of_steps(steps: Steps, least: f64, greatest: f64) -> Option<(Self, u32)> {
        let (first, last) = (steps.number_of(least), steps.number_of(greatest));
        let is_distinct =
            first.abs().max(last.abs()) + (steps.offset / steps.width).abs() < MAX_STEP_NUMBER;
        (is_distinct && last - first < MAX_KEYS.into())
            .then(|| (Self::Steps(steps, first), (last - first) as u32 + 1))
    }

    fn of_dates(
        rounding: &Rounding,
        least: i64,
        greatest: i64,
        longest_table: usize,
    ) -> Option<(Self, u32)> {
        if let Some(grid) = rounding.grid(least, greatest) {
            let last = u32::try_from(greatest.abs_diff(grid.first) / grid.step as u64).ok()?;
            return (last < MAX_KEYS).then(|| (Self::Grid(grid), last + 1));
        }
        let mut table = vec![rounding.round(least)];
        let intervals = greatest.abs_diff(least) / rounding.interval.longest() as u64;
        if intervals > longest_table as u64 || table[0] > least || greatest == i64::MAX {
            return None;
        }
        while let Some(&start) = table.last().filter(|start| **start <= greatest) {
            table.push(rounding.next(start));
        }
        let key_count = table.len() as u32 - 1;
        Some((Self::Table(table), key_count))
    }

    fn key_of(&self, value: &Scalar) -> u32 {
        match self {
            Self::Steps(steps, first) => {
                (steps.number_of(value.as_f64().unwrap_or_default()) - first) as u32
            }
            Self::Grid(_) | Self::Table(_) => {
                self.key_of_instant(value.as_i64().unwrap_or_default())
            }
        }
    }

    #[inline]
    fn key_of_instant(&self, instant: i64) -> u32 {
        match self {
            Self::Grid(grid) => (instant.abs_diff(grid.first) / grid.step as u64) as u32,
            Self::Table(table) => table.partition_point(|start| *start <= instant) as u32 - 1,
            Self::Steps(..) => 0,
        }
    }

    /// Returns the first instant of a date interval.
    fn start_of(&self, key: u32) -> i64 {
        match self {
            Self::Grid(grid) => grid.first + i64::from(key) * grid.step,
            Self::Table(table) => table[key as usize],
            Self::Steps(..) => 0,
        }
    }

    /// Returns the key that all of `rows` share, if the minimum and maximum that the column stores
    /// for those rows are in the same interval.
    fn common_key(&self, column: &Column, rows: &[u32]) -> Option<u32> {
        if !column.is_full() {
            return None;
        }
        let bounds = column.code_bounds(*rows.first()? as usize..*rows.last()? as usize + 1);
        let [first, last] = bounds.map(|code| self.key_of_instant(column.scale().long(code)));
        (first == last).then_some(first)
    }

    fn read(&self, column: &Column, rows: &[u32], keys: &mut Vec<u32>) {
        keys.clear();
        let (mut doubles, mut instants) = (Vec::new(), Vec::new());
        for rows in rows.chunks(CHUNK) {
            if let Self::Steps(steps, first) = self {
                column.read_doubles(rows, &mut doubles);
                let (steps, first) = (*steps, *first);
                map_append(&doubles, keys, move |value| {
                    to_key(steps.number_of(value) - first)
                });
                continue;
            }
            // Documents mostly arrive in time order, so neighbours tend to share an interval.
            if let Some(key) = self.common_key(column, rows) {
                keys.resize(keys.len() + rows.len(), key);
                continue;
            }
            column.read_longs(rows, &mut instants);
            let (earliest, latest) = extremes(&instants);
            match (self.key_of_instant(earliest), self.key_of_instant(latest)) {
                (first, last) if last - first <= 1 => {
                    let boundary = self.start_of(last);
                    map_append(&instants, keys, move |instant| {
                        if instant < boundary { first } else { last }
                    });
                }
                _ => keys.extend(instants.iter().map(|instant| self.key_of_instant(*instant))),
            }
        }
    }
}

/// Converts a float that holds a whole key number to a `u32`. Adding 2^52 moves the integer into
/// the low bits of the float. Reading it from there is faster than `as u32`, which checks the
/// range.
#[inline(always)]
fn to_key(number: f64) -> u32 {
    const TO_LOW_BITS: f64 = (1_u64 << 52) as f64;
    (number + TO_LOW_BITS).to_bits() as u32
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn extremes(values: &[i64]) -> (i64, i64) {
    let (mut least, mut greatest) = (i64::MAX, i64::MIN);
    for &value in values {
        (least, greatest) = (least.min(value), greatest.max(value));
    }
    (least, greatest)
}

impl KeySource for IntervalKeys {
    fn key_count(&self) -> u32 {
        self.key_count
    }

    fn is_multi_valued(&self) -> bool {
        self.values
            .columns
            .iter()
            .any(|column| column.is_multi_valued())
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        let column = &self.values.columns[segment];
        keys.read(column, docs, |column, rows, keys| {
            self.scale.read(column, rows, keys)
        });
        if column.is_multi_valued() {
            keys.dedup_per_doc();
        }
        if let Some(missing) = self.missing {
            keys.fill_missing(docs.len(), missing);
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        match &self.scale {
            IntervalScale::Steps(steps, first) => {
                bytes.extend(Scalar::Double(steps.start_of(first + f64::from(key))).to_key())
            }
            dates @ (IntervalScale::Grid(_) | IntervalScale::Table(_)) => {
                bytes.extend(long_key(dates.start_of(key)))
            }
        }
    }
}
