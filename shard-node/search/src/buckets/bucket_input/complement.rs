//! An input of the documents that have at least one key but are in none of the selected buckets.
//! Each document keeps its parent bucket.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::Charge;

use super::SelectedBucket;
use super::lookup::{BucketLookup, NOT_SELECTED};
use crate::buckets::keys::KeySource;
use crate::scan::{Block, Input, Limits, ScanOrder, Sink};
use crate::values::BlockValues;

struct Complement {
    upstream: Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    lookup: BucketLookup,
    _charge: Charge,
}

pub(crate) fn complement(
    limits: &Limits,
    upstream: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    selected: &[SelectedBucket],
) -> Result<Arc<dyn Input>> {
    let (charge, lookup) = BucketLookup::of(limits, upstream.as_ref(), keys.as_ref(), selected)?;
    Ok(Arc::new(Complement {
        upstream: Arc::clone(upstream),
        keys,
        lookup,
        _charge: charge,
    }))
}

impl Input for Complement {
    fn parent_count(&self) -> usize {
        self.upstream.parent_count()
    }

    fn segment_count(&self) -> usize {
        self.upstream.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.upstream.expected_len()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let mut keys = BlockValues::default();
        let [mut key_parents, mut buckets, mut docs, mut parents]: [Vec<u32>; 4] =
            Default::default();
        self.upstream.scan_segment(segment, order, &mut |block| {
            self.keys.read(segment, block.docs, &mut keys);
            let key_parents = keys.per_value(block.parents, &mut key_parents);
            self.lookup.number(
                key_parents,
                &keys.values,
                self.keys.key_count(),
                &mut buckets,
            );
            docs.clear();
            parents.clear();
            let mut is_selected = false;
            for (key, bucket) in buckets.iter().enumerate() {
                let position = keys.position(key);
                is_selected |= *bucket != NOT_SELECTED;
                let is_last_key = key + 1 == buckets.len() || keys.position(key + 1) != position;
                if is_last_key && !std::mem::take(&mut is_selected) {
                    docs.push(block.docs[position]);
                    parents.push(block.parents[position]);
                }
            }
            if docs.is_empty() {
                return Ok(());
            }
            sink(Block {
                segment,
                docs: &docs,
                parents: &parents,
            })
        })
    }
}
