//! Immutable typed columns, read in place from a segment's mapped file.
//!
//! A column is a list of *rows*, one for each value, ordered by document and then by value. A row
//! holds a *code*: a small unsigned integer that sorts as the value does. The column's [`Scale`]
//! turns codes into numbers, and its [`Dictionary`] turns them into bytes.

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
mod holders;
mod inverted;
mod map;
mod merge;
mod range;
mod read;
mod row_index;
mod scale;
#[cfg(test)]
mod tests;

pub use self::holders::Holders;
pub use builder::ColumnBuilder;
pub use codes::Codes;
pub use column::Column;
pub use dictionary::Dictionary;
pub use file::ColumnFile;
pub use filter::mask_of_range;
pub use global_ordinals::GlobalOrdinals;
pub use inverted::InvertedBuilder;
pub use map::{map_append, map_into};
pub use merge::merge;
pub use scale::Scale;

pub use crate::doc_set::DocId;
