//! The parts that aggregations are built from. None of them knows the kinds of aggregation.
//!
//! A bucket aggregation works in three steps:
//!
//! 1. [`keys`] turns each document into key numbers.
//! 2. [`counts`] counts the documents for each pair of a parent bucket and a key.
//! 3. [`bucket_input`] passes the documents of the selected buckets on to sub-aggregations.
//!
//! [`metric`] is the interface of the collectors that compute numbers for those buckets.

pub(crate) mod bucket_input;
pub(crate) mod counts;
pub(crate) mod keys;
pub(crate) mod metric;
