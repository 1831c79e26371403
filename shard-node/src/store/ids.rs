//! How documents are found by id.
//!
//! A term of its own for each document is the dearest part of indexing it. Generated ids come in
//! runs that differ only in their last byte, so an id of their length is indexed as two terms that
//! it shares with others: that byte, and the stem before it.

use std::sync::Arc;

use reckon_common::Result;
use tantivy::{
    DocSet, InvertedIndexReader, TERMINATED, Term,
    postings::SegmentPostings,
    query::{BooleanQuery, Query, TermQuery},
    schema::IndexRecordOption,
};

use super::schema;
use crate::doc_set::DocId;

const GENERATED_ID_BYTES: usize = 20;
/// Ends both parts of a split id. It is in no whole id, since those are UTF-8.
const MARK: u8 = 0xff;

/// The two terms of an id, which are stored in its place too.
#[derive(Clone, Copy)]
pub struct SplitId {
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

    pub fn query(&self) -> Box<dyn Query> {
        let holders = |bytes: &[u8]| -> Box<dyn Query> {
            Box::new(TermQuery::new(term(bytes), IndexRecordOption::Basic))
        };
        let both = vec![holders(&self.stem), holders(&self.end)];
        Box::new(BooleanQuery::intersection(both))
    }
}

pub fn term(bytes: &[u8]) -> Term {
    Term::from_field_bytes(schema::ID, bytes)
}

/// Adds one of a document's terms to its id. They may come in any order.
pub fn join(id: &mut Vec<u8>, term: &[u8]) {
    match term {
        [end, MARK] => id.push(*end),
        [stem @ .., MARK] => drop(id.splice(..0, stem.iter().copied())),
        whole => id.extend_from_slice(whole),
    }
}

/// The ids of one segment. Any id may be in it whole, as older builds wrote them all.
pub struct IdIndex(pub Arc<InvertedIndexReader>);

impl IdIndex {
    /// A document with this id that is accepted.
    pub fn find(&self, id: &[u8], accepts: impl Fn(DocId) -> bool) -> Result<Option<DocId>> {
        if let Some(split) = SplitId::of(id)
            && let Some(with_stem) = postings(&self.0, &split.stem)?
            && let Some(mut with_end) = postings(&self.0, &split.end)?
        {
            let mut has_end = |doc| with_end.doc() <= doc && with_end.seek(doc) == doc;
            if let Some(doc) = docs(with_stem).find(|doc| accepts(*doc) && has_end(*doc)) {
                return Ok(Some(doc));
            }
        }
        let holders = postings(&self.0, id)?;
        Ok(holders.and_then(|holders| docs(holders).find(|doc| accepts(*doc))))
    }

    /// The id of each of the segment's documents.
    pub fn all(&self, max_doc: u32) -> Result<Vec<Vec<u8>>> {
        let mut ids = vec![Vec::new(); max_doc as usize];
        let mut terms = self.0.terms().stream()?;
        while let Some((term, info)) = terms.next() {
            for doc in docs(
                self.0
                    .read_postings_from_terminfo(info, IndexRecordOption::Basic)?,
            ) {
                if let Some(id) = ids.get_mut(doc as usize) {
                    join(id, term);
                }
            }
        }
        Ok(ids)
    }
}

fn postings(index: &InvertedIndexReader, term: &[u8]) -> Result<Option<SegmentPostings>> {
    let read = |info| index.read_postings_from_terminfo(&info, IndexRecordOption::Basic);
    Ok(index.terms().get(term)?.map(read).transpose()?)
}

fn docs(mut postings: SegmentPostings) -> impl Iterator<Item = DocId> {
    std::iter::from_fn(move || {
        let doc = postings.doc();
        (doc != TERMINATED).then(|| {
            postings.advance();
            doc
        })
    })
}
