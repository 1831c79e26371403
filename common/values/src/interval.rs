//! The value of a range field, and its stored form.

use crate::value::{Scalar, ValueKind};

/// A range of values that includes both of its bounds. A range that a document leaves open on one
/// side has the smallest or the largest value of its type there.
#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    pub lower: Scalar,
    pub upper: Scalar,
}

impl Interval {
    /// Returns the stored form: the sortable keys of both bounds, which have the same length.
    pub fn encode(&self) -> Vec<u8> {
        [self.lower.to_key(), self.upper.to_key()].concat()
    }

    /// Decodes a stored interval whose bounds are of `kind`. Returns `None` for invalid bytes.
    pub fn decode(kind: ValueKind, stored: &[u8]) -> Option<Self> {
        let (lower, upper) = stored.split_at(stored.len() / 2);
        Some(Self {
            lower: Scalar::from_key(kind, lower)?,
            upper: Scalar::from_key(kind, upper)?,
        })
    }
}
