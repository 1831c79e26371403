//! Parses a document into the values of its fields. This is the hot path of bulk indexing.
//!
//! [`parse`] walks the document and the mapping together. The codec of each field's type encodes
//! the values.

mod lookup;
pub mod nested;
mod retrieval;
#[cfg(test)]
mod tests;
mod values;

use reckon_base::{Error, ErrorKind, Result};
pub use reckon_values::value::FieldValue;

pub use self::lookup::read_field;
use self::nested::{NestedDocument, NestedState};
pub use self::retrieval::{FieldValues, Retrieval, Retrieved};
use crate::mapping::{
    Dynamic, Field, Mapping, MappingLimits, Metadata, ObjectMapping, Property, split_path,
};
use crate::source::{self, Node, invalid_document};

#[derive(Debug, PartialEq)]
pub enum Parsed<'m, 'a> {
    /// The first list holds the values of the root document, in source order. A multi-field such as
    /// `title.keyword` has its own entries there. The second list holds the nested documents, each
    /// after the documents nested inside it.
    Complete(
        Vec<(&'m Field, FieldValue<'a>)>,
        Vec<NestedDocument<'m, 'a>>,
    ),
    /// [`Mapping::grow_within`] must extend the mapping first. The document has unmapped fields, or
    /// gives a `constant_keyword` its first value.
    NeedsMapping,
}

/// Parses a JSON document and encodes its values for the fields of `mapping`.
pub fn parse<'m, 'a>(mapping: &'m Mapping, source: &'a [u8]) -> Result<Parsed<'m, 'a>> {
    let entries = source::parse(source)?;
    let mut parser = DocumentParser {
        mapping,
        values: Vec::with_capacity(2 * entries.len()),
        needs_mapping: false,
        nested: NestedState::default(),
    };
    parser.object(mapping.root(), Dynamic::default(), &Node::Object(entries))?;
    parser.add_constants();
    Ok(if parser.needs_mapping {
        Parsed::NeedsMapping
    } else {
        Parsed::Complete(parser.values, parser.nested.finished)
    })
}

impl Mapping {
    /// Adds the unmapped fields of a document, and returns true if there were any.
    ///
    /// It is an error if the document is invalid or the mapping would exceed `limits`. The mapping
    /// is then left unchanged.
    pub fn grow_within(&mut self, source: &[u8], limits: MappingLimits) -> Result<bool> {
        if let Parsed::Complete(..) = parse(self, source)? {
            return Ok(false);
        }
        let grown = self.with_fields_of(&Node::Object(source::parse(source)?), limits)?;
        if let Parsed::NeedsMapping = parse(&grown, source)? {
            return Err(Error::internal("dynamic mapping missed a field"));
        }
        *self = grown;
        Ok(true)
    }
}

/// Walks a document and its mapping together, and collects the values of the fields.
struct DocumentParser<'m, 'a> {
    mapping: &'m Mapping,
    values: Vec<(&'m Field, FieldValue<'a>)>,
    needs_mapping: bool,
    nested: NestedState<'m, 'a>,
}

impl<'m, 'a> DocumentParser<'m, 'a> {
    fn object(
        &mut self,
        object: &'m ObjectMapping,
        inherited: Dynamic,
        node: &Node<'a>,
    ) -> Result<()> {
        match node {
            _ if !object.is_enabled() => Ok(()),
            Node::Null => Ok(()),
            Node::Object(entries) => self.enter_object(object, |parser| {
                entries
                    .iter()
                    .try_for_each(|(path, node)| parser.entry(object, inherited, path, node))
            }),
            Node::List(items) => items
                .iter()
                .try_for_each(|item| self.object(object, inherited, item)),
            _ => Err(invalid_document(format!(
                "[{}] is mapped as an object, but the document gives it a plain value",
                object.name
            ))),
        }
    }

    fn entry(
        &mut self,
        object: &'m ObjectMapping,
        inherited: Dynamic,
        path: &str,
        node: &Node<'a>,
    ) -> Result<()> {
        let dynamic = object.dynamic.unwrap_or(inherited);
        match object.properties.get(path) {
            Some(Property::Field(field)) if object.holds_other_fields(field, node) => {
                self.dotted_or_new(object, dynamic, path, node)
            }
            Some(Property::Field(field)) => self.field(field, node),
            Some(Property::Object(child)) => self.object(child, dynamic, node),
            None => self.dotted_or_new(object, dynamic, path, node),
        }
    }

    fn dotted_or_new(
        &mut self,
        object: &'m ObjectMapping,
        dynamic: Dynamic,
        path: &str,
        node: &Node<'a>,
    ) -> Result<()> {
        if object.name.is_empty() && path == Metadata::DocCount.name() {
            return self.doc_count(node);
        }
        if object.is_flat && node.holds_objects() {
            return node.for_each_dotted(path, &mut |path, node| {
                self.entry(object, dynamic, path, node)
            });
        }
        let (key, rest) = if object.is_flat {
            (path, None)
        } else {
            split_path(path)
        };
        match (object.properties.get(key), rest, dynamic) {
            (Some(Property::Object(child)), Some(rest), _) if child.is_enabled() => {
                self.enter_object(child, |parser| parser.entry(child, dynamic, rest, node))
            }
            (Some(Property::Field(field)), ..) if field.is_flattened() => {
                self.flattened(field, rest, node)
            }
            (Some(Property::Field(field)), ..) => Err(field.object_error()),
            (Some(Property::Object(_)), ..) | (None, _, Dynamic::Ignore) => Ok(()),
            (None, ..) if self.mapping.runtime().defines(&object.name, key) => Ok(()),
            (None, _, Dynamic::Add | Dynamic::Runtime) => {
                self.needs_mapping |= rest.is_some() || node.first_value().is_some();
                Ok(())
            }
            (None, _, Dynamic::Strict) => Err(Error::new(
                ErrorKind::StrictDynamicMapping,
                format!(
                    "{} has no field [{key:.200}], and its [dynamic] is [strict]",
                    object.describe()
                ),
            )),
        }
    }
}
