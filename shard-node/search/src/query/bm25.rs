//! The BM25 scoring formula, computed as Elasticsearch computes it.

use std::sync::Arc;

use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_schema::mapping::{Field, Variant};
use reckon_store::Segment;
use reckon_values::FieldType;
use tantivy::fieldnorm::FieldNormReader;

use super::{Explanation, Matcher, constant};
use crate::searcher::{Counts, Searcher};

const K1: f32 = 1.2;
const B: f32 = 0.75;
/// Lucene stores a field's length in one byte, which is exact up to this length.
const EXACT_LENGTHS: u32 = 40;

/// The BM25 statistics of one field. They count only the documents that have the field.
pub(crate) struct Bm25 {
    pub field: Field,
    pub documents: u64,
    average_length: f32,
    /// The column of field lengths in each segment. It is `None` if the field has no norms, and
    /// every document then has a length of 1.
    lengths: Option<Vec<Arc<Column>>>,
}

impl Bm25 {
    pub(crate) fn of_field(searcher: &Searcher, field: &Field) -> Arc<Self> {
        let segments = searcher.segments().iter();
        let is_text = field.field_type == FieldType::Text;
        let values_id = if let Variant::FlattenedKey { root, .. } = field.variant {
            root
        } else {
            field.id
        };
        let (mut documents, mut tokens) = (0, 0);
        for segment in segments.clone() {
            if is_text {
                let statistics = segment.text_statistics(field.id);
                documents += statistics.documents;
                tokens += statistics.tokens;
            } else {
                let column = segment.column(values_id, field.field_type.kind());
                documents += u64::from(column.docs_with_values());
                tokens += column.row_count() as u64;
            }
        }
        let local = Counts { documents, tokens };
        let Counts { documents, tokens } = searcher.statistics.of_field(&field.name, local);
        let lengths_in = |segment: &Arc<Segment>| match is_text {
            true => segment.lengths(field.id),
            false => segment.column(field.id, field.field_type.kind()),
        };
        Arc::new(Self {
            field: field.clone(),
            documents,
            average_length: (tokens as f64 / documents.max(1) as f64) as f32,
            lengths: field
                .indexing
                .norms
                .then(|| segments.map(lengths_in).collect()),
        })
    }

    /// Returns `matcher`, or a constant-score version of it if the field's type does not rank
    /// matches. The constant score is `boost`.
    pub(crate) fn ranked(&self, matcher: impl Matcher + 'static, boost: f32) -> Box<dyn Matcher> {
        let is_unranked = matches!(
            self.field.variant,
            Variant::Constant { .. } | Variant::MatchOnlyText | Variant::Wildcard
        );
        match is_unranked {
            true => constant::of(Box::new(matcher), boost),
            false => Box::new(matcher),
        }
    }

    fn idf(&self, doc_freq: u64) -> f32 {
        let without = self.documents.saturating_sub(doc_freq) as f64;
        (1.0 + (without + 0.5) / (doc_freq as f64 + 0.5)).ln() as f32
    }

    /// Returns the length of the field in a document, rounded as Lucene's one-byte norms round it.
    #[inline]
    fn length(&self, segment: usize, doc: DocId) -> u32 {
        let Some(lengths) = &self.lengths else {
            return 1;
        };
        let column = &lengths[segment];
        if self.field.field_type != FieldType::Text {
            return column.rows(doc).len() as u32;
        }
        match column
            .rows(doc)
            .next()
            .map_or(0, |row| column.long(row) as u32)
        {
            short @ ..=EXACT_LENGTHS => short,
            long => FieldNormReader::id_to_fieldnorm(FieldNormReader::fieldnorm_to_id(long)),
        }
    }

    #[inline]
    fn norm(&self, length: u32) -> f32 {
        K1 * (1.0 - B + B * length as f32 / self.average_length)
    }
}

/// Scores the occurrences of one term or phrase.
pub(crate) struct Weight {
    pub bm25: Arc<Bm25>,
    boost: f32,
    /// The document frequency of each term.
    doc_freqs: Vec<u64>,
    idf: f32,
}

impl Weight {
    pub(crate) fn new(bm25: &Arc<Bm25>, doc_freqs: Vec<u64>, boost: f32) -> Self {
        let idfs = doc_freqs.iter().map(|count| f64::from(bm25.idf(*count)));
        Self {
            bm25: Arc::clone(bm25),
            boost: boost * (K1 + 1.0),
            idf: idfs.sum::<f64>() as f32,
            doc_freqs,
        }
    }

    #[inline]
    pub(crate) fn score(&self, frequency: f32, segment: usize, doc: DocId) -> f32 {
        self.score_at(frequency, self.bm25.length(segment, doc))
    }

    /// Returns the score of a document that has the term once, if that score is the same for all
    /// documents. Returns `None` for a text field or a field with norms.
    pub(crate) fn uniform_score(&self) -> Option<f32> {
        (self.bm25.field.field_type != FieldType::Text && self.bm25.lengths.is_none())
            .then(|| self.score_at(1.0, 1))
    }

    #[inline]
    fn score_at(&self, frequency: f32, length: u32) -> f32 {
        let weight = self.boost * self.idf;
        weight - weight / (1.0 + frequency / self.bm25.norm(length))
    }

    pub(crate) fn explain(
        &self,
        searched: &str,
        frequency: f32,
        segment: usize,
        doc: DocId,
    ) -> Explanation {
        let score = self.score(frequency, segment, doc);
        let factors = vec![
            Explanation::leaf(self.boost, "boost"),
            self.explain_idf(),
            self.explain_tf(frequency, self.bm25.length(segment, doc)),
        ];
        let product = Explanation::new(score, "boost * idf * tf, product of:", factors);
        // Tools that display explanations parse the field and the term from this line.
        let field = &self.bm25.field.name;
        let heading =
            format!("weight({field}:{searched} in {doc}) [PerFieldSimilarity], result of:");
        Explanation::new(score, heading, vec![product])
    }

    fn explain_idf(&self) -> Explanation {
        let of_term = |doc_freq: &u64| {
            let counts = vec![
                Explanation::leaf(*doc_freq as f32, "n, the documents with the term"),
                Explanation::leaf(
                    self.bm25.documents as f32,
                    "N, the documents with the field",
                ),
            ];
            let formula = "idf = ln(1 + (N - n + 0.5) / (n + 0.5)), with:";
            Explanation::new(self.bm25.idf(*doc_freq), formula, counts)
        };
        match self.doc_freqs.as_slice() {
            [only] => of_term(only),
            all => Explanation::new(self.idf, "idf, sum of:", all.iter().map(of_term).collect()),
        }
    }

    fn explain_tf(&self, frequency: f32, length: u32) -> Explanation {
        let inputs = vec![
            Explanation::leaf(frequency, "freq, the occurrences in the document"),
            Explanation::leaf(K1, "k1, how slowly occurrences saturate"),
            Explanation::leaf(B, "b, how much the length counts"),
            Explanation::leaf(length as f32, "dl, the length of the field"),
            Explanation::leaf(self.bm25.average_length, "avgdl, its average length"),
        ];
        let formula = "tf = freq / (freq + k1 * (1 - b + b * dl / avgdl)), with:";
        Explanation::new(
            frequency / (frequency + self.bm25.norm(length)),
            formula,
            inputs,
        )
    }
}
