//! The crates under `common/`, re-exported under the paths of the first release.
//!
//! This crate holds only re-exports and aliases, and nothing else in the workspace uses it. To read
//! the code, start with the crate doc of `reckon-query`, or of one of the layers below it:
//! `reckon-schema`, `reckon-script`, `reckon-values` and `reckon-base`.

pub use reckon_base::{
    Error, ErrorKind, Result, budget, error, json, json_shape, memory, open_files, pool, quota,
    wildcard,
};
pub use reckon_schema::{analysis, document, source_filter};
pub use reckon_script as script;
pub use reckon_values::{geo, histogram, interval, regexp, rounding, sketch, tuple, value};

pub mod format {
    pub use reckon_values::format::*;

    #[deprecated(note = "renamed to `IntegerPart`")]
    pub type WholePart = IntegerPart;
}

pub mod headed {
    #[deprecated(note = "renamed to `reckon_base::abbreviated_key::AbbreviatedKey`")]
    pub type Headed<'a> = reckon_base::abbreviated_key::AbbreviatedKey<'a>;
}

pub mod mapping {
    pub use reckon_schema::mapping::*;
    pub use reckon_values::{FieldId, FieldType};
}

pub mod partial;
pub mod request;

pub mod settings {
    pub use reckon_base::units::{parse_bytes, parse_duration};
    pub use reckon_query::settings::ClusterSettings;
    pub use reckon_schema::settings::*;
}
