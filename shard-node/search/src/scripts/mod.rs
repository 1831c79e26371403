//! Runs scripts on the documents of a shard, and computes the columns of runtime fields.

mod doc_script;
mod document;
mod runtime_columns;
mod runtime_reader;

pub(crate) use self::doc_script::DocScript;
pub(crate) use self::document::read_row;
pub(crate) use self::runtime_columns::{FieldColumns, all_columns, runtime_column};
pub(crate) use self::runtime_reader::RuntimeReader;
