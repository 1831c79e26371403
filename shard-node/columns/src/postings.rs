//! The postings of a keyword field: for each term, the documents that contain it.
//!
//! The postings are stored as a second column, called the inverse, in which ordinals play the part
//! of documents and document ids are the values. If the term with ordinal 3 occurs in the documents
//! 7 and 9, then "document" 3 of the inverse has the values 7 and 9.
//!
//! The inverse is built from the finished column by a counting sort. That is many times cheaper
//! than updating a list for each term as documents arrive.

use std::sync::Arc;

use reckon_values::value::ValueKind;

use crate::column::{Column, Rows};
use crate::dictionary::TermArena;
use crate::doc_set::{DocId, DocSet};

/// The most documents that are passed to a visitor in one call.
const BLOCK_DOCS: usize = 1024;

/// True if the documents of a term are found by scanning the column. When each document has one
/// code of at most one byte, a scan is faster than reading a list, so the inverse stores only the
/// number of documents for each term.
fn is_scanned(terms: &Column) -> bool {
    terms.is_full() && terms.max_code() <= u8::MAX.into()
}

impl Column {
    /// Builds the inverse of a column of terms. For each ordinal, the inverse lists the documents
    /// that contain the term. If scanning this column is faster than reading such lists, the
    /// inverse stores only their lengths.
    pub fn inverse(&self) -> Self {
        let term_count = self.dictionary().map_or(0, |dictionary| dictionary.len());
        let mut counts = vec![0_u32; term_count as usize];
        (0..self.row_count()).for_each(|row| counts[self.code(row) as usize] += 1);
        let rows = if is_scanned(self) {
            Rows {
                docs: (0..term_count).collect(),
                keys: counts.into_iter().map(i64::from).collect(),
            }
        } else {
            self.docs_by_ordinal(&counts)
        };
        Self::pack(ValueKind::Long, &rows, TermArena::new(), term_count)
    }

    fn docs_by_ordinal(&self, counts: &[u32]) -> Rows {
        let mut docs = Vec::with_capacity(self.row_count());
        let mut next_rows = Vec::with_capacity(counts.len());
        for (ordinal, &count) in (0..).zip(counts) {
            next_rows.push(docs.len() as u32);
            docs.resize(docs.len() + count as usize, ordinal);
        }
        let mut keys = vec![0; docs.len()];
        self.index
            .for_each(&DocSet::full(self.max_doc()), |doc, rows| {
                for row in rows {
                    let next_row = &mut next_rows[self.code(row) as usize];
                    keys[*next_row as usize] = doc.into();
                    *next_row += 1;
                }
            });
        Rows { docs, keys }
    }
}

/// Finds the documents that contain a term, using a column of terms and its [`Column::inverse`].
pub struct KeywordPostings {
    pub terms: Arc<Column>,
    inverse: Arc<Column>,
}

impl KeywordPostings {
    /// Returns `None` if the size or the values of `inverse` show that it was not built from `terms`.
    pub fn new(terms: Arc<Column>, inverse: Arc<Column>) -> Option<Self> {
        let term_count = terms.dictionary()?.len();
        let max_doc = i64::from(terms.max_doc());
        // If `terms` is scanned, the inverse holds the number of documents with each term.
        // Otherwise it holds a document id for each row of `terms`.
        let (has_right_rows, allowed) = if is_scanned(&terms) {
            (inverse.is_full(), 0..max_doc + 1)
        } else {
            (inverse.row_count() == terms.row_count(), 0..max_doc)
        };
        let is_allowed = |code| allowed.contains(&inverse.scale().long(code));
        let fits = inverse.max_doc() == term_count
            && inverse.kind() == ValueKind::Long
            && has_right_rows
            && (inverse.row_count() == 0 || is_allowed(0) && is_allowed(inverse.max_code()));
        fits.then_some(Self { terms, inverse })
    }

    /// Returns the number of documents that contain the term.
    #[inline]
    pub fn count(&self, ordinal: u32) -> u32 {
        if is_scanned(&self.terms) {
            return self.inverse.long(ordinal as usize) as u32;
        }
        self.inverse.rows(ordinal).len() as u32
    }

    /// Calls `visit` with each ordinal and its [`Self::count`].
    #[inline]
    pub fn for_each_count(&self, mut visit: impl FnMut(u32, u32)) {
        if is_scanned(&self.terms) {
            return (0..self.inverse.max_doc()).for_each(|term| visit(term, self.count(term)));
        }
        self.inverse.index.for_each_length(visit);
    }

    /// Adds the documents that contain the term to `docs`.
    pub fn add_to(&self, ordinal: u32, docs: &mut DocSet) {
        if is_scanned(&self.terms) {
            return docs.union(&self.scan(ordinal));
        }
        let rows = self.inverse.rows(ordinal);
        // A short list is read row by row. A wildcard query can match millions of rare terms, and
        // allocating buffers for each of them would cost more than reading in blocks saves.
        if rows.len() < BLOCK_DOCS {
            return rows.for_each(|row| docs.insert(self.inverse.long(row) as DocId));
        }
        self.for_each_block(ordinal, |block| {
            block.iter().for_each(|doc| docs.insert(*doc));
        });
    }

    /// Calls `visit` with the documents that contain the term, in ascending order, one block at a
    /// time.
    pub fn for_each_block(&self, ordinal: u32, mut visit: impl FnMut(&[DocId])) {
        if is_scanned(&self.terms) {
            let docs: Vec<DocId> = self.scan(ordinal).iter().collect();
            return docs.chunks(BLOCK_DOCS).for_each(visit);
        }
        let all_rows = self.inverse.rows(ordinal);
        let (mut rows, mut longs, mut docs) = (Vec::new(), Vec::new(), Vec::new());
        for start in all_rows.clone().step_by(BLOCK_DOCS) {
            rows.clear();
            rows.extend(start as u32..all_rows.end.min(start + BLOCK_DOCS) as u32);
            self.inverse.read_longs(&rows, &mut longs);
            docs.clear();
            docs.extend(longs.iter().map(|doc| *doc as DocId));
            visit(&docs);
        }
    }

    /// True if `doc` contains the term.
    #[inline]
    pub fn includes(&self, ordinal: u32, doc: DocId) -> bool {
        self.terms
            .rows(doc)
            .any(|row| self.terms.code(row) == u64::from(ordinal))
    }

    fn scan(&self, ordinal: u32) -> DocSet {
        let everything = DocSet::full(self.terms.max_doc());
        self.terms
            .docs_in_range(ordinal.into()..=ordinal.into(), &everything)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ColumnBuilder;

    #[test]
    fn each_term_lists_the_documents_that_contain_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for (term_count, values_each) in
            [(1, 1..2), (200, 1..2), (900, 1..2), (5, 0..4), (900, 0..2)]
        {
            let mut builder = ColumnBuilder::new(ValueKind::Bytes);
            for doc in 0..3000 {
                for _ in 0..random.u32(values_each.clone()) {
                    builder.push_bytes(doc, &random.u32(..term_count).to_be_bytes());
                }
            }
            let terms = Arc::new(builder.finish(3000));
            let postings = KeywordPostings::new(terms.clone(), Arc::new(terms.inverse())).unwrap();
            let mut total = 0;
            postings.for_each_count(|ordinal, count| {
                assert_eq!(count, postings.count(ordinal));
                total += count as usize;
            });
            assert_eq!(total, terms.row_count());
            for ordinal in (0..terms.dictionary().unwrap().len()).step_by(7) {
                let expected: Vec<DocId> = (0..3000)
                    .filter(|doc| postings.includes(ordinal, *doc))
                    .collect();
                let (mut listed, mut set) = (Vec::new(), DocSet::empty(3000));
                postings.for_each_block(ordinal, |docs| listed.extend_from_slice(docs));
                postings.add_to(ordinal, &mut set);
                assert_eq!(listed, expected);
                assert_eq!(set.iter().collect::<Vec<_>>(), expected);
                assert_eq!(postings.count(ordinal) as usize, expected.len());
            }
        }
    }
}
