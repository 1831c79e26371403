//! Collects one field's values, term by term, into a column.

use reckon_values::value::ValueKind;

use crate::column::{Column, Rows};
use crate::dictionary::TermArena;
use crate::doc_set::DocId;

/// Builds a column from postings: each term, followed by the documents that contain it. Terms must
/// be pushed in ascending order.
pub struct InvertedBuilder {
    terms: TermArena,
    /// The index in `docs` at which the documents of each term start.
    starts: Vec<usize>,
    docs: Vec<DocId>,
    max_doc: u32,
}

impl InvertedBuilder {
    pub fn new(max_doc: u32) -> Self {
        Self {
            terms: TermArena::new(),
            starts: Vec::new(),
            docs: Vec::new(),
            max_doc,
        }
    }

    pub fn push_term(&mut self, term: &[u8]) {
        self.terms.push(term);
        self.starts.push(self.docs.len());
    }

    /// Adds documents that contain the term that was pushed last.
    pub fn push_docs(&mut self, docs: &[DocId]) {
        self.docs.extend_from_slice(docs);
    }

    /// Returns the most memory that the builder would use if [`Self::finish`] were called now.
    pub fn peak_bytes(&self) -> usize {
        self.terms.heap_bytes()
            + (self.starts.len() + self.max_doc as usize) * size_of::<usize>()
            + self.docs.len() * (2 * size_of::<DocId>() + size_of::<i64>())
    }

    /// Sorts the postings by document, and returns the column. The counting sort is stable, so the
    /// terms of each document stay in ascending order.
    pub fn finish(mut self) -> Column {
        let mut next_row = vec![0; self.max_doc as usize];
        self.docs
            .iter()
            .for_each(|doc| next_row[*doc as usize] += 1);
        let mut row_count = 0;
        for slot in &mut next_row {
            row_count += std::mem::replace(slot, row_count);
        }
        let mut rows = Rows {
            docs: vec![0; row_count],
            keys: vec![0; row_count],
        };
        self.starts.push(self.docs.len());
        for (ordinal, bounds) in (0..).zip(self.starts.windows(2)) {
            for &doc in &self.docs[bounds[0]..bounds[1]] {
                let row = &mut next_row[doc as usize];
                (rows.docs[*row], rows.keys[*row]) = (doc, ordinal);
                *row += 1;
            }
        }
        Column::pack(ValueKind::Bytes, &rows, self.terms, self.max_doc)
    }
}
