//! Field types and their values: how each type is stored, parsed and formatted. This crate also
//! holds the algorithms on single values, such as date rounding, geo distances, regular expressions
//! and percentile sketches.
//!
//! It knows nothing of mappings or requests. Read `value.rs` first, and then `field_type/mod.rs`.

#![warn(unreachable_pub)]

mod date;
mod deprecated;
mod field_id;
pub mod field_type;
pub mod format;
pub mod geo;
pub mod histogram;
pub mod interval;
mod ip;
mod number;
pub mod regexp;
pub mod rounding;
pub mod sketch;
pub mod tuple;
pub mod value;

pub use field_id::FieldId;
pub use field_type::FieldType;
