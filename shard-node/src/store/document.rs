//! A document that is parsed, analysed and ready for the indexing thread.

use std::{iter::Empty, ops::Range, sync::mpsc::Sender};

use reckon_common::{
    Error, Result,
    document::{self, FieldValue, Parsed},
    mapping::{Field, FieldId, FieldType, Metadata},
};
use smallvec::SmallVec;
use tantivy::schema::document::{Document, ReferenceValue, ReferenceValueLeaf, Value};

use super::{IndexDefinition, blocks::path_column, log::Change, packed_tokens, schema};
use crate::analysis::Analyzers;

const MAX_TOKEN_BYTES: usize = 32_766;
const INVERSE_BIT: u64 = 0x8000_0000;
const MAX_POSITION: u32 = i32::MAX as u32;

/// The id of the column that holds a text field's token counts. No field's id has this bit.
pub fn lengths_column(field: FieldId) -> FieldId {
    FieldId(field.0 | 0x80)
}

/// The id of the column that holds a flattened field's values behind their keys.
pub fn keyed_column(field: FieldId) -> FieldId {
    FieldId(field.0 | 0x80_0000)
}

/// The id of the column that counts the tokens that share an earlier one's position. They add to
/// a field's average length, but not to a document's.
pub fn overlaps_column(field: FieldId) -> FieldId {
    FieldId(field.0 | 0x8000)
}

/// The id of the column that lists the documents of each of an indexed keyword field's terms.
pub fn inverse_column(field: FieldId) -> FieldId {
    FieldId(field.0 | INVERSE_BIT)
}

/// The field that a column is the inverse of, if it is one.
pub fn inverted_field(column: FieldId) -> Option<FieldId> {
    (column.0 & INVERSE_BIT != 0).then_some(FieldId(column.0 & !INVERSE_BIT))
}

pub enum ColumnValue {
    Long(i64),
    Double(f64),
    /// A range of [`Content::bytes`].
    Bytes(Range<usize>),
    /// Like `Bytes`, of a field whose column gets an inverse.
    Term(Range<usize>),
}

/// What a source puts into the columns and the postings.
#[derive(Default)]
pub struct Content {
    pub values: Vec<(FieldId, ColumnValue)>,
    pub bytes: Vec<u8>,
    /// Ranges of `bytes`, each the prefix of a flattened field's key and a value.
    keywords: Vec<Range<usize>>,
    packed_tokens: String,
    /// The nested documents, in the order in which they are indexed before this one.
    pub nested: Vec<Content>,
}

/// How far the values of one text field have got.
struct TextProgress {
    field: FieldId,
    next_position: u32,
    tokens: i64,
    overlaps: i64,
}

impl Content {
    /// `None` if the mapping has to grow first.
    pub fn of(definition: &IndexDefinition, source: &[u8]) -> Result<Option<Self>> {
        let Parsed::Complete(values, nested) = document::parse(&definition.mapping, source)? else {
            return Ok(None);
        };
        let limits = definition.settings.mapping_limits;
        limits.check_nested_objects(nested.len())?;
        let mut root = Self::of_values(definition, &values, source.len().min(256))?;
        for document in nested {
            let mut content = Self::of_values(definition, &document.values, 0)?;
            let path = ColumnValue::Bytes(content.append(document.path.as_bytes()));
            content.values.push((path_column(), path));
            root.nested.push(content);
        }
        Ok(Some(root))
    }

    fn of_values(
        definition: &IndexDefinition,
        values: &[(&Field, FieldValue<'_>)],
        expected_bytes: usize,
    ) -> Result<Self> {
        let mut content = Self {
            values: Vec::with_capacity(values.len()),
            bytes: Vec::with_capacity(expected_bytes),
            ..Self::default()
        };
        let mut texts = SmallVec::<[TextProgress; 4]>::new();
        for (field, value) in values {
            match (&field.field_type, value) {
                (FieldType::Text, FieldValue::Text(text)) if field.index => {
                    let progress = progress_of(&mut texts, field.id);
                    content.add_text(field, text, &definition.analyzers, progress)?;
                }
                (FieldType::Keyword, FieldValue::Text(text)) if field.text.normalizer.is_some() => {
                    let keyword = definition.analyzers.normalize(field, text);
                    check_token_length(field, keyword.len())?;
                    content.add_value(field, &FieldValue::Text(keyword));
                }
                (FieldType::Text, _) => {}
                _ if field.index || field.doc_values => content.add_value(field, value),
                // Only `exists` reads this.
                (FieldType::Binary, _) if field.indexing.store => {
                    content.add_value(field, &FieldValue::Bytes(Vec::new()))
                }
                _ => {}
            }
        }
        for text in texts {
            let length = ColumnValue::Long(text.tokens - text.overlaps);
            content.values.push((lengths_column(text.field), length));
            if text.overlaps > 0 {
                let overlaps = ColumnValue::Long(text.overlaps);
                content.values.push((overlaps_column(text.field), overlaps));
            }
        }
        Ok(content)
    }

    /// Lets queries and aggregations read the routing value as a field.
    pub fn add_routing(&mut self, routing: &str) {
        self.add_value(Metadata::Routing.field(), &FieldValue::Text(routing.into()));
    }

    fn add_value(&mut self, field: &Field, value: &FieldValue<'_>) {
        let value = match value {
            FieldValue::Long(value) => ColumnValue::Long(*value),
            FieldValue::Double(value) => ColumnValue::Double(*value),
            FieldValue::Ip(address) => ColumnValue::Bytes(self.append(address)),
            FieldValue::Bytes(bytes) => ColumnValue::Bytes(self.append(bytes)),
            FieldValue::Keyed(keyed) => return self.add_keyed(field, keyed),
            FieldValue::Text(keyword) if field.index => {
                ColumnValue::Term(self.append(keyword.as_bytes()))
            }
            FieldValue::Text(keyword) => ColumnValue::Bytes(self.append(keyword.as_bytes())),
        };
        self.values.push((field.id, value));
    }

    /// Each key has terms of its own, but all share one column, however many they are.
    fn add_keyed(&mut self, field: &Field, keyed: &str) {
        let value = ColumnValue::Bytes(self.append(keyed.as_bytes()));
        self.values.push((keyed_column(field.id), value));
        if let Some((key, value)) = keyed.split_once('\0').filter(|_| field.index) {
            let start = self.append(&field.id_of_key(key).prefix()).start;
            let end = self.append(value.as_bytes()).end;
            self.keywords.push(start..end);
        }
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

    fn append(&mut self, bytes: &[u8]) -> Range<usize> {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        start..self.bytes.len()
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

pub struct PreparedDocument {
    pub change: Change,
    pub content: Content,
    /// Hangs up when the indexing thread is done with the document.
    pub receipt: Option<Sender<()>>,
}

impl PreparedDocument {
    /// A nested document has the id and the versions of its root, and no source.
    pub fn nested_in(root: &Change, content: Content) -> Self {
        let change = Change {
            id: root.id.clone(),
            routing: None,
            source: None,
            ..*root
        };
        Self {
            change,
            content,
            receipt: None,
        }
    }
}

impl Document for PreparedDocument {
    type Value<'a> = Leaf<'a>;
    type FieldsValuesIter<'a> = Leaves<'a>;

    fn iter_fields_and_values(&self) -> Leaves<'_> {
        Leaves {
            document: self,
            next: 0,
        }
    }
}

/// A document's values in the order of the schema's fields.
pub struct Leaves<'a> {
    document: &'a PreparedDocument,
    next: usize,
}

impl<'a> Iterator for Leaves<'a> {
    type Item = (tantivy::schema::Field, Leaf<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let (change, content) = (&self.document.change, &self.document.content);
        self.next += 1;
        match self.next {
            1 => Some((schema::ID, Leaf::Bytes(&change.id))),
            2 => match &change.routing {
                Some(routing) => Some((schema::ROUTING, Leaf::Text(routing))),
                None => self.next(),
            },
            3 => match &change.source {
                Some(source) => Some((schema::SOURCE, Leaf::Bytes(source))),
                None => self.next(),
            },
            later => match content.keywords.get(later - 4) {
                Some(term) => Some((schema::KEYWORDS, Leaf::Bytes(&content.bytes[term.clone()]))),
                None if later - 4 > content.keywords.len() => None,
                None if content.packed_tokens.is_empty() => None,
                None => Some((schema::TEXT, Leaf::Text(&content.packed_tokens))),
            },
        }
    }
}

#[derive(Clone, Debug)]
pub enum Leaf<'a> {
    Bytes(&'a [u8]),
    Text(&'a str),
}

impl<'a> Value<'a> for Leaf<'a> {
    type ArrayIter = Empty<Self>;
    type ObjectIter = Empty<(&'a str, Self)>;

    fn as_value(&self) -> ReferenceValue<'a, Self> {
        ReferenceValue::Leaf(match *self {
            Self::Bytes(bytes) => ReferenceValueLeaf::Bytes(bytes),
            Self::Text(text) => ReferenceValueLeaf::Str(text),
        })
    }
}
