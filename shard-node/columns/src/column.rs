//! One field's values in one segment.

use std::ops::Range;

use reckon_base::Result;
use reckon_values::value::{Scalar, ValueKind};

use crate::codes::{Codes, PackedCodes};
use crate::dictionary::{Dictionary, TermArena};
use crate::doc_set::DocId;
use crate::encoding::{Decoder, Encoder, check};
use crate::row_index::RowIndex;
use crate::scale::{Scale, Values};
use crate::zones::Zones;

/// The values of one field in one segment.
///
/// The values of each document are sorted. In a column of bytes, a document has no value twice.
pub struct Column {
    pub(crate) index: RowIndex,
    pub(crate) zones: Zones,
    values: Values,
    dictionary: Option<Dictionary>,
}

/// The uncompressed rows of a column, which [`Column::pack`] turns into codes.
#[derive(Default)]
pub(crate) struct Rows {
    /// The document that each row belongs to.
    pub docs: Vec<DocId>,
    /// The value of each row as an integer that sorts like the value: a long, the result of
    /// `double_to_ordered`, or an ordinal.
    pub keys: Vec<i64>,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, doc: DocId, key: i64) {
        debug_assert!(self.docs.last().is_none_or(|&last| last <= doc));
        self.docs.push(doc);
        self.keys.push(key);
    }
}

impl Column {
    pub fn empty(kind: ValueKind, max_doc: u32) -> Self {
        Self::pack(kind, &Rows::default(), TermArena::new(), max_doc)
    }

    /// Compresses `rows` into a column. `rows` and `terms` must already be sorted. `terms` is
    /// ignored unless `kind` is `Bytes`.
    pub(crate) fn pack(kind: ValueKind, rows: &Rows, terms: TermArena, max_doc: u32) -> Self {
        let values = match kind {
            ValueKind::Long => Values::of_longs(&rows.keys),
            ValueKind::Double => Values::of_doubles(&rows.keys),
            ValueKind::Bytes => Values::of_ordinals(&rows.keys, terms.len()),
        };
        Self {
            index: RowIndex::new(&rows.docs, max_doc),
            zones: Zones::new(values.codes.view()),
            values,
            dictionary: (kind == ValueKind::Bytes).then(|| terms.into_dictionary()),
        }
    }

    #[inline]
    pub fn kind(&self) -> ValueKind {
        self.scale().kind()
    }

    /// Returns the number of documents in the segment, including those without a value.
    #[inline]
    pub fn max_doc(&self) -> u32 {
        self.index.max_doc
    }

    /// True if every document has exactly one value. A document's row number then equals its id.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.index.is_full()
    }

    /// True if at least one document has several values.
    #[inline]
    pub fn is_multi_valued(&self) -> bool {
        self.index.is_multi_valued()
    }

    #[inline]
    pub fn row_count(&self) -> usize {
        self.index.row_count as usize
    }

    pub fn docs_with_values(&self) -> u32 {
        self.index.docs_with_values
    }

    /// Returns the rows that hold the values of `doc`.
    #[inline]
    pub fn rows(&self, doc: DocId) -> Range<usize> {
        self.index.rows(doc)
    }

    /// Lists the values of a block of documents. For each value, `rows` receives its row and
    /// `positions` receives the index of its document in `docs`. Both buffers are overwritten.
    /// `docs` must be in ascending order, and may contain repeats.
    pub fn expand(&self, docs: &[DocId], rows: &mut Vec<u32>, positions: &mut Vec<u32>) {
        self.index.expand(docs, rows, positions);
    }

    #[inline]
    pub fn codes(&self) -> Codes<'_> {
        self.values.codes.view()
    }

    #[inline]
    pub fn code(&self, row: usize) -> u64 {
        self.codes().get(row)
    }

    /// Returns the code of the greatest value. The least value always has the code 0.
    #[inline]
    pub fn max_code(&self) -> u64 {
        self.values.max_code
    }

    #[inline]
    pub fn scale(&self) -> Scale {
        self.values.scale
    }

    #[inline]
    pub fn long(&self, row: usize) -> i64 {
        self.scale().long(self.code(row))
    }

    #[inline]
    pub fn double(&self, row: usize) -> f64 {
        self.scale().double(self.code(row))
    }

    #[inline]
    pub fn scalar(&self, row: usize) -> Scalar {
        self.value_of(self.code(row))
    }

    /// Returns the value that a code stands for.
    #[inline]
    pub fn value_of(&self, code: u64) -> Scalar {
        match (&self.dictionary, self.scale()) {
            (Some(dictionary), _) => Scalar::Bytes(dictionary.term(code as u32).to_vec()),
            (None, scale @ Scale::Long { .. }) => Scalar::Long(scale.long(code)),
            (None, scale) => Scalar::Double(scale.double(code)),
        }
    }

    /// Returns the least and the greatest value, or `None` if the column is empty.
    pub fn bounds(&self) -> Option<(Scalar, Scalar)> {
        (self.row_count() > 0).then(|| (self.value_of(0), self.value_of(self.max_code())))
    }

    #[inline]
    pub fn dictionary(&self) -> Option<&Dictionary> {
        self.dictionary.as_ref()
    }

    /// Returns the heap memory of the column. Arrays that are read in place from a file do not
    /// count.
    pub fn heap_bytes(&self) -> usize {
        self.index.heap_bytes()
            + self.zones.heap_bytes()
            + self.values.codes.heap_bytes()
            + self.dictionary().map_or(0, Dictionary::heap_bytes)
    }

    pub(crate) fn encode(&self, encoder: &mut Encoder) -> Result<()> {
        self.index.encode(encoder)?;
        encoder.words(&[self.max_code()])?;
        self.scale().encode(encoder)?;
        self.values.codes.encode(encoder)?;
        self.zones.encode(encoder)?;
        self.dictionary()
            .map_or(Ok(()), |dictionary| dictionary.encode(encoder))
    }

    pub(crate) fn decode(decoder: &mut Decoder) -> Result<Self> {
        let index = RowIndex::decode(decoder)?;
        let max_code = decoder.word()?;
        let scale = Scale::decode(decoder, max_code)?;
        let codes = PackedCodes::decode(decoder, index.row_count as usize, max_code)?;
        let zones = Zones::decode(decoder, codes.view(), max_code)?;
        let has_terms = scale == Scale::Ordinal;
        let dictionary = has_terms.then(|| Dictionary::decode(decoder)).transpose()?;
        if let Some(dictionary) = &dictionary {
            let fits = max_code == u64::from(dictionary.len().saturating_sub(1))
                && dictionary.is_empty() == (index.row_count == 0);
            check(fits, "a dictionary does not fit its column")?;
            // A document has each term at most once.
            let most_rows = u64::from(index.docs_with_values) * u64::from(dictionary.len());
            check(
                u64::from(index.row_count) <= most_rows,
                "a column has too many rows for its terms",
            )?;
        }
        let values = Values {
            scale,
            codes,
            max_code,
        };
        Ok(Self {
            index,
            zones,
            values,
            dictionary,
        })
    }
}

impl std::fmt::Debug for Column {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Column")
            .field("scale", &self.scale())
            .field("max_code", &self.max_code())
            .field("row_count", &self.row_count())
            .finish_non_exhaustive()
    }
}
