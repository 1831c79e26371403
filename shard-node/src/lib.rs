pub mod columns;
pub mod doc_set;
