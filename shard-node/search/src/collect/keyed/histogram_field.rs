//! Collects `histogram` and `range` on a field of the type `histogram`. Such a field stores each
//! value with a count, so the buckets count values instead of documents.

use std::collections::BTreeMap;

use reckon_base::Result;
use reckon_query::partial::buckets::numbered_key;
use reckon_query::partial::{Buckets, KeyList};
use reckon_query::request::aggregation::histogram::Histogram;
use reckon_query::request::aggregation::range::Ranges;
use reckon_query::request::values::ValuesSource;
use reckon_values::value::{Scalar, double_to_ordered, ordered_to_double};

use crate::matches::Matches;
use crate::scan::Input;
use crate::values::Values;
use crate::values::histogram_field::for_each_value;

/// An estimate of the memory that one bucket takes in the `BTreeMap` and then in the partial
/// result.
const BUCKET_BYTES: usize = 64;

pub(crate) fn intervals(
    matches: &Matches,
    request: &Histogram,
    input: &dyn Input,
) -> Result<Buckets> {
    let start_of = |value: Scalar| {
        let key = request.intervals.key_of(&value);
        key.as_f64()
            .filter(|_| request.admits(&key))
            .map(double_to_ordered)
    };
    let bytes_of = |start| Scalar::Double(ordered_to_double(start)).to_key();
    count_values(matches, &request.source, input, start_of, bytes_of)
}

pub(crate) fn ranges(matches: &Matches, request: &Ranges, input: &dyn Input) -> Result<Buckets> {
    let ranges_with = |value: Scalar| {
        let numbered = (0..).zip(&request.ranges);
        numbered.filter_map(move |(number, range)| range.contains(&value).then_some(number))
    };
    let bytes_of = |number| numbered_key(number as u32).to_vec();
    count_values(matches, &request.source, input, ranges_with, bytes_of)
}

/// Returns buckets that count values instead of documents. `keys_of` returns the keys of a value,
/// and `bytes_of` encodes a key; the bytes must sort in the same order as the keys.
fn count_values<Keys: IntoIterator<Item = i64>>(
    matches: &Matches,
    source: &ValuesSource,
    input: &dyn Input,
    keys_of: impl Fn(Scalar) -> Keys,
    bytes_of: impl Fn(i64) -> Vec<u8>,
) -> Result<Buckets> {
    let source = Values::open(matches, source, input)?;
    let mut charge = matches.memory().charge(0)?;
    let mut counts = BTreeMap::<(usize, i64), u64>::new();
    input.scan(&mut |block| {
        let column = &source.columns[block.segment];
        for_each_value(column, block, |parent, value, count| {
            // Adding zero turns a negative zero into zero.
            for key in keys_of(Scalar::Double(value + 0.0)) {
                let sum = counts.entry((parent, key)).or_default();
                *sum = sum.saturating_add(count);
            }
            charge.resize(counts.len() * BUCKET_BYTES)
        })
    })?;
    let mut buckets = Buckets::default();
    for parent in 0..input.parent_count() {
        for (&(_, key), &count) in counts.range((parent, i64::MIN)..=(parent, i64::MAX)) {
            buckets.keys.push_key(&bytes_of(key))?;
            buckets.counts.push(count);
        }
        buckets.ends.push(buckets.counts.len() as u32);
    }
    Ok(buckets)
}
