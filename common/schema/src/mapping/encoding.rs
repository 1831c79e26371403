//! Encodes one JSON value of a document for a field. The codec of the field's type does the
//! conversion. This file applies the field's options and names the field in errors.

use std::borrow::Cow;

use reckon_base::{Error, Result};
use reckon_values::field_type::EncodeOptions;
use reckon_values::value::FieldValue;
use serde_json::Value;

use super::Field;
use crate::source::{Node, invalid_document};

impl Field {
    /// Returns the stored form of one value. Returns `None` for a `null` without a `null_value`,
    /// and for a keyword that is longer than `ignore_above`. In a numeric field with `coerce` on,
    /// an empty string counts as `null`.
    #[inline]
    pub(crate) fn encode<'a>(&self, node: &Node<'a>) -> Result<Option<FieldValue<'a>>> {
        let field_type = &self.field_type;
        let (text, is_quoted) = match node {
            Node::Null => return self.encode_null(),
            _ if field_type.is_compound() => return self.encode_compound(&node.to_value()),
            Node::Text(text) if text.is_empty() && field_type.is_number() && self.coerces() => {
                return self.encode_null();
            }
            Node::Text(text) => (text.clone(), true),
            Node::Number(digits) => (Cow::Borrowed(*digits), false),
            Node::Bool(flag) => (Cow::Borrowed(if *flag { "true" } else { "false" }), false),
            Node::List(_) | Node::Object(_) => return Err(self.object_error()),
        };
        let encoded = field_type.encode_text(text, is_quoted, &self.encode_options());
        encoded.map_err(|cause| self.value_error(cause))
    }

    /// Returns the stored form of an explicit `null`, which is the field's `null_value`.
    pub(super) fn encode_null(&self) -> Result<Option<FieldValue<'static>>> {
        let text = match &self.null_value {
            None => return Ok(None),
            Some(value) if self.field_type.is_compound() => return self.encode_compound(value),
            Some(Value::String(text)) => text.clone(),
            Some(Value::Array(_) | Value::Object(_)) => {
                return Err(invalid_document(format!(
                    "the [null_value] of [{}] must be a single value",
                    self.name
                )));
            }
            Some(value) => value.to_string(),
        };
        let encoded = self
            .field_type
            .encode_text(text.into(), false, &self.encode_options());
        encoded.map_err(|cause| self.value_error(cause))
    }

    fn encode_compound(&self, value: &Value) -> Result<Option<FieldValue<'static>>> {
        let encoded = self.field_type.encode_json(value, &self.encode_options());
        encoded.map_err(|cause| self.value_error(cause))
    }

    #[inline]
    pub(crate) fn encode_options(&self) -> EncodeOptions<'_> {
        EncodeOptions {
            field: &self.name,
            coerce: self.coerces(),
            ignore_above: self.ignore_above,
            ignore_z_value: self.indexing.ignore_z_value,
            ignore_malformed: self.indexing.ignore_malformed == Some(true),
            date_format: self.date_format.as_ref(),
        }
    }

    #[inline]
    fn coerces(&self) -> bool {
        self.coerce != Some(false)
    }

    /// True if a list is one value of this field, as `[lon, lat]` is, and not a list of values.
    #[inline]
    pub(crate) fn is_one_value(&self, items: &[Node<'_>]) -> bool {
        self.field_type.takes_list_of_numbers() && matches!(items.first(), Some(Node::Number(_)))
    }

    /// True if `ignore_above` is the reason why [`Field::encode`] returned `None` for `node`. Call
    /// this only after such a result.
    pub(crate) fn is_too_long(&self, node: &Node<'_>) -> bool {
        self.ignore_above.is_some() && *node != Node::Null
    }

    /// Returns the error for a JSON object in a field that cannot hold one, such as a `keyword`.
    #[cold]
    pub(crate) fn object_error(&self) -> Error {
        self.value_error(Error::illegal_argument("it cannot hold an object"))
    }

    /// Returns the error for a value that this field cannot index because of `cause`.
    #[cold]
    pub(crate) fn value_error(&self, cause: Error) -> Error {
        let reason = format!(
            "bad value for the field [{}] of type [{}]: {cause}",
            self.name,
            self.type_name()
        );
        invalid_document(reason).caused_by(cause)
    }
}
