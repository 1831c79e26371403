//! Sorting and fetching documents, for search hits and `top_hits` alike.

pub mod fetch;
mod ranks;
mod top;

pub use self::top::top;
