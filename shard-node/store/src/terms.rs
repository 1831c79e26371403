//! The terms of one field in one segment, and the documents that contain them.

use std::cmp::Ordering;
use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_columns::KeywordPostings;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_values::FieldId;
use smallvec::SmallVec;
use tantivy::{
    InvertedIndexReader,
    postings::{self, SegmentPostings},
    schema::IndexRecordOption,
};

/// The terms of one field in one segment. Their postings include deleted documents.
pub enum FieldTerms {
    /// The terms of a text field, or of one key of a flattened field. They are the terms of a
    /// shared tantivy field that start with `prefix`.
    Postings {
        shared: Arc<InvertedIndexReader>,
        prefix: [u8; 8],
    },
    /// The terms of a keyword field, which are stored in columns.
    Keywords(KeywordPostings),
    /// No document of the segment has the field.
    Absent,
}

/// Describes a term that occurs in a segment.
#[derive(Clone)]
pub struct TermInfo {
    pub doc_freq: u32,
    address: TermAddress,
}

#[derive(Clone)]
enum TermAddress {
    Postings(postings::TermInfo),
    Ordinal(u32),
}

impl TermInfo {
    fn of_postings(info: &postings::TermInfo) -> Self {
        Self {
            doc_freq: info.doc_freq,
            address: TermAddress::Postings(info.clone()),
        }
    }

    fn of_ordinal(keywords: &KeywordPostings, ordinal: u32) -> Self {
        Self {
            doc_freq: keywords.count(ordinal),
            address: TermAddress::Ordinal(ordinal),
        }
    }
}

impl FieldTerms {
    pub(crate) fn in_postings(shared: Arc<InvertedIndexReader>, field: FieldId) -> Self {
        let prefix = field.prefix();
        Self::Postings { shared, prefix }
    }

    pub fn get(&self, term: &[u8]) -> Result<Option<TermInfo>> {
        Ok(match self {
            Self::Postings { shared, prefix } => shared
                .terms()
                .get(key(prefix, term))?
                .as_ref()
                .map(TermInfo::of_postings),
            Self::Keywords(keywords) => {
                let ordinal = keywords
                    .terms
                    .dictionary()
                    .and_then(|dictionary| dictionary.find(term).ok());
                ordinal.map(|ordinal| TermInfo::of_ordinal(keywords, ordinal))
            }
            Self::Absent => None,
        })
    }

    pub fn add_docs(&self, info: &TermInfo, docs: &mut DocSet) -> Result<()> {
        if let (Self::Keywords(keywords), TermAddress::Ordinal(ordinal)) = (self, &info.address) {
            keywords.add_to(*ordinal, docs);
            return Ok(());
        }
        self.for_each_block(info, |block| block.iter().for_each(|doc| docs.insert(*doc)))
    }

    pub fn for_each_block(&self, info: &TermInfo, mut visit: impl FnMut(&[DocId])) -> Result<()> {
        if let (Self::Keywords(keywords), TermAddress::Ordinal(ordinal)) = (self, &info.address) {
            keywords.for_each_block(*ordinal, visit);
            return Ok(());
        }
        let (shared, info) = self.postings_of(info)?;
        let mut blocks =
            shared.read_block_postings_from_terminfo(info, IndexRecordOption::Basic)?;
        while !blocks.docs().is_empty() {
            visit(blocks.docs());
            blocks.advance();
        }
        Ok(())
    }

    /// Finds those of `docs` that contain the term. Calls `found` with the index of each in `docs`,
    /// and with the number of times that the term occurs in it. `docs` must be in ascending order.
    pub fn frequencies(
        &self,
        info: &TermInfo,
        docs: &[DocId],
        mut found: impl FnMut(usize, u32),
    ) -> Result<()> {
        if let (Self::Keywords(keywords), TermAddress::Ordinal(ordinal)) = (self, &info.address) {
            let matching =
                (0..docs.len()).filter(|place| keywords.includes(*ordinal, docs[*place]));
            matching.for_each(|place| found(place, 1));
            return Ok(());
        }
        let (shared, info) = self.postings_of(info)?;
        let mut blocks =
            shared.read_block_postings_from_terminfo(info, IndexRecordOption::WithFreqs)?;
        let mut place = 0;
        while let Some(&target) = docs.get(place) {
            let mut posting = blocks.seek(target);
            let block = blocks.docs();
            if posting >= block.len() {
                break;
            }
            while let (Some(&ours), Some(&wanted)) = (block.get(posting), docs.get(place)) {
                match ours.cmp(&wanted) {
                    Ordering::Less => posting += skip_below(&block[posting..], wanted),
                    Ordering::Greater => place += skip_below(&docs[place..], ours),
                    Ordering::Equal => {
                        found(place, blocks.freq(posting));
                        (posting, place) = (posting + 1, place + 1);
                    }
                }
            }
        }
        Ok(())
    }

    /// Returns tantivy's postings for a term. Only text fields have positions in them.
    pub fn postings(&self, info: &TermInfo, option: IndexRecordOption) -> Result<SegmentPostings> {
        let (shared, info) = self.postings_of(info)?;
        Ok(shared.read_postings_from_terminfo(info, option)?)
    }

    /// Visits the terms in order, starting at `from`, until `visit` returns false.
    pub fn scan(
        &self,
        from: &[u8],
        mut visit: impl FnMut(&[u8], &TermInfo) -> Result<bool>,
    ) -> Result<()> {
        match self {
            Self::Postings { shared, prefix } => {
                let mut stream = shared.terms().range().ge(key(prefix, from)).into_stream()?;
                while let Some((key, info)) = stream.next() {
                    match key.strip_prefix(prefix) {
                        Some(term) if visit(term, &TermInfo::of_postings(info))? => {}
                        _ => break,
                    }
                }
            }
            Self::Keywords(keywords) => {
                let Some(dictionary) = keywords.terms.dictionary() else {
                    return Ok(());
                };
                for ordinal in dictionary.find(from).unwrap_or_else(|next| next)..dictionary.len() {
                    if !visit(
                        dictionary.term(ordinal),
                        &TermInfo::of_ordinal(keywords, ordinal),
                    )? {
                        break;
                    }
                }
            }
            Self::Absent => {}
        }
        Ok(())
    }

    fn postings_of<'a>(
        &'a self,
        info: &'a TermInfo,
    ) -> Result<(&'a InvertedIndexReader, &'a postings::TermInfo)> {
        match (self, &info.address) {
            (Self::Postings { shared, .. }, TermAddress::Postings(info)) => Ok((shared, info)),
            _ => Err(Error::internal("the term has no postings in this field")),
        }
    }
}

/// Returns how many documents at the start of `docs` can be skipped because they are below `limit`.
/// Compares the first 16 documents at once, and returns 1 if `docs` has fewer than 16. The first
/// document must be below `limit`.
#[inline]
fn skip_below(docs: &[DocId], limit: DocId) -> usize {
    match docs.first_chunk::<16>() {
        Some(next) => next.iter().map(|doc| u32::from(*doc < limit)).sum::<u32>() as usize,
        None => 1,
    }
}

fn key(prefix: &[u8], term: &[u8]) -> SmallVec<[u8; 64]> {
    let mut key = SmallVec::from_slice(prefix);
    key.extend_from_slice(term);
    key
}
