//! Scripts that run on a shard's documents, and the columns that they fill.

mod aggregated;
mod doc_script;
mod document;
mod runtime_columns;
mod runtime_reader;

pub use self::aggregated::script_values;
pub use self::doc_script::DocScript;
pub use self::runtime_columns::{FieldColumns, RuntimeColumns, with_runtime_mappings};
pub use self::runtime_reader::RuntimeReader;
