//! Sorting and fetching documents, for search hits and `top_hits` alike.

mod after;
mod candidates;
pub mod fetch;
mod fields;
mod groups;
mod heads;
mod index_order;
mod nested_hits;
mod nested_source;
mod nested_values;
mod own;
mod ranks;
mod relevance;
mod rescore;
mod script_fields;
mod sort_values;
mod top;

pub use self::groups::expand;
pub use self::heads::Heads;
pub use self::own::own;
pub use self::top::{Criteria, TopCollector, top};
