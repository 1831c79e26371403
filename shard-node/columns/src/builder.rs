//! Collects one field's values, document by document, into a column.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use reckon_base::abbreviated_key::AbbreviatedKey;
use reckon_values::value::{Scalar, ValueKind, double_to_ordered};

use crate::column::{Column, Rows};
use crate::dictionary::TermArena;
use crate::doc_set::DocId;

/// Terms are interned (looked up in a hash table and replaced by a number) in batches of this size.
/// In a loop that does nothing else, the CPU can wait for several cache misses at once.
const WAITING_TERMS: u32 = 2048;

/// Builds a column from values that arrive document by document.
///
/// Documents must be pushed in ascending order. Values must be of the builder's kind, except that a
/// builder of doubles also accepts longs.
pub struct ColumnBuilder {
    kind: ValueKind,
    rows: Rows,
    interner: Interner,
    /// The terms of the latest rows. They have not been interned yet, so `rows.keys` lacks them.
    waiting: TermArena,
}

impl ColumnBuilder {
    pub fn new(kind: ValueKind) -> Self {
        Self {
            kind,
            rows: Rows::default(),
            interner: Interner::new(),
            waiting: TermArena::new(),
        }
    }

    pub fn kind(&self) -> ValueKind {
        self.kind
    }

    #[inline]
    pub fn push_long(&mut self, doc: DocId, value: i64) {
        if self.kind == ValueKind::Double {
            return self.push_double(doc, value as f64);
        }
        debug_assert_eq!(self.kind, ValueKind::Long);
        self.rows.push(doc, value);
    }

    #[inline]
    pub fn push_double(&mut self, doc: DocId, value: f64) {
        debug_assert_eq!(self.kind, ValueKind::Double);
        // Every NaN is stored as the positive NaN, because a NaN with the sign bit set would sort
        // before all numbers.
        let value = if value.is_nan() {
            f64::NAN.abs()
        } else {
            value
        };
        self.rows.push(doc, double_to_ordered(value));
    }

    #[inline]
    pub fn push_bytes(&mut self, doc: DocId, value: &[u8]) {
        debug_assert_eq!(self.kind, ValueKind::Bytes);
        self.rows.docs.push(doc);
        if self.waiting.push(value) + 1 == WAITING_TERMS {
            self.intern_waiting();
        }
    }

    fn intern_waiting(&mut self) {
        let terms = (0..self.waiting.len()).map(|number| self.waiting.term(number));
        let numbers = terms.map(|term| i64::from(self.interner.intern(term)));
        self.rows.keys.extend(numbers);
        self.waiting.clear();
    }

    #[inline]
    pub fn push(&mut self, doc: DocId, value: &Scalar) {
        match value {
            Scalar::Long(value) => self.push_long(doc, *value),
            Scalar::Double(value) => self.push_double(doc, *value),
            Scalar::Bytes(value) => self.push_bytes(doc, value),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.rows.docs.capacity() * size_of::<DocId>()
            + self.rows.keys.capacity() * size_of::<i64>()
            + self.interner.heap_bytes()
            + self.waiting.heap_bytes()
    }

    /// Returns the finished column. `max_doc` must be greater than every document that was pushed.
    pub fn finish(mut self, max_doc: u32) -> Column {
        self.intern_waiting();
        let Self {
            kind,
            mut rows,
            interner,
            ..
        } = self;
        let (terms, ordinals) = interner.sort();
        if kind == ValueKind::Bytes {
            for key in &mut rows.keys {
                *key = ordinals[*key as usize].into();
            }
        }
        let has_several = sort_within_documents(&mut rows);
        if has_several && kind == ValueKind::Bytes {
            drop_repeats(&mut rows);
        }
        Column::pack(kind, &rows, terms, max_doc)
    }
}

/// Sorts the values of each document. Returns true if any document has several values.
fn sort_within_documents(rows: &mut Rows) -> bool {
    let (mut start, mut has_several) = (0, false);
    for run in rows.docs.chunk_by(DocId::eq) {
        if run.len() > 1 {
            rows.keys[start..start + run.len()].sort_unstable();
            has_several = true;
        }
        start += run.len();
    }
    has_several
}

/// Removes the rows that repeat a value within one document. The rows must be sorted.
fn drop_repeats(Rows { docs, keys }: &mut Rows) {
    let (mut kept, mut previous) = (0, None);
    for row in 0..keys.len() {
        let current = (docs[row], keys[row]);
        if previous.replace(current) != Some(current) {
            (docs[kept], keys[kept]) = current;
            kept += 1;
        }
    }
    docs.truncate(kept);
    keys.truncate(kept);
}

/// Numbers distinct terms in the order of their first appearance.
struct Interner {
    terms: TermArena,
    slots: HashTable<Slot>,
    hasher: DefaultHashBuilder,
}

/// An entry of the hash table. It stores the term's hash, so the table can grow without reading any
/// term.
struct Slot {
    hash: u32,
    number: u32,
}

/// Copies a 32-bit hash into both halves of a `u64`, because the table takes an entry's position
/// from the low bits and its tag from the high bits.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Interner {
    fn new() -> Self {
        Self {
            terms: TermArena::new(),
            slots: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
        }
    }

    #[inline]
    fn intern(&mut self, term: &[u8]) -> u32 {
        let hash = self.hasher.hash_one(term) as u32;
        let entry = self.slots.entry(
            spread(hash),
            |slot| {
                slot.hash == hash
                    && AbbreviatedKey::new(self.terms.term(slot.number))
                        == AbbreviatedKey::new(term)
            },
            |slot| spread(slot.hash),
        );
        let slot = entry.or_insert_with(|| Slot {
            hash,
            number: self.terms.push(term),
        });
        slot.get().number
    }

    fn heap_bytes(&self) -> usize {
        self.terms.heap_bytes() + self.slots.allocation_size()
    }

    /// Returns the terms in sorted order, and a table from the number that `intern` gave each term
    /// to the term's ordinal, which is its position in that order.
    fn sort(self) -> (TermArena, Vec<u32>) {
        drop(self.slots);
        let mut order: Vec<_> = (0..self.terms.len())
            .map(|number| (AbbreviatedKey::new(self.terms.term(number)), number))
            .collect();
        order.sort_unstable();
        let mut sorted = TermArena::new();
        let mut ordinals = vec![0; order.len()];
        for (key, number) in order {
            ordinals[number as usize] = sorted.push(key.bytes());
        }
        (sorted, ordinals)
    }
}
