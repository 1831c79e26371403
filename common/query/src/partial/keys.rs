//! Lists of keys, packed end to end.

use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::Keys;
use reckon_values::value::{Scalar, ValueKind};

use super::{check_ends, malformed, span};

/// Reads and appends to the optional [`Keys`] field of a message. An absent field is an empty list.
pub trait KeyList {
    fn key_count(&self) -> usize;

    fn key(&self, position: usize) -> &[u8];

    /// Decodes a key that holds a single value, as opposed to a tuple.
    fn value(&self, position: usize, kind: ValueKind) -> Result<Scalar> {
        Scalar::from_key(kind, self.key(position))
            .ok_or_else(|| malformed("a key has the wrong type"))
    }

    /// Appends a key, whose bytes `write` adds to the end of the buffer.
    fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<()>;

    fn push_key(&mut self, key: &[u8]) -> Result<()> {
        self.push_with(|data| data.extend_from_slice(key))
    }

    fn validate_keys(&self) -> Result<()>;
}

impl KeyList for Option<Keys> {
    fn key_count(&self) -> usize {
        self.as_ref().map_or(0, |keys| keys.ends.len())
    }

    #[inline]
    fn key(&self, position: usize) -> &[u8] {
        self.as_ref()
            .map_or(&[], |keys| &keys.data[span(&keys.ends, position)])
    }

    #[inline]
    fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let keys = self.get_or_insert_default();
        write(&mut keys.data);
        let end = u32::try_from(keys.data.len()).map_err(|_| {
            Error::new(
                ErrorKind::CircuitBreaking,
                "the keys of one aggregation exceed 4 GiB",
            )
        })?;
        keys.ends.push(end);
        Ok(())
    }

    fn validate_keys(&self) -> Result<()> {
        match self {
            Some(keys) => check_ends(&keys.ends, keys.ends.len(), keys.data.len()),
            None => Ok(()),
        }
    }
}
