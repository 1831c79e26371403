//! Reckon's column format, sets of documents, and the vectorised loops over both.
//!
//! A column holds the values of one field in one segment. It is immutable, and is read in place from
//! the segment's memory-mapped file. This crate knows nothing of mappings, requests or gRPC.
//!
//! A column is a list of *rows*, one for each value, ordered by document and then by value. A row
//! holds a *code*: a small unsigned integer that sorts like the value. The column's [`Scale`] turns
//! codes into numbers, and its [`Dictionary`] turns codes into bytes. For example, the prices
//! 1.50, 2.00 and 9.00 are stored as the one-byte codes 0, 1 and 15, with the scale
//! `(15 + code * 5) / 10`.
//!
//! Read `column.rs` first. `read.rs` and `filter.rs` have the loops that searches spend their time
//! in, and `cargo bench -p reckon-columns` measures them.

mod array;
mod builder;
mod codes;
mod column;
mod dictionary;
pub mod doc_set;
mod encoding;
mod file;
mod filter;
mod gather;
mod global_ordinals;
mod inverted;
mod map;
mod merge;
mod postings;
mod range;
mod read;
mod row_index;
mod scale;
#[cfg(test)]
mod tests;
mod zones;

pub use builder::ColumnBuilder;
pub use codes::Codes;
pub use column::Column;
pub use dictionary::Dictionary;
pub use doc_set::DocId;
pub use file::ColumnFile;
pub use filter::mask_of_range;
pub use global_ordinals::GlobalOrdinals;
pub use inverted::InvertedBuilder;
pub use map::{map_append, map_into};
pub use merge::merge;
pub use postings::KeywordPostings;
pub use scale::Scale;
