//! The ids of the columns that a segment stores in addition to one column for each field.
//!
//! The top bit of every byte of a [`FieldId`] is clear. Setting one of those bits therefore yields
//! the id of a companion column that cannot collide with any field.

use reckon_values::FieldId;

const LENGTHS_BIT: u64 = 0x80;
const OVERLAPS_BIT: u64 = 0x8000;
const KEYED_BIT: u64 = 0x80_0000;
const INVERSE_BIT: u64 = 0x8000_0000;

/// Returns the ids of the columns for each document's version, sequence number and primary term.
pub(crate) fn version_columns() -> [FieldId; 3] {
    ["_version", "_seq_no", "_primary_term"].map(FieldId::of)
}

/// Returns the id of the column that holds the path of each nested document.
pub(crate) fn path_column() -> FieldId {
    FieldId::of("_nested_path")
}

/// Returns the id of the column that holds the number of tokens in a text field.
pub(crate) fn lengths_column(field: FieldId) -> FieldId {
    FieldId(field.0 | LENGTHS_BIT)
}

/// Returns the id of the column that counts the tokens that have the same position as an earlier
/// token. BM25 includes such tokens in a field's average length, but not in a document's length.
pub(crate) fn overlaps_column(field: FieldId) -> FieldId {
    FieldId(field.0 | OVERLAPS_BIT)
}

/// Returns the id of the column that holds the values of a flattened field, each prefixed with its
/// key.
pub(crate) fn keyed_column(field: FieldId) -> FieldId {
    FieldId(field.0 | KEYED_BIT)
}

/// Returns the id of the column that lists the documents for each term of an indexed keyword field.
pub(crate) fn inverse_column(field: FieldId) -> FieldId {
    FieldId(field.0 | INVERSE_BIT)
}

/// True if the id is the result of [`inverse_column`].
pub(crate) fn is_inverse(column: FieldId) -> bool {
    column.0 & INVERSE_BIT != 0
}
