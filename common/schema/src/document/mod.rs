//! Reads a document into the values of its fields. This is the hot path of a bulk load.

mod compound;
mod leaf;
mod lookup;
pub mod nested;
mod retrieval;
mod shown;
#[cfg(test)]
mod tests;
pub(crate) mod tree;
mod values;

use std::borrow::Cow;

use reckon_base::{Error, ErrorKind, Result};
use reckon_values::value::Scalar;

pub(crate) use self::leaf::read_null;
pub use self::lookup::read_field;
use self::nested::{Nest, NestedDocument};
pub use self::retrieval::{FieldValues, Retrieval, Retrieved};
use self::tree::Node;
use crate::mapping::{Dynamic, Field, Mapping, Metadata, ObjectMapping, Property, split_path};

/// A value in its stored form. Text is not yet analysed.
#[derive(Clone, Debug, PartialEq)]
pub enum FieldValue<'a> {
    Long(i64),
    Double(f64),
    Text(Cow<'a, str>),
    Ip([u8; 16]),
    Bytes(Vec<u8>),
    /// A key of a flattened field, a zero byte, and a value under that key.
    Keyed(String),
}

impl FieldValue<'_> {
    fn into_scalar(self) -> Scalar {
        match self {
            Self::Long(value) => Scalar::Long(value),
            Self::Double(value) => Scalar::Double(value),
            Self::Text(text) => Scalar::Bytes(text.into_owned().into()),
            Self::Ip(address) => Scalar::Bytes(address.into()),
            Self::Bytes(bytes) => Scalar::Bytes(bytes),
            Self::Keyed(text) => Scalar::Bytes(text.into()),
        }
    }
}

#[derive(Debug, PartialEq)]
pub enum Parsed<'m, 'a> {
    /// The values in the order of the source. Multi-fields have entries of their own.
    /// Nested objects follow apart, each after those that it holds.
    Complete(
        Vec<(&'m Field, FieldValue<'a>)>,
        Vec<NestedDocument<'m, 'a>>,
    ),
    /// The document brings new fields: see [`Mapping::grow_within`].
    NeedsMapping,
}

pub fn parse<'m, 'a>(mapping: &'m Mapping, source: &'a [u8]) -> Result<Parsed<'m, 'a>> {
    let entries = tree::parse(source)?;
    let mut walk = Walk {
        mapping,
        values: Vec::with_capacity(2 * entries.len()),
        needs_mapping: false,
        nest: Nest::default(),
    };
    walk.object(mapping.root(), Dynamic::default(), &Node::Object(entries))?;
    walk.add_constants();
    Ok(if walk.needs_mapping {
        Parsed::NeedsMapping
    } else {
        Parsed::Complete(walk.values, walk.nest.finished)
    })
}

fn invalid(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::DocumentParsing, reason)
}

/// Goes down a document and its mapping together.
struct Walk<'m, 'a> {
    mapping: &'m Mapping,
    values: Vec<(&'m Field, FieldValue<'a>)>,
    needs_mapping: bool,
    nest: Nest<'m, 'a>,
}

impl<'m, 'a> Walk<'m, 'a> {
    fn object(
        &mut self,
        object: &'m ObjectMapping,
        inherited: Dynamic,
        node: &Node<'a>,
    ) -> Result<()> {
        match node {
            _ if !object.is_enabled() => Ok(()),
            Node::Null => Ok(()),
            Node::Object(entries) => self.inside(object, |walk| {
                entries
                    .iter()
                    .try_for_each(|(path, node)| walk.entry(object, inherited, path, node))
            }),
            Node::List(items) => items
                .iter()
                .try_for_each(|item| self.object(object, inherited, item)),
            _ => Err(invalid(format!(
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
            Some(Property::Field(field)) if object.passes_by(field, node) => {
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
                self.inside(child, |walk| walk.entry(child, dynamic, rest, node))
            }
            (Some(Property::Field(field)), ..) if field.is_flattened() => {
                self.flattened(field, rest, node)
            }
            (Some(Property::Field(field)), ..) => Err(leaf::not_an_object(field)),
            (Some(Property::Object(_)), ..) | (None, _, Dynamic::Ignore) => Ok(()),
            (None, ..) if self.mapping.runtime().covers(&object.name, key) => Ok(()),
            (None, _, Dynamic::Add | Dynamic::Runtime) => {
                self.needs_mapping |= rest.is_some() || node.first_value().is_some();
                Ok(())
            }
            (None, _, Dynamic::Refuse) => Err(Error::new(
                ErrorKind::StrictDynamicMapping,
                format!(
                    "{} has no field [{key:.200}], and its [dynamic] is [strict]",
                    object.describe()
                ),
            )),
        }
    }
}
