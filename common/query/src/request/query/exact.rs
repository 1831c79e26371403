//! Queries on exact values: `term`, `terms`, `ids`, `range` and `exists`.

use std::ops::Bound;

use reckon_base::json::{FromJson, Object, choice, mismatch};
use reckon_base::{Error, Result};
use reckon_values::format::{TimeZone, parse_time_zone, serde_zone};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Pattern, PatternQuery, Query, QueryKind, Rewrite, Syntax, on_field, with_options};
use crate::request::Parser;

/// A string, number or boolean, exactly as it appears in the request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Literal(pub Value);

impl Literal {
    pub fn text(&self) -> String {
        match &self.0 {
            Value::String(text) => text.clone(),
            other => other.to_string(),
        }
    }
}

impl FromJson<'_> for Literal {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        match value {
            Value::String(_) | Value::Number(_) | Value::Bool(_) => Ok(Self(value.clone())),
            _ => Err(mismatch(name, "a string, a number or a boolean", value)),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TermQuery {
    pub field: String,
    pub value: Literal,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TermsQuery {
    pub field: String,
    pub values: Vec<Literal>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RangeQuery {
    pub field: String,
    pub lower: Bound<Literal>,
    pub upper: Bound<Literal>,
    pub format: Option<String>,
    #[serde(with = "serde_zone::optional")]
    pub time_zone: Option<TimeZone>,
    pub relation: Relation,
}

/// How a range in a document has to overlap the query's range for the document to match.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub enum Relation {
    #[default]
    Intersects,
    Contains,
    Within,
}

impl FromJson<'_> for Relation {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("intersects", Self::Intersects),
            ("contains", Self::Contains),
            ("within", Self::Within),
        ];
        choice(name, value, &choices)
    }
}

pub(super) fn parse_term(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    on_field(name, body, "value", |field, options| {
        let value: Literal = options.require("value")?;
        if options.get_or("case_insensitive", false)? {
            let pattern = Pattern {
                text: value.text(),
                syntax: Syntax::Literal,
                case_insensitive: true,
                rewrite: Rewrite::Constant,
            };
            return Ok(QueryKind::Pattern(PatternQuery { field, pattern }));
        }
        Ok(QueryKind::Term(TermQuery { field, value }))
    })
}

pub(super) fn parse_terms(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| match options.take_rest().as_slice() {
        [(field, values @ Value::Array(_))] => Ok(QueryKind::Terms(TermsQuery {
            field: (*field).to_owned(),
            values: Vec::from_json(field, values)?,
        })),
        [(field, lookup @ Value::Object(_))] => Ok(QueryKind::Terms(TermsQuery {
            field: (*field).to_owned(),
            values: super::TermsLookup::values(lookup, parser)?,
        })),
        _ => Err(Error::parsing(
            "[terms] takes one field with a list of values, or with a document to read them from",
        )),
    })
}

pub(super) fn parse_ids(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        let ids: Vec<String> = options.get_or("values", Vec::new())?;
        parser.queries.most_ids = parser.queries.most_ids.max(ids.len());
        Ok(QueryKind::Ids(ids))
    })
}

pub(super) fn parse_range(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    on_field(name, body, "bounds", |field, options| {
        let time_zone = options.get::<String>("time_zone")?;
        Ok(QueryKind::Range(RangeQuery {
            field,
            lower: bound(options, ["gte", "gt", "from", "include_lower"])?,
            upper: bound(options, ["lte", "lt", "to", "include_upper"])?,
            format: options.get("format")?,
            relation: options.get_or("relation", Relation::default())?,
            time_zone: time_zone.map(|zone| parse_time_zone(&zone)).transpose()?,
        }))
    })
}

fn bound(options: &mut Object<'_>, names: [&'static str; 4]) -> Result<Bound<Literal>> {
    let [inclusive, exclusive, either, is_inclusive] = names;
    let is_inclusive = options.get_or(is_inclusive, true)?;
    match (
        options.get(inclusive)?,
        options.get(exclusive)?,
        options.get(either)?,
    ) {
        (None, None, None) => Ok(Bound::Unbounded),
        (Some(value), None, None) => Ok(Bound::Included(value)),
        (None, Some(value), None) => Ok(Bound::Excluded(value)),
        (None, None, Some(value)) if is_inclusive => Ok(Bound::Included(value)),
        (None, None, Some(value)) => Ok(Bound::Excluded(value)),
        _ => Err(Error::parsing(format!(
            "[range] takes only one of [{inclusive}], [{exclusive}] and [{either}]"
        ))),
    }
}

pub(super) fn parse_exists(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        let field = options.require("field")?;
        Ok(QueryKind::Exists { field })
    })
}
