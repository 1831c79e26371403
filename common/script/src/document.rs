//! What a script can learn of the document that it runs on.

use reckon_base::Result;
use serde_json::Value as Json;

use crate::fault;

#[derive(Clone, Copy, Debug)]
pub enum DocumentValue<'a> {
    Bool(bool),
    Long(i64),
    Double(f64),
    Text(&'a [u8]),
    Ip([u8; 16]),
    /// Nanoseconds since the epoch.
    Date(i128),
    /// An encoded [`reckon_values::geo::Point`].
    Point(i64),
}

/// Fields are known by slot. The first slots are those of [`super::Script::fields`].
pub trait Document {
    /// The slot of a field whose name a script works out as it runs.
    fn slot(&mut self, name: &str) -> Result<usize>;

    fn name(&self, slot: usize) -> &str;

    fn is_mapped(&self, slot: usize) -> bool;

    /// The number of the document's values in a field.
    fn count(&mut self, slot: usize) -> Result<usize>;

    /// `None` past the last value.
    fn value(&mut self, slot: usize, index: usize) -> Result<Option<DocumentValue<'_>>>;

    fn source(&mut self) -> Result<Json>;
}

/// For scripts that run on something else than a document.
pub struct NoDocument;

fn absent<T>() -> Result<T> {
    Err(fault("there is no document here"))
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
