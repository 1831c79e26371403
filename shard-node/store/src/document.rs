//! The documents of a batch, parsed, analysed and ready for the indexing thread.

use std::ops::Range;

use reckon_base::{Error, Result};
use reckon_schema::document::{self, FieldValue, Parsed};
use reckon_schema::mapping::Field;
use reckon_values::{FieldId, FieldType};
use smallvec::SmallVec;

use crate::analysis::Analyzers;
use crate::column_ids::{keyed_column, lengths_column, overlaps_column, path_column};
use crate::definition::IndexDefinition;
use crate::packed_tokens;

const MAX_TOKEN_BYTES: usize = 32_766;
const MAX_CONTENTS_BYTES: usize = 32 << 20;
const MAX_POSITION: u32 = i32::MAX as u32;

pub(crate) enum ColumnValue {
    Long(i64),
    Double(f64),
    Bytes(Span),
    /// A value of an indexed keyword field. It is stored like `Bytes`, but its column also gets an
    /// inverse.
    Term(Span),
}

/// A range of the byte buffer in [`Contents`].
#[derive(Clone, Copy)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

/// The column values and the tokens of a batch of documents.
///
/// They are stored in a few contiguous buffers because the indexing thread reads them. If each
/// value had its own allocation, most of those reads would miss the cache.
#[derive(Default)]
pub(crate) struct Contents {
    values: Vec<(FieldId, ColumnValue)>,
    bytes: Vec<u8>,
    /// The terms of flattened fields. Each term is the 8-byte id of a key, followed by a value.
    keywords: Vec<Span>,
    packed_tokens: String,
    documents: Vec<Extent>,
}

/// The indexes in [`Contents`] of the documents that one JSON source produced: first its nested
/// documents, then the root document.
pub(crate) type Block = Range<usize>;

/// The part of each buffer in [`Contents`] that belongs to one document.
struct Extent {
    values: Range<usize>,
    keywords: Range<usize>,
    packed_tokens: Range<usize>,
}

/// Running totals over the values that one document has in one text field.
struct TextProgress {
    field: FieldId,
    next_position: u32,
    tokens: i64,
    overlaps: i64,
}

impl Contents {
    /// Reserves roughly the memory that these sources will need.
    pub fn for_sources<'a>(sources: impl Iterator<Item = &'a [u8]>) -> Self {
        const SOURCE_BYTES_FOR_A_VALUE: usize = 16;
        let (mut count, mut bytes) = (0, 0);
        for source in sources {
            count += 1;
            bytes += source.len();
        }
        Self {
            values: Vec::with_capacity(bytes / SOURCE_BYTES_FOR_A_VALUE),
            bytes: Vec::with_capacity(bytes / 4),
            documents: Vec::with_capacity(count),
            ..Self::default()
        }
    }

    /// Parses and analyses one JSON source. Returns `None` if the source has fields that the
    /// mapping lacks. A source that fails may leave data in the buffers, but nothing refers to that
    /// data.
    pub fn add(&mut self, definition: &IndexDefinition, source: &[u8]) -> Result<Option<Block>> {
        let Parsed::Complete(values, nested) = document::parse(&definition.mapping, source)? else {
            return Ok(None);
        };
        let limits = definition.settings.mapping_limits;
        limits.check_nested_objects(nested.len())?;
        let first = self.documents.len();
        for document in &nested {
            self.add_document(definition, &document.values, Some(document.path))?;
        }
        self.add_document(definition, &values, None)?;
        Ok(Some(first..self.documents.len()))
    }

    /// Returns the bytes of memory that the contents fill.
    pub fn byte_count(&self) -> usize {
        size_of_val(&self.values[..])
            + self.bytes.len()
            + size_of_val(&self.keywords[..])
            + self.packed_tokens.len()
            + size_of_val(&self.documents[..])
    }

    /// True if a batch must not take more documents. Analysis can multiply a document's size many
    /// times, so the size of a request does not bound its contents.
    pub fn is_full(&self) -> bool {
        self.byte_count() >= MAX_CONTENTS_BYTES
    }

    pub fn values_of(&self, document: usize) -> &[(FieldId, ColumnValue)] {
        &self.values[self.documents[document].values.clone()]
    }

    pub fn keywords_of(&self, document: usize) -> &[Span] {
        &self.keywords[self.documents[document].keywords.clone()]
    }

    pub fn packed_tokens_of(&self, document: usize) -> &str {
        &self.packed_tokens[self.documents[document].packed_tokens.clone()]
    }

    pub fn bytes(&self, span: Span) -> &[u8] {
        &self.bytes[span.start as usize..span.end as usize]
    }

    fn add_document(
        &mut self,
        definition: &IndexDefinition,
        values: &[(&Field, FieldValue<'_>)],
        nested_path: Option<&str>,
    ) -> Result<()> {
        let first_value = self.values.len();
        let first_keyword = self.keywords.len();
        let first_token = self.packed_tokens.len();
        self.add_values(definition, values)?;
        if let Some(path) = nested_path {
            let path = ColumnValue::Bytes(self.append(path.as_bytes())?);
            self.values.push((path_column(), path));
        }
        self.documents.push(Extent {
            values: first_value..self.values.len(),
            keywords: first_keyword..self.keywords.len(),
            packed_tokens: first_token..self.packed_tokens.len(),
        });
        Ok(())
    }

    fn add_values(
        &mut self,
        definition: &IndexDefinition,
        values: &[(&Field, FieldValue<'_>)],
    ) -> Result<()> {
        let mut texts = SmallVec::<[TextProgress; 4]>::new();
        for (field, value) in values {
            match (&field.field_type, value) {
                (FieldType::Text, FieldValue::Text(text)) if field.index => {
                    let progress = progress_of(&mut texts, field.id);
                    self.add_text(field, text, &definition.analyzers, progress)?;
                }
                (FieldType::Keyword, FieldValue::Text(text)) if field.text.normalizer.is_some() => {
                    let keyword = definition.analyzers.normalize(field, text);
                    check_token_length(field, keyword.len())?;
                    self.add_value(field, &FieldValue::Text(keyword))?;
                }
                (FieldType::Text, _) => {}
                _ if field.index || field.doc_values => self.add_value(field, value)?,
                // An empty value is enough, because only the `exists` query reads this column.
                (FieldType::Binary, _) if field.indexing.store => {
                    self.add_value(field, &FieldValue::Bytes(Vec::new()))?
                }
                _ => {}
            }
        }
        for text in texts {
            let length = ColumnValue::Long(text.tokens - text.overlaps);
            self.values.push((lengths_column(text.field), length));
            if text.overlaps > 0 {
                let overlaps = ColumnValue::Long(text.overlaps);
                self.values.push((overlaps_column(text.field), overlaps));
            }
        }
        Ok(())
    }

    #[inline]
    fn add_value(&mut self, field: &Field, value: &FieldValue<'_>) -> Result<()> {
        let value = match value {
            FieldValue::Long(value) => ColumnValue::Long(*value),
            FieldValue::Double(value) => ColumnValue::Double(*value),
            FieldValue::Ip(address) => ColumnValue::Bytes(self.append(address)?),
            FieldValue::Bytes(bytes) => ColumnValue::Bytes(self.append(bytes)?),
            FieldValue::Keyed(keyed) => return self.add_keyed(field, keyed),
            FieldValue::Text(keyword) if field.index => {
                ColumnValue::Term(self.append(keyword.as_bytes())?)
            }
            FieldValue::Text(keyword) => ColumnValue::Bytes(self.append(keyword.as_bytes())?),
        };
        self.values.push((field.id, value));
        Ok(())
    }

    /// Adds one value of a flattened field. Each key gets its own terms in the postings, but all
    /// keys share one column, so many keys do not create many columns.
    fn add_keyed(&mut self, field: &Field, keyed: &str) -> Result<()> {
        let value = ColumnValue::Bytes(self.append(keyed.as_bytes())?);
        self.values.push((keyed_column(field.id), value));
        if let Some((key, value)) = keyed.split_once('\0').filter(|_| field.index) {
            let start = self.append(&field.id_of_key(key).prefix())?.start;
            let end = self.append(value.as_bytes())?.end;
            self.keywords.push(Span { start, end });
        }
        Ok(())
    }

    fn add_text(
        &mut self,
        field: &Field,
        text: &str,
        analyzers: &Analyzers,
        progress: &mut TextProgress,
    ) -> Result<()> {
        let start = progress.next_position;
        let (mut previous, mut longest) = (None, 0);
        let positions = analyzers.for_index(field).analyze(text, &mut |token| {
            let position = start.saturating_add(token.position);
            packed_tokens::pack(&mut self.packed_tokens, field.id, position, token.text);
            longest = longest.max(token.text.len());
            progress.tokens += 1;
            progress.overlaps += i64::from(previous.replace(position) == Some(position));
        })?;
        check_token_length(field, longest)?;
        let end = start.saturating_add(positions);
        if end > MAX_POSITION {
            let reason = format!("the text field [{}] has too many values", field.name);
            return Err(Error::illegal_argument(reason));
        }
        progress.next_position = end.saturating_add(analyzers.position_gap(field));
        Ok(())
    }

    #[inline]
    fn append(&mut self, bytes: &[u8]) -> Result<Span> {
        let start = self.bytes.len();
        let end = u32::try_from(start + bytes.len()).map_err(|_| {
            Error::illegal_argument("the values of one batch of documents exceed 4 GiB")
        })?;
        self.bytes.extend_from_slice(bytes);
        Ok(Span {
            start: start as u32,
            end,
        })
    }
}

fn check_token_length(field: &Field, bytes: usize) -> Result<()> {
    if bytes <= MAX_TOKEN_BYTES {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the field [{}] has a token of {bytes} bytes, and at most {MAX_TOKEN_BYTES} can be indexed",
        field.name
    )))
}

fn progress_of(texts: &mut SmallVec<[TextProgress; 4]>, field: FieldId) -> &mut TextProgress {
    let known = texts.iter().rposition(|text| text.field == field);
    let place = known.unwrap_or_else(|| {
        texts.push(TextProgress {
            field,
            next_position: 0,
            tokens: 0,
            overlaps: 0,
        });
        texts.len() - 1
    });
    &mut texts[place]
}
