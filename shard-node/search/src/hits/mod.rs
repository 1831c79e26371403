//! Finds the best documents by a sort, for the hits of a search, `top_hits`, `top_metrics` and
//! inner hits. It returns their addresses and sort values; the `fetch` module reads their contents.

mod candidates;
mod expand;
mod group_heads;
mod groups;
mod index_order;
mod nested_values;
mod ranks;
mod rescore;
mod search_after;
mod sort_values;
mod top;
mod top_level;

pub(crate) use self::expand::expand;
pub(crate) use self::group_heads::GroupHeads;
pub(crate) use self::top::{TopCollector, TopOptions, top};
pub(crate) use self::top_level::top_level;
