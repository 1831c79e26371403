//! Runs scripts on the documents of a shard, and computes the columns of runtime fields.

mod doc_script;
mod document;
mod runtime_columns;
mod runtime_reader;

pub use self::doc_script::DocScript;
pub use self::document::read_row;
pub use self::runtime_columns::{FieldColumns, all_columns, runtime_column};
pub use self::runtime_reader::RuntimeReader;
