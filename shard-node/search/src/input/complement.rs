//! The documents that have a key, but are in no chosen bucket. Owners stay as they are.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::budget::Charge;

use super::narrowed::{NOT_WANTED, Numbering};
use super::{Block, Input, ScanOrder, Sink, Wanted};
use crate::keys::KeySource;
use crate::searcher::Searcher;
use crate::values::BlockValues;

struct Complement {
    parent: Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    chosen: Numbering,
    _charge: Charge,
}

pub fn complement(
    searcher: &Searcher,
    parent: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
    chosen: &[Wanted],
) -> Result<Arc<dyn Input>> {
    let (charge, chosen) = Numbering::of(searcher, parent.as_ref(), keys.as_ref(), chosen)?;
    Ok(Arc::new(Complement {
        parent: Arc::clone(parent),
        keys,
        chosen,
        _charge: charge,
    }))
}

impl Input for Complement {
    fn owner_count(&self) -> usize {
        self.parent.owner_count()
    }

    fn segment_count(&self) -> usize {
        self.parent.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.parent.expected_len()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let mut keys = BlockValues::default();
        let [mut key_owners, mut buckets, mut docs, mut owners]: [Vec<u32>; 4] = Default::default();
        self.parent.scan_segment(segment, order, &mut |block| {
            self.keys.read(segment, block.docs, &mut keys);
            let key_owners = keys.spread(block.owners, &mut key_owners);
            self.chosen.number(
                key_owners,
                &keys.values,
                self.keys.key_count(),
                &mut buckets,
            );
            docs.clear();
            owners.clear();
            let mut is_chosen = false;
            for (key, bucket) in buckets.iter().enumerate() {
                let position = keys.position(key);
                is_chosen |= *bucket != NOT_WANTED;
                let is_last_key = key + 1 == buckets.len() || keys.position(key + 1) != position;
                if is_last_key && !std::mem::take(&mut is_chosen) {
                    docs.push(block.docs[position]);
                    owners.push(block.owners[position]);
                }
            }
            if docs.is_empty() {
                return Ok(());
            }
            sink(Block {
                segment,
                docs: &docs,
                owners: &owners,
            })
        })
    }
}
