//! How documents are found by id.
//!
//! Creating a new term for its id is the most expensive part of indexing a document. A generated id
//! is 20 bytes long, and consecutive generated ids differ only in the last byte. So every 20-byte
//! id is indexed as two terms, which neighbouring documents share: the first 19 bytes (the stem)
//! and the last byte (the end).

use std::{io, sync::Arc};

use reckon_base::Result;
use reckon_columns::doc_set::DocId;
use tantivy::{
    DocSet, InvertedIndexReader, Score, SegmentReader, TERMINATED, TantivyError, Term,
    postings::{SegmentPostings, TermInfo},
    query::{EnableScoring, Explanation, Query, Scorer, Weight},
    schema::IndexRecordOption,
};

use crate::schema;

const GENERATED_ID_BYTES: usize = 20;
/// The byte that is appended to both terms of a split id. It never occurs in UTF-8, so these terms
/// cannot be confused with an id that was not split.
const MARK: u8 = 0xff;

/// The two terms of a 20-byte id. The document store also holds these terms instead of the id.
#[derive(Clone, Copy)]
pub(crate) struct SplitId {
    pub stem: [u8; GENERATED_ID_BYTES],
    pub end: [u8; 2],
}

impl SplitId {
    pub fn of(id: &[u8]) -> Option<Self> {
        let mut stem: [u8; GENERATED_ID_BYTES] = id.try_into().ok()?;
        let last = std::mem::replace(&mut stem[GENERATED_ID_BYTES - 1], MARK);
        let end = [last, MARK];
        Some(Self { stem, end })
    }
}

/// Matches the documents with one id, whether or not the id was split. Each delete keeps its query
/// in memory until the next commit, and tantivy's own queries would take kilobytes each.
#[derive(Clone, Debug)]
pub(crate) struct IdQuery(pub Box<[u8]>);

impl IdQuery {
    fn docs_with_id(&self, reader: &SegmentReader) -> tantivy::Result<Vec<DocId>> {
        let index = IdIndex(reader.inverted_index(schema::ID)?);
        Ok(index.docs_with_id(&self.0)?)
    }
}

impl Query for IdQuery {
    fn weight(&self, _: EnableScoring<'_>) -> tantivy::Result<Box<dyn Weight>> {
        Ok(Box::new(self.clone()))
    }
}

impl Weight for IdQuery {
    fn scorer(&self, _: &SegmentReader, _: Score) -> tantivy::Result<Box<dyn Scorer>> {
        Err(only_for_deletes())
    }

    fn explain(&self, _: &SegmentReader, _: DocId) -> tantivy::Result<Explanation> {
        Err(only_for_deletes())
    }

    fn for_each_no_score(
        &self,
        reader: &SegmentReader,
        visit: &mut dyn FnMut(&[DocId]),
    ) -> tantivy::Result<()> {
        visit(&self.docs_with_id(reader)?);
        Ok(())
    }
}

fn only_for_deletes() -> TantivyError {
    TantivyError::InternalError("the query of a delete has no scores".to_owned())
}

pub(crate) fn term(bytes: &[u8]) -> Term {
    Term::from_field_bytes(schema::ID, bytes)
}

/// Rebuilds an id from its terms. Call this once for each term of the document, in any order.
pub(crate) fn join(id: &mut Vec<u8>, term: &[u8]) {
    match term {
        [end, MARK] => id.push(*end),
        [stem @ .., MARK] => drop(id.splice(..0, stem.iter().copied())),
        unsplit => id.extend_from_slice(unsplit),
    }
}

/// The postings of the ids in one segment. A 20-byte id may have been indexed either split or as a
/// single term, so a lookup tries both.
pub(crate) struct IdIndex(pub Arc<InvertedIndexReader>);

impl IdIndex {
    /// Returns a document that has this id and for which `accepts` returns true.
    pub fn find(&self, id: &[u8], accepts: impl Fn(DocId) -> bool) -> Result<Option<DocId>> {
        Ok(self.docs_with_id(id)?.into_iter().find(|doc| accepts(*doc)))
    }

    /// Returns the documents with this id, including deleted ones. The result is a list and not an
    /// iterator, because an iterator would carry kilobytes of postings state even when the id is
    /// absent, as most ids in a bulk load are.
    fn docs_with_id(&self, id: &[u8]) -> io::Result<Vec<DocId>> {
        let terms = self.0.terms();
        let mut found = Vec::new();
        if let Some(split) = SplitId::of(id)
            && let Some(stem) = terms.get(split.stem)?
            && let Some(end) = terms.get(split.end)?
        {
            let mut with_end = self.postings(&end)?;
            let has_end = |doc: &DocId| with_end.doc() <= *doc && with_end.seek(*doc) == *doc;
            found.extend(docs(&mut self.postings(&stem)?).filter(has_end));
        }
        if let Some(unsplit) = terms.get(id)? {
            found.extend(docs(&mut self.postings(&unsplit)?));
        }
        Ok(found)
    }

    fn postings(&self, term: &TermInfo) -> io::Result<SegmentPostings> {
        self.0
            .read_postings_from_terminfo(term, IndexRecordOption::Basic)
    }

    /// Returns the id of every document in the segment, in document order.
    pub fn all(&self, max_doc: u32) -> Result<Vec<Vec<u8>>> {
        let mut ids = vec![Vec::new(); max_doc as usize];
        let mut terms = self.0.terms().stream()?;
        while let Some((term, info)) = terms.next() {
            for doc in docs(&mut self.postings(info)?) {
                if let Some(id) = ids.get_mut(doc as usize) {
                    join(id, term);
                }
            }
        }
        Ok(ids)
    }
}

fn docs(postings: &mut SegmentPostings) -> impl Iterator<Item = DocId> {
    std::iter::from_fn(move || {
        let doc = postings.doc();
        (doc != TERMINATED).then(|| {
            postings.advance();
            doc
        })
    })
}
