//! Keys for a histogram on a range field. A document has a key for every interval that one of its
//! ranges overlaps.

use std::ops::Range;

use reckon_base::Result;
use reckon_base::budget::{Charge, too_many_buckets};
use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_query::request::aggregation::histogram::Histogram;
use reckon_values::interval::Interval;
use reckon_values::value::Scalar;

use super::{KeySource, block_memory};
use crate::scan::{Input, Limits};
use crate::values::{BlockValues, Values};

pub(crate) struct RangeFieldKeys {
    values: Values,
    /// The start of each interval that a range of the input overlaps, in ascending order.
    starts: Vec<Scalar>,
    /// For each stored range, the keys of the intervals that it overlaps. The list is indexed by
    /// segment, and then by the range's ordinal in that segment's dictionary.
    spans: Vec<Vec<Range<u32>>>,
    _charges: [Charge; 2],
}

/// One stored range, with the starts of the first and the last interval that it overlaps.
struct Span {
    segment: usize,
    ordinal: usize,
    first: Scalar,
    last: Scalar,
}

impl RangeFieldKeys {
    pub(crate) fn new(
        limits: &Limits,
        values: Values,
        request: &Histogram,
        input: &dyn Input,
    ) -> Result<Self> {
        let terms_of = |column: &Column| column.dictionary().map_or(0, |it| it.len() as usize);
        let lengths: Vec<usize> = values.columns.iter().map(|it| terms_of(it)).collect();
        let memory = &limits.memory;
        let mut charge = memory.charge_for::<(Span, Range<u32>)>(lengths.iter().sum())?;
        let found = find_spans(&values, &lengths, request, input)?;
        let starts = list_starts(&found, request, limits.max_buckets)?;
        charge.grow(size_of_val(starts.as_slice()))?;

        let mut spans: Vec<_> = lengths.iter().map(|length| vec![0..0; *length]).collect();
        for span in &found {
            let first = starts.partition_point(|start| start.compare(&span.first).is_lt());
            let end = starts.partition_point(|start| start.compare(&span.last).is_le());
            spans[span.segment][span.ordinal] = first as u32..end as u32;
        }
        let block_charge = block_memory::reserve(limits, input, starts.len(), |segment, doc| {
            let column = &values.columns[segment];
            let keys_of = |row| spans[segment][column.code(row) as usize].len();
            column.rows(doc).map(keys_of).sum()
        })?;
        Ok(Self {
            values,
            starts,
            spans,
            _charges: [charge, block_charge],
        })
    }
}

/// Returns the ranges that the documents of `input` have, each once for each segment, ordered by
/// their first interval. Each is clipped to `hard_bounds`, and is left out if no interval remains.
fn find_spans(
    values: &Values,
    lengths: &[usize],
    request: &Histogram,
    input: &dyn Input,
) -> Result<Vec<Span>> {
    let kind = request.source.value_type.ends().kind();
    let mut seen: Vec<_> = lengths.iter().map(|length| vec![false; *length]).collect();
    let (mut found, mut ordinals) = (Vec::new(), BlockValues::default());
    input.scan(&mut |block| {
        let (segment, column) = (block.segment, &values.columns[block.segment]);
        let Some(terms) = column.dictionary() else {
            return Ok(());
        };
        ordinals.read(column, block.docs, Column::read_codes);
        for &ordinal in &ordinals.values {
            if std::mem::replace(&mut seen[segment][ordinal as usize], true) {
                continue;
            }
            let range = Interval::decode(kind, terms.term(ordinal));
            if let Some((first, last)) = range.and_then(|range| request.keys_met_by(range)) {
                found.push(Span {
                    segment,
                    ordinal: ordinal as usize,
                    first,
                    last,
                });
            }
        }
        Ok(())
    })?;
    found.sort_unstable_by(|a, b| a.first.compare(&b.first));
    Ok(found)
}

/// Returns the start of every interval that a range overlaps. An open-ended range overlaps
/// infinitely many intervals, so the bucket limit is checked for each one.
fn list_starts(spans: &[Span], request: &Histogram, max_buckets: usize) -> Result<Vec<Scalar>> {
    let mut starts: Vec<Scalar> = Vec::new();
    for span in spans {
        while starts
            .last()
            .is_none_or(|it| it.compare(&span.last).is_lt())
        {
            let next = match starts.last() {
                Some(start) if start.compare(&span.first).is_ge() => {
                    request.intervals.next_key(start)
                }
                _ => Some(span.first.clone()),
            };
            match next {
                Some(next) if starts.len() < max_buckets => starts.push(next),
                _ => return Err(too_many_buckets(max_buckets)),
            }
        }
    }
    Ok(starts)
}

impl KeySource for RangeFieldKeys {
    fn key_count(&self) -> u32 {
        self.starts.len() as u32
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        let column = &self.values.columns[segment];
        keys.clear();
        for (position, &doc) in docs.iter().enumerate() {
            // A document's ranges are sorted by lower bound, so skipping keys below `next_key`
            // avoids repeats.
            let mut next_key = 0;
            for row in column.rows(doc) {
                let span = &self.spans[segment][column.code(row) as usize];
                (span.start.max(next_key)..span.end).for_each(|key| keys.push(position, key));
                next_key = next_key.max(span.end);
            }
        }
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        bytes.extend(self.starts[key as usize].to_key());
    }
}
