//! A key source that keeps only some keys of another source, and numbers them from 0.

use std::sync::Arc;

use reckon_columns::doc_set::DocId;

use super::KeySource;
use crate::values::BlockValues;

const NOT_IN_SUBSET: u32 = u32::MAX;

pub(crate) struct SubsetKeys {
    pub source: Arc<dyn KeySource>,
    /// The keys of `source` that are kept, in ascending order.
    pub subset: Vec<u32>,
}

impl KeySource for SubsetKeys {
    fn key_count(&self) -> u32 {
        self.subset.len() as u32
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        self.source.read(segment, docs, keys);
        for key in &mut keys.values {
            *key = self
                .subset
                .binary_search(key)
                .map_or(NOT_IN_SUBSET, |position| position as u32);
        }
        keys.retain(|key, _| key != NOT_IN_SUBSET);
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        self.source.write_key(self.subset[key as usize], bytes);
    }
}
