//! What the walk does at a field: its own values, its multi-fields and its copies.

use std::borrow::Cow;

use reckon_base::{Error, Result};
use reckon_values::FieldType;

use super::tree::Node;
use super::{FieldValue, Walk, compound, leaf};
use crate::mapping::{Dynamic, Field, Metadata, Variant};

impl<'m, 'a> Walk<'m, 'a> {
    #[inline]
    pub(super) fn field(&mut self, field: &'m Field, node: &Node<'a>) -> Result<()> {
        self.without_copies(field, node)?;
        let mut targets = field.indexing.copy_to.iter();
        targets.try_for_each(|target| {
            self.in_document_of(target, field, |walk| walk.copy(target, node))
        })
    }

    /// A copy is not copied on.
    fn copy(&mut self, target: &str, node: &Node<'a>) -> Result<()> {
        match self.mapping.indexed_field(target) {
            Some(field) => self.without_copies(field, node),
            None => self.entry(self.mapping.root(), Dynamic::default(), target, node),
        }
    }

    fn without_copies(&mut self, field: &'m Field, node: &Node<'a>) -> Result<()> {
        if let Node::List(items) = node
            && !compound::is_one_value(field, items)
        {
            if field.field_type == FieldType::Histogram && items.len() > 1 {
                return Err(refusal(field, "it takes one value for each document"));
            }
            return items
                .iter()
                .try_for_each(|item| self.without_copies(field, item));
        }
        match &field.variant {
            Variant::Alias { .. } => return Err(refusal(field, "an alias cannot be written to")),
            Variant::Constant { value } => return self.constant(field, value.as_deref(), node),
            Variant::Flattened { .. } => return self.flattened(field, None, node),
            _ => self.value(field, node)?,
        }
        let mut multi_fields = field.multi_fields.iter();
        multi_fields.try_for_each(|multi_field| self.without_copies(multi_field, node))
    }

    #[inline]
    fn value(&mut self, field: &'m Field, node: &Node<'a>) -> Result<()> {
        match leaf::read(field, node) {
            Ok(Some(value)) => self.values.push((field, value)),
            Ok(None) if leaf::is_too_long(field, node) => self.note_ignored(field),
            Ok(None) => {}
            Err(_) if self.may_ignore(field, node) => self.note_ignored(field),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// An object in the place of a plain value is never let through.
    fn may_ignore(&self, field: &Field, node: &Node<'_>) -> bool {
        field.ignores_malformed(self.mapping.defaults())
            && (field.field_type.is_compound() || !matches!(node, Node::Object(_)))
    }

    fn note_ignored(&mut self, field: &Field) {
        let name = FieldValue::Text(Cow::Owned(field.name.clone()));
        self.values.push((Metadata::Ignored.field(), name));
    }

    /// Only checks the value: [`Walk::add_constants`] gives it to every document.
    fn constant(&mut self, field: &Field, value: Option<&str>, node: &Node<'a>) -> Result<()> {
        match (leaf::read(field, node)?, value) {
            (Some(FieldValue::Text(given)), Some(value)) if given == value => {}
            (Some(_), None) => self.needs_mapping = true,
            _ => {
                let value = value.unwrap_or("a string");
                return Err(refusal(field, &format!("it can only be [{value:.100}]")));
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

    /// `key` is the path from the flattened field to `node`.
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
            (_, None) => Err(refusal(field, "it takes an object")),
            (_, Some(key)) => {
                check_key(field, key)?;
                if let Some(FieldValue::Text(value)) = leaf::read(field, node)? {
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
        match leaf::read(field, node)? {
            Some(FieldValue::Long(count)) if (1..=i32::MAX.into()).contains(&count) => {
                self.values.push((field, FieldValue::Long(count)));
                Ok(())
            }
            _ => Err(refusal(field, "it must be a positive integer")),
        }
    }
}

fn check_key(field: &Field, key: &str) -> Result<()> {
    // Every value repeats its key, so a long one would multiply the size of a document.
    const MAX_KEY_BYTES: usize = 1024;
    if key.contains('\0') || key.len() > MAX_KEY_BYTES {
        let fault = format!("a key has at most {MAX_KEY_BYTES} bytes, and none of them is zero");
        return Err(refusal(field, &fault));
    }
    match field.variant {
        Variant::Flattened { depth_limit } if key.split('.').count() > depth_limit as usize => {
            Err(refusal(
                field,
                &format!("it is deeper than its [depth_limit], {depth_limit}"),
            ))
        }
        _ => Ok(()),
    }
}

fn refusal(field: &Field, fault: &str) -> Error {
    leaf::unfit(field, Error::illegal_argument(fault))
}
