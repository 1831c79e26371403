//! The typed search request, under the paths of the first release.

pub use reckon_query::request::*;

pub mod fields {
    pub use reckon_query::request::fields::*;
    pub use reckon_schema::field_pattern::FieldPattern;
}

pub mod query {
    pub use reckon_query::request::query::*;
    pub use reckon_schema::field_pattern::WeightedField;
}
