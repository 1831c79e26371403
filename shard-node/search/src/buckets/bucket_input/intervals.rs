//! An input of the documents in histogram intervals that the coordinator chose for each parent
//! bucket.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_messages::shard::Choice;
use reckon_query::partial::{KeyList, check_ends, span};
use reckon_values::value::ValueKind;

use crate::scan::{Block, Input, Limits, ScanOrder, Sink};
use crate::values::{BlockValues, Values};

struct IntervalInput {
    upstream: Arc<dyn Input>,
    values: Values,
    /// For each parent bucket, the position in `starts` at which its intervals end.
    ends: Vec<u32>,
    starts: Vec<f64>,
    _charge: Charge,
}

/// Returns an input with one bucket for each key that the coordinator lists in `choice`. Each key
/// is a number that starts an interval, and `keys` says whether the numbers are integers or floats.
/// An interval ends at the next key of the same parent bucket, and the last one has no end.
pub(crate) fn intervals(
    limits: &Limits,
    upstream: &Arc<dyn Input>,
    values: Values,
    choice: &Choice,
    keys: ValueKind,
) -> Result<Arc<dyn Input>> {
    let count = choice.keys.key_count();
    choice.keys.validate_keys()?;
    check_ends(&choice.ends, upstream.parent_count(), count)?;
    let start = |key| Ok(choice.keys.value(key, keys)?.as_f64().unwrap_or_default());
    Ok(Arc::new(IntervalInput {
        _charge: limits.memory.charge_for::<f64>(count)?,
        starts: (0..count).map(start).collect::<Result<_>>()?,
        ends: choice.ends.clone(),
        upstream: Arc::clone(upstream),
        values,
    }))
}

impl IntervalInput {
    #[inline]
    fn bucket_of(&self, parent: u32, value: f64) -> Option<u32> {
        let intervals = span(&self.ends, parent as usize);
        let begun = self.starts[intervals.clone()].partition_point(|start| *start <= value);
        Some((intervals.start + begun.checked_sub(1)?) as u32)
    }
}

impl Input for IntervalInput {
    fn parent_count(&self) -> usize {
        self.starts.len()
    }

    fn segment_count(&self) -> usize {
        self.upstream.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.upstream.expected_len()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let mut values = BlockValues::default();
        let (mut docs, mut buckets) = (Vec::new(), Vec::new());
        self.upstream.scan_segment(segment, order, &mut |block| {
            self.values.read_doubles(segment, block.docs, &mut values);
            docs.clear();
            buckets.clear();
            for (number, value) in values.values.iter().enumerate() {
                let position = values.position(number);
                let doc = block.docs[position];
                // A document's values ascend, so values in the same bucket are adjacent. Comparing
                // with the last entry is enough to add the document to each bucket only once.
                if let Some(bucket) = self.bucket_of(block.parents[position], *value)
                    && (docs.last(), buckets.last()) != (Some(&doc), Some(&bucket))
                {
                    docs.push(doc);
                    buckets.push(bucket);
                }
            }
            if docs.is_empty() {
                return Ok(());
            }
            Block {
                segment,
                docs: &docs,
                parents: &buckets,
            }
            .emit_in_chunks(order, sink)
        })
    }
}
