//! The terms and postings of one field in one segment.

use std::sync::Arc;

use reckon_common::{Result, mapping::FieldId};
use smallvec::SmallVec;
use tantivy::{
    InvertedIndexReader,
    postings::{BlockSegmentPostings, SegmentPostings, TermInfo},
    schema::IndexRecordOption,
};

use crate::doc_set::{DocId, DocSet};

/// Postings include deleted documents.
pub struct FieldTerms {
    shared: Arc<InvertedIndexReader>,
    prefix: [u8; 8],
}

impl FieldTerms {
    pub(super) fn new(shared: Arc<InvertedIndexReader>, field: FieldId) -> Self {
        let prefix = field.prefix();
        Self { shared, prefix }
    }

    pub fn get(&self, term: &[u8]) -> Result<Option<TermInfo>> {
        Ok(self.shared.terms().get(self.key(term))?)
    }

    pub fn add_docs(&self, info: &TermInfo, docs: &mut DocSet) -> Result<()> {
        self.for_each_block(info, |block| block.iter().for_each(|doc| docs.insert(*doc)))
    }

    pub fn for_each_block(&self, info: &TermInfo, mut visit: impl FnMut(&[DocId])) -> Result<()> {
        let mut blocks = self
            .shared
            .read_block_postings_from_terminfo(info, IndexRecordOption::Basic)?;
        while !blocks.docs().is_empty() {
            visit(blocks.docs());
            blocks.advance();
        }
        Ok(())
    }

    /// Postings with their frequencies, a block at a time.
    pub fn blocks(&self, info: &TermInfo) -> Result<BlockSegmentPostings> {
        Ok(self
            .shared
            .read_block_postings_from_terminfo(info, IndexRecordOption::WithFreqs)?)
    }

    pub fn postings(&self, info: &TermInfo, option: IndexRecordOption) -> Result<SegmentPostings> {
        Ok(self.shared.read_postings_from_terminfo(info, option)?)
    }

    /// Visits the terms in order, starting at `from`, until `visit` returns false.
    pub fn scan(
        &self,
        from: &[u8],
        mut visit: impl FnMut(&[u8], &TermInfo) -> Result<bool>,
    ) -> Result<()> {
        let range = self.shared.terms().range().ge(self.key(from));
        let mut stream = range.into_stream()?;
        while let Some((key, info)) = stream.next() {
            match key.strip_prefix(&self.prefix) {
                Some(term) if visit(term, info)? => {}
                _ => break,
            }
        }
        Ok(())
    }

    fn key(&self, term: &[u8]) -> SmallVec<[u8; 64]> {
        let mut key = SmallVec::from_slice(&self.prefix);
        key.extend_from_slice(term);
        key
    }
}
