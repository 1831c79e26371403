//! Elasticsearch's BM25, and the matcher of one indexed term.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::mapping::{Field, FieldType};
use tantivy::DocSet as _;
use tantivy::fieldnorm::FieldNormReader;
use tantivy::postings::{Postings, TermInfo};
use tantivy::schema::IndexRecordOption;

use super::Matcher;
use crate::columns::Column;
use crate::doc_set::{DocId, DocSet};
use crate::search::searcher::Searcher;

const K1: f32 = 1.2;
const B: f32 = 0.75;

/// Scores one field. Its statistics count the documents that have the field, not all of them.
pub struct Bm25 {
    documents: u64,
    average_length: f32,
    /// For each segment. Keywords have none: each counts as one token long.
    lengths: Option<Vec<Arc<Column>>>,
}

impl Bm25 {
    pub fn of_field(searcher: &Searcher, field: &Field) -> Self {
        let segments = searcher.segments().iter();
        let is_text = field.field_type == FieldType::Text;
        let (mut documents, mut tokens) = (0, 0);
        for segment in segments.clone() {
            if is_text {
                let statistics = segment.text_statistics(field.id);
                documents += statistics.documents;
                tokens += statistics.tokens;
            } else {
                let column = segment.column(field.id, field.field_type.kind());
                documents += u64::from(column.docs_with_values());
                tokens += column.row_count() as u64;
            }
        }
        Self {
            documents,
            average_length: (tokens as f64 / documents.max(1) as f64) as f32,
            lengths: is_text.then(|| segments.map(|segment| segment.lengths(field.id)).collect()),
        }
    }

    pub fn idf(&self, doc_freq: u64) -> f32 {
        let without = self.documents.saturating_sub(doc_freq) as f64;
        (1.0 + (without + 0.5) / (doc_freq as f64 + 0.5)).ln() as f32
    }

    /// `weight` is the boost times the idf.
    pub fn score(&self, weight: f32, frequency: f32, segment: usize, doc: DocId) -> f32 {
        let weight = weight * (K1 + 1.0);
        let norm = K1 * (1.0 - B + B * self.length(segment, doc) as f32 / self.average_length);
        weight - weight / (1.0 + frequency / norm)
    }

    /// Rounded as Lucene's one-byte norms are.
    fn length(&self, segment: usize, doc: DocId) -> u32 {
        let Some(lengths) = &self.lengths else {
            return 1;
        };
        let column = &lengths[segment];
        let exact = column
            .rows(doc)
            .next()
            .map_or(0, |row| column.long(row) as u32);
        FieldNormReader::id_to_fieldnorm(FieldNormReader::fieldnorm_to_id(exact))
    }
}

pub struct TermMatcher {
    field: Field,
    /// For each segment that has the term.
    postings: Vec<Option<TermInfo>>,
    bm25: Arc<Bm25>,
    weight: f32,
}

impl TermMatcher {
    pub fn new(
        searcher: &Searcher,
        field: &Field,
        bm25: &Arc<Bm25>,
        term: &[u8],
        boost: f32,
    ) -> Result<Self> {
        let postings = searcher
            .segments()
            .iter()
            .map(|segment| segment.terms(field)?.get(term));
        let postings: Vec<Option<TermInfo>> = postings.collect::<Result<_>>()?;
        let doc_freq = postings
            .iter()
            .flatten()
            .map(|info| u64::from(info.doc_freq))
            .sum();
        Ok(Self {
            field: field.clone(),
            postings,
            weight: boost * bm25.idf(doc_freq),
            bm25: Arc::clone(bm25),
        })
    }
}

impl Matcher for TermMatcher {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        searcher.limits.check()?;
        let mut matching = DocSet::empty(within.max_doc());
        if let Some(info) = &self.postings[segment] {
            searcher
                .segment(segment)
                .terms(&self.field)?
                .add_docs(info, &mut matching)?;
            matching.intersect(within);
        }
        Ok(matching)
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        searcher.limits.check()?;
        let Some(info) = &self.postings[segment] else {
            return Ok(vec![None; docs.len()]);
        };
        let terms = searcher.segment(segment).terms(&self.field)?;
        let mut postings = terms.postings(info, IndexRecordOption::WithFreqs)?;
        let score = |&doc: &DocId| {
            if postings.doc() < doc {
                postings.seek(doc);
            }
            let frequency = (postings.doc() == doc).then(|| postings.term_freq().max(1) as f32)?;
            Some(self.bm25.score(self.weight, frequency, segment, doc))
        };
        Ok(docs.iter().map(score).collect())
    }
}
