//! The number that stands for a field in terms and columns.

use xxhash_rust::xxh3::xxh3_64;

/// The identifier of a field. It is a hash of the field's full name, so all shards compute the same
/// id without coordination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldId(pub u64);

impl FieldId {
    pub fn of(name: &str) -> Self {
        Self(xxh3_64(name.as_bytes()) & 0x7f7f_7f7f_7f7f_7f7f)
    }

    /// Returns the id as eight ASCII bytes. A term with this prefix is still valid UTF-8.
    pub fn prefix(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }
}
