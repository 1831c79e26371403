//! A few keys of another source, numbered anew.

use std::sync::Arc;

use reckon_columns::doc_set::DocId;

use super::KeySource;
use crate::values::BlockValues;

const UNLISTED: u32 = u32::MAX;

pub struct ListedKeys {
    pub source: Arc<dyn KeySource>,
    /// In order.
    pub listed: Vec<u32>,
}

impl KeySource for ListedKeys {
    fn key_count(&self) -> u32 {
        self.listed.len() as u32
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        self.source.read(segment, docs, keys);
        for key in &mut keys.values {
            *key = self
                .listed
                .binary_search(key)
                .map_or(UNLISTED, |position| position as u32);
        }
        keys.retain(|key, _| key != UNLISTED);
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        self.source.write_key(self.listed[key as usize], bytes);
    }
}
