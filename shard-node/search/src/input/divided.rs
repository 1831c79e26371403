//! The documents of intervals that the coordinator drew for each owner.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::{KeyList, check_ends, span};
use reckon_common::value::ValueKind;
use reckon_proto::shard::Choice;

use super::{Block, Input, ScanOrder, Sink};
use crate::searcher::Searcher;
use crate::values::{BlockValues, Values};

struct Divided {
    parent: Arc<dyn Input>,
    values: Values,
    /// For each owner, where its intervals end.
    ends: Vec<u32>,
    starts: Vec<f64>,
    _charge: Charge,
}

/// Each key of `choice`, a number of the kind `keys`, starts an interval that lasts to the next.
pub fn divide(
    searcher: &Searcher,
    parent: &Arc<dyn Input>,
    values: Values,
    choice: &Choice,
    keys: ValueKind,
) -> Result<Arc<dyn Input>> {
    let count = choice.keys.key_count();
    choice.keys.validate_keys()?;
    check_ends(&choice.ends, parent.owner_count(), count)?;
    let start = |key| Ok(choice.keys.value(key, keys)?.as_f64().unwrap_or_default());
    Ok(Arc::new(Divided {
        _charge: searcher.limits.memory.charge_for::<f64>(count)?,
        starts: (0..count).map(start).collect::<Result<_>>()?,
        ends: choice.ends.clone(),
        parent: Arc::clone(parent),
        values,
    }))
}

impl Divided {
    #[inline]
    fn bucket_of(&self, owner: u32, value: f64) -> Option<u32> {
        let own = span(&self.ends, owner as usize);
        let begun = self.starts[own.clone()].partition_point(|start| *start <= value);
        Some((own.start + begun.checked_sub(1)?) as u32)
    }
}

impl Input for Divided {
    fn owner_count(&self) -> usize {
        self.starts.len()
    }

    fn segment_count(&self) -> usize {
        self.parent.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.parent.expected_len()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let mut values = BlockValues::default();
        let (mut docs, mut buckets) = (Vec::new(), Vec::new());
        self.parent.scan_segment(segment, order, &mut |block| {
            self.values.read_doubles(segment, block.docs, &mut values);
            docs.clear();
            buckets.clear();
            for (number, value) in values.values.iter().enumerate() {
                let position = values.position(number);
                let doc = block.docs[position];
                // A document's values ascend, so those that share a bucket come together.
                if let Some(bucket) = self.bucket_of(block.owners[position], *value)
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
                owners: &buckets,
            }
            .in_pieces(order, sink)
        })
    }
}
