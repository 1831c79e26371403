//! The part of the document parser that handles one field: its values, its multi-fields and its
//! `copy_to` targets.

use std::borrow::Cow;

use reckon_base::{Error, Result};

use super::{DocumentParser, FieldValue};
use crate::mapping::{Dynamic, Field, Metadata, Variant};
use crate::source::Node;

impl<'m, 'a> DocumentParser<'m, 'a> {
    #[inline]
    pub(super) fn field(&mut self, field: &'m Field, node: &Node<'a>) -> Result<()> {
        self.index_values(field, node)?;
        let mut targets = field.indexing.copy_to.iter();
        targets.try_for_each(|target| {
            self.in_document_of(target, field, |parser| parser.copy(target, node))
        })
    }

    /// Adds the values to a `copy_to` target. The target's own `copy_to` does not apply to them.
    fn copy(&mut self, target: &str, node: &Node<'a>) -> Result<()> {
        match self.mapping.indexed_field(target) {
            Some(field) => self.index_values(field, node),
            None => self.entry(self.mapping.root(), Dynamic::default(), target, node),
        }
    }

    fn index_values(&mut self, field: &'m Field, node: &Node<'a>) -> Result<()> {
        if let Node::List(items) = node
            && !field.is_one_value(items)
        {
            if items.len() > 1 && !field.field_type.supports().multiple_values {
                return Err(value_error(field, "it takes one value for each document"));
            }
            return items
                .iter()
                .try_for_each(|item| self.index_values(field, item));
        }
        match &field.variant {
            Variant::Alias { .. } => {
                return Err(value_error(field, "an alias cannot be written to"));
            }
            Variant::Constant { value } => return self.constant(field, value.as_deref(), node),
            Variant::Flattened { .. } => return self.flattened(field, None, node),
            Variant::Plain
            | Variant::FlattenedKey { .. }
            | Variant::MatchOnlyText
            | Variant::Runtime(_)
            | Variant::Wildcard => self.value(field, node)?,
        }
        let mut multi_fields = field.multi_fields.iter();
        multi_fields.try_for_each(|multi_field| self.index_values(multi_field, node))
    }

    #[inline]
    fn value(&mut self, field: &'m Field, node: &Node<'a>) -> Result<()> {
        match field.encode(node) {
            Ok(Some(value)) => self.values.push((field, value)),
            Ok(None) if field.is_too_long(node) => self.record_ignored(field),
            Ok(None) => {}
            Err(_) if self.may_ignore(field, node) => self.record_ignored(field),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// True if `ignore_malformed` lets the parser skip `node`. A JSON object can be skipped only in
    /// a field of a compound type, such as `geo_point`. In a `long` field, it remains an error.
    fn may_ignore(&self, field: &Field, node: &Node<'_>) -> bool {
        field.ignores_malformed(self.mapping.defaults())
            && (field.field_type.is_compound() || !matches!(node, Node::Object(_)))
    }

    fn record_ignored(&mut self, field: &Field) {
        let name = FieldValue::Text(Cow::Owned(field.name.clone()));
        self.values.push((Metadata::Ignored.field(), name));
    }

    /// Checks a value of a `constant_keyword`. Nothing is stored here, because
    /// [`DocumentParser::add_constants`] adds the value to every document.
    fn constant(&mut self, field: &Field, value: Option<&str>, node: &Node<'a>) -> Result<()> {
        match (field.encode(node)?, value) {
            (Some(FieldValue::Text(given)), Some(value)) if given == value => {}
            (Some(_), None) => self.needs_mapping = true,
            _ => {
                let value = value.unwrap_or("a string");
                return Err(value_error(
                    field,
                    &format!("it can only be [{value:.100}]"),
                ));
            }
        }
        Ok(())
    }

    pub(super) fn add_constants(&mut self) {
        for field in self.mapping.constants() {
            if let Variant::Constant { value: Some(value) } = &field.variant {
                self.values
                    .push((field, FieldValue::Text(value.clone().into())));
            }
        }
    }

    /// Adds each leaf value of a flattened field twice: once alone, and once with its key. `key` is
    /// the dotted path from the field to `node`, or `None` if `node` is the field's whole value.
    pub(super) fn flattened(
        &mut self,
        field: &'m Field,
        key: Option<&str>,
        node: &Node<'a>,
    ) -> Result<()> {
        match (node, key) {
            (Node::Object(entries), _) => entries.iter().try_for_each(|(inner, node)| match key {
                Some(key) => self.flattened(field, Some(&format!("{key}.{inner}")), node),
                None => self.flattened(field, Some(inner), node),
            }),
            (Node::List(items), _) => items
                .iter()
                .try_for_each(|item| self.flattened(field, key, item)),
            (Node::Null, None) => Ok(()),
            (_, None) => Err(value_error(field, "it takes an object")),
            (_, Some(key)) => {
                check_key(field, key)?;
                if let Some(FieldValue::Text(value)) = field.encode(node)? {
                    let keyed = FieldValue::Keyed(format!("{key}\0{value}"));
                    self.values
                        .extend([(field, FieldValue::Text(value)), (field, keyed)]);
                }
                Ok(())
            }
        }
    }

    pub(super) fn doc_count(&mut self, node: &Node<'a>) -> Result<()> {
        let field = Metadata::DocCount.field();
        match field.encode(node)? {
            Some(FieldValue::Long(count)) if (1..=i32::MAX.into()).contains(&count) => {
                self.values.push((field, FieldValue::Long(count)));
                Ok(())
            }
            _ => Err(value_error(field, "it must be a positive integer")),
        }
    }
}

fn check_key(field: &Field, key: &str) -> Result<()> {
    // Each value is stored with its key, so a long key would multiply the size of a document.
    const MAX_KEY_BYTES: usize = 1024;
    if key.contains('\0') || key.len() > MAX_KEY_BYTES {
        let problem = format!("a key has at most {MAX_KEY_BYTES} bytes, and none of them is zero");
        return Err(value_error(field, &problem));
    }
    match field.variant {
        Variant::Flattened { depth_limit } if key.split('.').count() > depth_limit as usize => {
            Err(value_error(
                field,
                &format!("it is deeper than its [depth_limit], {depth_limit}"),
            ))
        }
        _ => Ok(()),
    }
}

fn value_error(field: &Field, problem: &str) -> Error {
    field.value_error(Error::illegal_argument(problem))
}
