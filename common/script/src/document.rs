//! The interface through which a script reads the document that it runs on.

use reckon_base::Result;
use reckon_values::FieldType;
use reckon_values::field_type::ScriptType;
use serde_json::Value as Json;

use crate::error::script_error;

/// One value of a field, as a script receives it.
#[derive(Clone, Copy, Debug)]
pub enum DocumentValue<'a> {
    Bool(bool),
    Long(i64),
    Double(f64),
    Text(&'a [u8]),
    Ip([u8; 16]),
    /// A date in nanoseconds since the epoch.
    Date(i128),
    /// An encoded [`reckon_values::geo::Point`].
    Point(i64),
}

impl<'a> DocumentValue<'a> {
    /// Converts a value of a field that is stored as longs.
    #[inline]
    pub fn from_long(field_type: &FieldType, stored: i64) -> Self {
        match field_type.script_type() {
            Some(ScriptType::Boolean) => Self::Bool(stored != 0),
            Some(ScriptType::Date) => Self::Date(i128::from(stored) * 1_000_000),
            Some(ScriptType::DateNanos) => Self::Date(stored.into()),
            Some(ScriptType::GeoPoint) => Self::Point(stored),
            // As in Java, an unsigned long above `i64::MAX` wraps around to a negative long.
            Some(ScriptType::Long | ScriptType::Double | ScriptType::String | ScriptType::Ip)
            | None => Self::Long(field_type.decode_integer(stored) as i64),
        }
    }

    /// Converts a value of a field that is stored as bytes.
    #[inline]
    pub fn from_bytes(field_type: &FieldType, stored: &'a [u8]) -> Self {
        let address = stored
            .try_into()
            .ok()
            .filter(|_| field_type.script_type() == Some(ScriptType::Ip));
        address.map_or(Self::Text(stored), Self::Ip)
    }
}

/// The document that a script runs on. Each field has a number, called its slot. The first slots
/// belong to the fields in [`Script::fields`](crate::Script::fields), in that order.
pub trait Document {
    /// Returns the slot of a field whose name the script computes at run time.
    fn slot(&mut self, name: &str) -> Result<usize>;

    fn name(&self, slot: usize) -> &str;

    fn is_mapped(&self, slot: usize) -> bool;

    /// Returns the number of values that the document has in a field.
    fn count(&mut self, slot: usize) -> Result<usize>;

    /// Returns a field's value at `index`, or `None` if the field has fewer values.
    fn value(&mut self, slot: usize, index: usize) -> Result<Option<DocumentValue<'_>>>;

    fn source(&mut self) -> Result<Json>;
}

/// A placeholder for scripts that do not run on a document, such as bucket scripts.
pub struct NoDocument;

fn absent<T>() -> Result<T> {
    Err(script_error("there is no document here"))
}

impl Document for NoDocument {
    fn slot(&mut self, _: &str) -> Result<usize> {
        absent()
    }

    fn name(&self, _: usize) -> &str {
        ""
    }

    fn is_mapped(&self, _: usize) -> bool {
        false
    }

    fn count(&mut self, _: usize) -> Result<usize> {
        absent()
    }

    fn value(&mut self, _: usize, _: usize) -> Result<Option<DocumentValue<'_>>> {
        absent()
    }

    fn source(&mut self) -> Result<Json> {
        absent()
    }
}
