//! Queries whose text is analysed.

use serde_json::Value;

use super::{Literal, MinimumShouldMatch, Query, QueryKind, on_field};
use crate::Result;
use crate::json::{FromJson, choice};
use crate::request::Parser;

#[derive(Clone, Debug)]
pub struct MatchQuery {
    pub field: String,
    pub text: Literal,
    pub operator: Operator,
    pub minimum_should_match: Option<MinimumShouldMatch>,
    /// Whether text that leaves no token matches everything, and not nothing.
    pub empty_matches_all: bool,
    /// Whether text that the field's type cannot hold matches nothing, and is no error.
    pub lenient: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    And,
    Or,
}

impl FromJson<'_> for Operator {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        choice(name, value, &[("and", Self::And), ("or", Self::Or)])
    }
}

pub(super) fn parse_match(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    on_field(name, body, "query", |field, options| {
        let on_empty = options.raw("zero_terms_query");
        let on_empty = on_empty
            .map(|value| choice("zero_terms_query", value, &[("all", true), ("none", false)]));
        Ok(QueryKind::Match(MatchQuery {
            field,
            text: options.require("query")?,
            operator: options.get_or("operator", Operator::Or)?,
            minimum_should_match: options.get("minimum_should_match")?,
            empty_matches_all: on_empty.transpose()?.unwrap_or(false),
            lenient: options.get_or("lenient", false)?,
        }))
    })
}
