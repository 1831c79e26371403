//! Field types and their values: date and number formats, rounding, geo points, regular
//! expressions and sketches.
//!
//! This crate knows nothing of mappings. Read `field_type.rs` first, and then `value.rs`.

mod field_id;
pub mod field_type;
pub mod format;
pub mod geo;
pub mod histogram;
pub mod interval;
pub mod regexp;
pub mod rounding;
pub mod sketch;
pub mod tuple;
pub mod value;

pub use field_id::FieldId;
pub use field_type::FieldType;
