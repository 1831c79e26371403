//! Fielddata: the tokens of a text field as columns, built from its postings when first needed.

mod build;
mod cache;

use std::sync::Arc;

use parking_lot::Mutex;
use reckon_base::budget::MemoryBudget;
use reckon_base::{Error, ErrorKind, Result};
use reckon_columns::{Column, GlobalOrdinals};
use reckon_schema::mapping::Field;

use self::cache::{Cache, Key};
use crate::segment::Segment;

/// The number of build locks, and so the most columns that can be built at once.
const BUILDERS: usize = 32;

/// The fielddata cache of one node. When the cache exceeds its budget, it evicts the least recently
/// used columns.
pub struct Fielddata {
    budget: usize,
    cache: Mutex<Cache>,
    /// Locks, picked by a hash of the column's key. Searches that need the same column wait for the
    /// first of them to build it.
    building: [Mutex<()>; BUILDERS],
}

impl Fielddata {
    pub fn new(budget: usize) -> Self {
        Self {
            budget,
            cache: Mutex::default(),
            building: Default::default(),
        }
    }

    /// Returns the field's column for each segment. The temporary memory for building a column is
    /// charged to `request`.
    pub fn columns(
        &self,
        segments: &[Arc<Segment>],
        field: &Field,
        request: &Arc<MemoryBudget>,
    ) -> Result<Vec<Arc<Column>>> {
        let (mut columns, mut bytes) = (Vec::new(), 0);
        for segment in segments {
            let column = self.column(segment, field, request)?;
            bytes += column.heap_bytes();
            if bytes > self.budget {
                return Err(self.refusal(field, bytes));
            }
            columns.push(column);
        }
        Ok(columns)
    }

    /// Returns the global ordinals of `columns`, which must be the result of [`Self::columns`] for
    /// the same segments and field.
    pub fn ordinals(
        &self,
        segments: &[Arc<Segment>],
        field: &Field,
        columns: &[Arc<Column>],
    ) -> Arc<GlobalOrdinals> {
        let keys: Vec<Key> = segments.iter().map(|each| Key::new(each, field)).collect();
        if let Some(ordinals) = self.cache.lock().ordinals(&keys) {
            return ordinals;
        }
        let ordinals = Arc::new(GlobalOrdinals::build(columns.to_vec()));
        let mut cache = self.cache.lock();
        cache.insert_ordinals(keys, columns, ordinals.clone());
        cache.shrink_to(self.budget);
        ordinals
    }

    /// Frees the columns of segments that have been merged away or deleted.
    pub fn release_obsolete(&self) {
        self.cache.lock().remove_obsolete();
    }

    fn column(
        &self,
        segment: &Segment,
        field: &Field,
        request: &Arc<MemoryBudget>,
    ) -> Result<Arc<Column>> {
        let key = Key::new(segment, field);
        if let Some(column) = self.cache.lock().column(&key) {
            return Ok(column);
        }
        let _turn = self.building[key.lock_hash() % BUILDERS].lock();
        if let Some(column) = self.cache.lock().column(&key) {
            return Ok(column);
        }
        let column = Arc::new(build::column(segment, field, request)?);
        if column.heap_bytes() <= self.budget {
            let mut cache = self.cache.lock();
            cache.insert_column(key, segment.lifetime(), column.clone());
            cache.shrink_to(self.budget);
        }
        Ok(column)
    }

    fn refusal(&self, field: &Field, bytes: usize) -> Error {
        let reason = format!(
            "the fielddata of [{}] needs at least {bytes} bytes on one shard, and the node's \
             --fielddata-memory allows {}; group on a keyword field, or raise the limit",
            field.name, self.budget
        );
        Error::new(ErrorKind::CircuitBreaking, reason)
    }
}
