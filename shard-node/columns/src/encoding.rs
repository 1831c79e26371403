//! Writes and reads the two kinds of item that a column file consists of: 64-bit words, and arrays
//! that are padded to a multiple of 8 bytes.

use std::io::Write;

use bytemuck::Pod;
use reckon_base::{Error, ErrorKind, Result};
use tantivy::directory::OwnedBytes;

use crate::array::Array;

const WORD_BYTES: usize = size_of::<u64>();

pub(crate) struct Encoder<'a>(pub &'a mut dyn Write);

impl Encoder<'_> {
    pub fn words(&mut self, words: &[u64]) -> Result<()> {
        Ok(self.0.write_all(bytemuck::cast_slice(words))?)
    }

    /// Writes an array: its length in bytes, then its items, then zeros up to a multiple of 8 bytes.
    pub fn array<T: Pod>(&mut self, items: &[T]) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        self.words(&[bytes.len() as u64])?;
        self.0.write_all(bytes)?;
        Ok(self.0.write_all(&[0; WORD_BYTES][..padding(bytes.len())])?)
    }
}

/// Reads a column file from front to back. It holds the bytes that have not been read yet.
pub(crate) struct Decoder(pub OwnedBytes);

impl Decoder {
    pub fn word(&mut self) -> Result<u64> {
        Ok(bytemuck::pod_read_unaligned(&self.take(WORD_BYTES)?))
    }

    /// Reads a word that must fit in the narrower type `T`.
    pub fn count<T: TryFrom<u64>>(&mut self) -> Result<T> {
        T::try_from(self.word()?).map_err(|_| corrupt("a count is too large"))
    }

    pub fn array<T: Pod>(&mut self) -> Result<Array<T>> {
        let length = self.count()?;
        let bytes = self.take(length)?;
        self.take(padding(length))?;
        Array::from_bytes(bytes).ok_or_else(|| corrupt("an array ends inside an item"))
    }

    fn take(&mut self, length: usize) -> Result<OwnedBytes> {
        check(length <= self.0.len(), "it ends early")?;
        let taken = self.0.slice(0..length);
        self.0.advance(length);
        Ok(taken)
    }
}

fn padding(length: usize) -> usize {
    length.next_multiple_of(WORD_BYTES) - length
}

/// Returns a corruption error that describes `fault`, unless `holds` is true.
pub(crate) fn check(holds: bool, fault: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(corrupt(fault)) }
}

pub(crate) fn corrupt(fault: &str) -> Error {
    Error::new(
        ErrorKind::Corrupt,
        format!("a column file is damaged: {fault}"),
    )
}
