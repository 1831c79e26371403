//! The number that stands for a field in terms and columns.

use xxhash_rust::xxh3::xxh3_64;

/// A hash of a field's full name, so every shard knows it without being told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldId(pub u64);

impl FieldId {
    pub fn of(name: &str) -> Self {
        Self(xxh3_64(name.as_bytes()) & 0x7f7f_7f7f_7f7f_7f7f)
    }

    /// Eight ASCII bytes, which can stand in front of a term and leave it valid UTF-8.
    pub fn prefix(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }
}
