//! Reads the `fields` of a hit from its source, from columns, and from fields mapped with `store`.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_messages::shard::{FetchedField, FetchedHit};
use reckon_query::request::fields::FieldsRequest;
use reckon_schema::document::{FieldValues, Retrieval, Retrieved};
use reckon_schema::field_pattern::FieldPattern;
use reckon_schema::mapping::{Field, Metadata};
use reckon_store::StoredDocument;
use reckon_values::format::ValueFormat;
use reckon_values::value::{Scalar, ValueKind};
use serde_json::Value;

use crate::scripts::RuntimeReader;
use crate::searcher::Searcher;

/// The field options of one list of hits, resolved against the mapping of one shard.
pub(crate) struct FieldFetcher<'a> {
    searcher: &'a Searcher,
    from_source: Retrieval<'a>,
    stored: Retrieval<'a>,
    doc_values: BTreeMap<String, DocValues>,
    hides_metadata: bool,
}

struct DocValues {
    origin: Origin,
    format: ValueFormat,
}

enum Origin {
    Columns(Vec<Arc<Column>>),
    /// The name of a runtime field. Its script runs only on the fetched hits.
    Runtime(String),
}

impl<'a> FieldFetcher<'a> {
    pub(crate) fn new(searcher: &'a Searcher, request: &FieldsRequest) -> Result<Self> {
        let mapping = &searcher.definition.mapping;
        Ok(Self {
            searcher,
            from_source: Retrieval::of_patterns(mapping, &request.from_source)?,
            stored: Retrieval::of_stored(mapping, request.stored.as_deref().unwrap_or_default())?,
            doc_values: doc_values(searcher, &request.doc_values)?,
            hides_metadata: request.hides_metadata(),
        })
    }

    /// Returns a hit with its id, its routing and its requested fields.
    pub(crate) fn hit(
        &self,
        segment: usize,
        doc: DocId,
        stored: &StoredDocument,
    ) -> Result<FetchedHit> {
        let mut values = self.stored.read_stored(&stored.source)?;
        for (name, field) in &self.doc_values {
            values.insert(name.clone(), field.of_doc(self.searcher, segment, doc)?);
        }
        let retrieved = self.retrieve(&stored.source)?;
        values.extend(retrieved.values);
        values.extend(self.from_source.runtime(|name| {
            Ok(RuntimeReader::new(self.searcher, name)?
                .values(segment, doc)?
                .to_vec())
        })?);
        for (name, field) in self.from_source.metadata() {
            values.insert(name.to_owned(), self.metadata(field, segment, doc, stored));
        }
        let mut hit = FetchedHit {
            fields: to_messages(values),
            ignored_field_values: to_messages(retrieved.ignored),
            ..FetchedHit::default()
        };
        if !self.hides_metadata {
            hit.id.clone_from(&stored.id);
            hit.routing.clone_from(&stored.routing);
            hit.ignored = self.ignored(segment, doc);
        }
        Ok(hit)
    }

    fn retrieve(&self, source: &[u8]) -> Result<Retrieved> {
        if self.from_source.is_empty() {
            return Ok(Retrieved::default());
        }
        let definition = &self.searcher.definition;
        let visible = definition.mapping.metadata().visible(source)?;
        let mut retrieved = self.from_source.read(&visible)?;
        for (name, values) in &mut retrieved.values {
            let field = definition.mapping.field(name);
            let Some(field) = field.filter(|field| field.text.normalizer.is_some()) else {
                continue;
            };
            for value in values {
                if let Value::String(text) = value {
                    *text = definition.analyzers.normalize(field, text).into_owned();
                }
            }
        }
        Ok(retrieved)
    }

    fn metadata(
        &self,
        field: Metadata,
        segment: usize,
        doc: DocId,
        stored: &StoredDocument,
    ) -> Vec<Value> {
        match field {
            Metadata::Id => vec![stored.id.as_str().into()],
            Metadata::Index => vec![self.searcher.definition.name.as_str().into()],
            Metadata::Routing => stored.routing.iter().cloned().map(Value::from).collect(),
            Metadata::Ignored => self
                .ignored(segment, doc)
                .into_iter()
                .map(Value::from)
                .collect(),
            Metadata::SeqNo | Metadata::Version | Metadata::DocCount => {
                let column = self
                    .searcher
                    .segment(segment)
                    .column(field.field().id, ValueKind::Long);
                let row = column.rows(doc).next();
                vec![row.map_or(1, |row| column.long(row)).into()]
            }
        }
    }

    /// Returns the document's `_ignored`: the names of the fields in which a value of the document
    /// was not indexed.
    fn ignored(&self, segment: usize, doc: DocId) -> Vec<String> {
        let (segment, id) = (self.searcher.segment(segment), Metadata::Ignored.field().id);
        if !segment.has_column(id) {
            return Vec::new();
        }
        let column = segment.column(id, ValueKind::Bytes);
        let name = |row| String::from_utf8_lossy(&column.scalar(row).to_key()).into_owned();
        column.rows(doc).map(name).collect()
    }
}

impl DocValues {
    fn open(searcher: &Searcher, field: &Field, format: Option<&str>) -> Result<Self> {
        searcher.require_doc_values(field)?;
        if !field.field_type.supports().docvalue_fields {
            return Err(Error::illegal_argument(format!(
                "[docvalue_fields] cannot show the field [{}] of type [{}]; use [fields]",
                field.name,
                field.type_name()
            )));
        }
        Ok(Self {
            format: ValueFormat::new(&field.field_type, format, None)?,
            origin: match field.runtime() {
                Some(_) => Origin::Runtime(field.name.clone()),
                None => Origin::Columns(searcher.stored_columns(field)?),
            },
        })
    }

    fn of_doc(&self, searcher: &Searcher, segment: usize, doc: DocId) -> Result<Vec<Value>> {
        let mut values: Vec<Scalar> = match &self.origin {
            Origin::Columns(columns) => {
                let column = &columns[segment];
                column.rows(doc).map(|row| column.scalar(row)).collect()
            }
            Origin::Runtime(name) => RuntimeReader::new(searcher, name)?
                .values(segment, doc)?
                .to_vec(),
        };
        values.sort_by(Scalar::compare);
        Ok(values
            .iter()
            .map(|value| self.format.to_json(value))
            .collect())
    }
}

/// Opens the `docvalue_fields`. A field without readable doc values is skipped if a wildcard
/// matched it, and is an error if the request names it.
fn doc_values(
    searcher: &Searcher,
    patterns: &[FieldPattern],
) -> Result<BTreeMap<String, DocValues>> {
    let limit = searcher.definition.settings.max_docvalue_fields_search;
    let mut opened = BTreeMap::new();
    for FieldPattern {
        pattern, format, ..
    } in patterns
    {
        for (name, field) in searcher.definition.mapping.fields_named(pattern) {
            if name == *pattern
                || (field.field_type.supports().docvalue_fields
                    && searcher.require_doc_values(&field).is_ok())
            {
                opened.insert(name, DocValues::open(searcher, &field, format.as_deref())?);
            }
        }
        if opened.len() > limit {
            return Err(Error::illegal_argument(format!(
                "[docvalue_fields] names more than the {limit} fields that the setting [index.max_docvalue_fields_search] allows"
            )));
        }
    }
    Ok(opened)
}

fn to_messages(fields: FieldValues) -> Vec<FetchedField> {
    let with_values = fields.into_iter().filter(|(_, values)| !values.is_empty());
    let message = |(name, values): (String, Vec<Value>)| FetchedField {
        name,
        values_json: values
            .iter()
            .map(|value| value.to_string().into())
            .collect(),
    };
    with_values.map(message).collect()
}
