//! Scripts that run on a shard's documents.

mod doc_script;
mod document;

pub use self::doc_script::DocScript;
