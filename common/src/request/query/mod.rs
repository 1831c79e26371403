//! The query language. Values stay as they were written, since each index reads them by its own
//! mapping.

mod compound;
mod exact;
mod geo;
mod text;

use serde_json::Value;

pub use self::compound::{BoolQuery, MinimumShouldMatch};
pub use self::exact::{Literal, RangeQuery, Relation, TermQuery, TermsQuery};
pub use self::geo::{Area, GeoQuery};
pub use self::text::{MatchQuery, Operator};
use super::Parser;
use crate::json::{Object, single_entry, suggestion};
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub struct Query {
    pub kind: QueryKind,
    pub boost: f32,
}

#[derive(Clone, Debug)]
pub enum QueryKind {
    MatchAll,
    MatchNone,
    Term(TermQuery),
    Terms(TermsQuery),
    Range(RangeQuery),
    Exists { field: String },
    Geo(GeoQuery),
    Match(MatchQuery),
    Bool(BoolQuery),
}

type Parse = fn(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query>;

const QUERIES: &[(&str, Parse)] = &[
    ("bool", compound::parse_bool),
    ("exists", exact::parse_exists),
    ("geo_bounding_box", geo::parse_bounding_box),
    ("geo_distance", geo::parse_distance_query),
    ("match", text::parse_match),
    ("match_all", |name, body, _| {
        with_options(name, body, |_| Ok(QueryKind::MatchAll))
    }),
    ("match_none", |name, body, _| {
        with_options(name, body, |_| Ok(QueryKind::MatchNone))
    }),
    ("range", exact::parse_range),
    ("term", exact::parse_term),
    ("terms", exact::parse_terms),
];

impl Query {
    pub fn match_all() -> Self {
        QueryKind::MatchAll.into()
    }

    /// Reads the value of the key `name`.
    pub fn parse(name: &str, value: &Value, parser: &mut Parser<'_>) -> Result<Self> {
        let (kind, body) = single_entry(name, value)?;
        match QUERIES.iter().find(|(known, _)| *known == kind) {
            Some((_, parse)) => parse(kind, body, parser),
            None => {
                let hint = suggestion(kind, QUERIES.iter().map(|(known, _)| *known));
                Err(Error::parsing(format!("there is no query [{kind}]{hint}")))
            }
        }
    }

    /// Reads an optional key that holds a query.
    pub fn option(
        options: &mut Object<'_>,
        key: &'static str,
        parser: &mut Parser<'_>,
    ) -> Result<Option<Self>> {
        options
            .raw(key)
            .map(|value| Self::parse(key, value, parser))
            .transpose()
    }

    /// Reads an optional key that holds a query or a list of them.
    pub fn list(
        options: &mut Object<'_>,
        key: &'static str,
        parser: &mut Parser<'_>,
    ) -> Result<Vec<Self>> {
        let items: Vec<&Value> = options.get_or(key, Vec::new())?;
        items
            .into_iter()
            .map(|item| Self::parse(key, item, parser))
            .collect()
    }
}

impl From<QueryKind> for Query {
    fn from(kind: QueryKind) -> Self {
        Self { kind, boost: 1.0 }
    }
}

/// Reads the options that every query takes, and through `read` the query's own.
fn with_options(
    name: &str,
    body: &Value,
    read: impl FnOnce(&mut Object<'_>) -> Result<QueryKind>,
) -> Result<Query> {
    let mut options = Object::new(name, body)?;
    let boost = options.get_or("boost", 1.0_f32)?;
    if boost < 0.0 {
        return Err(Error::illegal_argument(format!(
            "[boost] cannot be negative, but is [{boost}]"
        )));
    }
    let kind = read(&mut options)?;
    options.finish()?;
    Ok(Query { kind, boost })
}

/// Reads `{FIELD: {options}}`, where a bare value in place of the options stands for `main_option`.
fn on_field(
    name: &str,
    body: &Value,
    main_option: &str,
    read: impl FnOnce(String, &mut Object<'_>) -> Result<QueryKind>,
) -> Result<Query> {
    let (field, options) = single_entry(name, body)?;
    let read = |options: &mut Object<'_>| read(field.to_owned(), options);
    match options {
        Value::Object(_) => with_options(name, options, read),
        bare => with_options(name, &serde_json::json!({ main_option: bare }), read),
    }
}
