//! The file that holds all columns of one segment.
//!
//! The file starts with the format version. Each column follows as a marker, a field id and the
//! column's data. An end marker closes the file. Every part is little-endian, and starts at a
//! multiple of 8 bytes.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;

use reckon_base::versioned_file::FormatVersion;
use reckon_base::{Error, ErrorKind, Result};
use reckon_values::FieldId;
use tantivy::directory::OwnedBytes;

use crate::column::Column;
use crate::encoding::{Decoder, Encoder, check};

const FORMAT_VERSION: FormatVersion = FormatVersion(1);
const COLUMN: u64 = u64::from_le_bytes(*b"column\0\0");
const END: u64 = u64::from_le_bytes(*b"end\0\0\0\0\0");

#[derive(Debug, Default)]
pub struct ColumnFile {
    columns: BTreeMap<FieldId, Arc<Column>>,
}

impl ColumnFile {
    /// Writes the columns, which may come in any order. Does not flush `out`.
    ///
    /// Each column is dropped as soon as it is written. An iterator that builds its columns lazily
    /// therefore needs memory for only one column at a time.
    pub fn write<C: Borrow<Column>>(
        columns: impl IntoIterator<Item = (FieldId, C)>,
        mut out: impl Write,
    ) -> Result<()> {
        let mut encoder = Encoder(&mut out);
        encoder.words(&[FORMAT_VERSION.0.into()])?;
        for (field, column) in columns {
            encoder.words(&[COLUMN, field.0])?;
            column.borrow().encode(&mut encoder)?;
        }
        encoder.words(&[END])
    }

    /// Parses a column file. It checks every length, offset and code, so that reading a column
    /// later cannot go out of bounds. A value that was changed to another valid value is not
    /// detected: the caller must verify the file's checksum for that.
    ///
    /// Arrays are read in place if `bytes` is aligned to 8 bytes, and are copied otherwise.
    pub fn open(bytes: OwnedBytes) -> Result<Self> {
        let mut decoder = Decoder(bytes);
        FORMAT_VERSION.check(decoder.word()?).map_err(|error| {
            Error::new(
                ErrorKind::Corrupt,
                format!("a column file cannot be read: {error}"),
            )
        })?;
        let mut columns = BTreeMap::new();
        let mut marker = decoder.word()?;
        while marker == COLUMN {
            let field = FieldId(decoder.word()?);
            let column = Arc::new(Column::decode(&mut decoder)?);
            check(
                columns.insert(field, column).is_none(),
                "a field has two columns",
            )?;
            marker = decoder.word()?;
        }
        check(
            marker == END && decoder.0.is_empty(),
            "it does not end after its last column",
        )?;
        Ok(Self { columns })
    }

    pub fn get(&self, field: FieldId) -> Option<&Arc<Column>> {
        self.columns.get(&field)
    }

    /// Returns the ids of all columns in ascending order.
    pub fn ids(&self) -> impl Iterator<Item = FieldId> + '_ {
        self.columns.keys().copied()
    }
}
