//! A least-recently-used cache of fielddata columns and their global ordinals.

use std::any::Any;
use std::sync::{Arc, Weak};

use hashbrown::HashMap;
use reckon_columns::{Column, GlobalOrdinals};
use reckon_schema::mapping::Field;
use reckon_values::FieldId;
use tantivy::index::SegmentId;

use crate::segment::Segment;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    segment: SegmentId,
    field: FieldId,
    /// The field's frequency filter. It is part of the key because a mapping update can change it.
    filter: Option<[u64; 3]>,
}

impl Key {
    pub fn new(segment: &Segment, field: &Field) -> Self {
        let filter = field.text.frequency_filter.map(|filter| {
            [
                filter.min.to_bits(),
                filter.max.to_bits(),
                filter.min_segment_size.into(),
            ]
        });
        Self {
            segment: segment.id(),
            field: field.id,
            filter,
        }
    }

    /// Returns a hash that picks the lock under which this column is built.
    pub fn lock_hash(&self) -> usize {
        xxhash_rust::xxh3::xxh3_64_with_seed(self.segment.uuid_string().as_bytes(), self.field.0)
            as usize
    }
}

struct Entry {
    column: Arc<Column>,
    segment: Weak<dyn Any + Send + Sync>,
    last_use: u64,
}

#[derive(Default)]
pub(crate) struct Cache {
    columns: HashMap<Key, Entry>,
    /// Global ordinals, by the keys of the columns that they number. They keep those columns in
    /// memory, so they are evicted together with any one of the columns.
    ordinals: HashMap<Vec<Key>, Arc<GlobalOrdinals>>,
    clock: u64,
}

impl Cache {
    pub fn column(&mut self, key: &Key) -> Option<Arc<Column>> {
        let entry = self.columns.get_mut(key)?;
        self.clock += 1;
        entry.last_use = self.clock;
        Some(entry.column.clone())
    }

    pub fn ordinals(&self, keys: &[Key]) -> Option<Arc<GlobalOrdinals>> {
        self.ordinals.get(keys).cloned()
    }

    pub fn insert_column(
        &mut self,
        key: Key,
        segment: Weak<dyn Any + Send + Sync>,
        column: Arc<Column>,
    ) {
        self.clock += 1;
        self.columns.insert(
            key,
            Entry {
                column,
                segment,
                last_use: self.clock,
            },
        );
    }

    /// Caches global ordinals if all of their columns are still cached. This evicts the ordinals
    /// that were built for an earlier set of the same shard's segments.
    pub fn insert_ordinals(
        &mut self,
        keys: Vec<Key>,
        columns: &[Arc<Column>],
        ordinals: Arc<GlobalOrdinals>,
    ) {
        let is_kept = |(key, column): (&Key, &Arc<Column>)| {
            self.columns
                .get(key)
                .is_some_and(|entry| Arc::ptr_eq(&entry.column, column))
        };
        if keys.iter().zip(columns).all(is_kept) {
            self.ordinals
                .retain(|others, _| !others.iter().any(|key| keys.contains(key)));
            self.ordinals.insert(keys, ordinals);
        }
    }

    pub fn shrink_to(&mut self, budget: usize) {
        let columns = self.columns.values().map(|entry| entry.column.heap_bytes());
        let ordinals = self.ordinals.values().map(|ordinals| ordinals.heap_bytes());
        let mut bytes: usize = columns.chain(ordinals).sum();
        while bytes > budget {
            let oldest = self.columns.iter().min_by_key(|(_, entry)| entry.last_use);
            let Some((&key, _)) = oldest else { return };
            bytes -= self.remove(&key);
        }
    }

    pub fn remove_obsolete(&mut self) {
        let obsolete = self
            .columns
            .iter()
            .filter(|(_, entry)| entry.segment.strong_count() == 0);
        for key in obsolete.map(|(key, _)| *key).collect::<Vec<_>>() {
            self.remove(&key);
        }
    }

    /// Evicts a column and the global ordinals that use it. Returns the number of bytes freed.
    fn remove(&mut self, key: &Key) -> usize {
        let column = self
            .columns
            .remove(key)
            .map(|entry| entry.column.heap_bytes());
        let ordinals = self.ordinals.extract_if(|keys, _| keys.contains(key));
        ordinals
            .map(|(_, ordinals)| ordinals.heap_bytes())
            .chain(column)
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use reckon_values::value::ValueKind;

    use super::*;
    use reckon_columns::ColumnBuilder;

    #[test]
    fn the_least_recently_used_column_is_evicted_with_its_ordinals() {
        let mut builder = ColumnBuilder::new(ValueKind::Bytes);
        builder.push_bytes(0, b"word");
        let columns = [Arc::new(builder.finish(1))];
        let segment: Arc<dyn Any + Send + Sync> = Arc::new(());
        let [first, second] = ["a", "b"].map(|name| Key {
            segment: SegmentId::generate_random(),
            field: FieldId::of(name),
            filter: None,
        });
        let mut cache = Cache::default();
        for key in [first, second] {
            cache.insert_column(key, Arc::downgrade(&segment), columns[0].clone());
            cache.insert_ordinals(
                vec![key],
                &columns,
                Arc::new(GlobalOrdinals::build(columns.to_vec())),
            );
        }
        cache.column(&first).unwrap();
        cache.shrink_to(columns[0].heap_bytes());
        assert!(cache.column(&second).is_none() && cache.ordinals(&[second]).is_none());
        assert!(cache.column(&first).is_some() && cache.ordinals(&[first]).is_some());

        drop(segment);
        cache.remove_obsolete();
        assert!(cache.columns.is_empty() && cache.ordinals.is_empty());
    }
}
