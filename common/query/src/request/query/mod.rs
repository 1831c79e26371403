//! The query language. A query keeps its values as the client wrote them, because each index
//! converts them according to its own mapping.

mod compound;
mod exact;
mod functions;
mod geo;
mod lookup;
mod nested;
mod pattern;
mod string;
mod text;

use reckon_base::json::{Object, single_entry, suggestion};
use reckon_base::{Error, Result};
use reckon_script::{Context, Script};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::compound::{BoolQuery, BoostingQuery, DisMaxQuery, MinimumShouldMatch};
pub use self::exact::{Literal, RangeQuery, Relation, TermQuery, TermsQuery};
pub use self::functions::{
    Combination, Curve, Decay, FieldValueFactor, Formula, FunctionScoreQuery, ScoreFunction,
};
pub use self::geo::{Area, GeoQuery};
pub use self::lookup::TermsLookup;
pub use self::nested::{NestedHits, NestedQuery, NestedScore};
pub use self::pattern::{Fuzziness, Fuzzy, FuzzyQuery, Pattern, PatternQuery, Rewrite, Syntax};
pub use self::string::{Expression, Leaf, Occur, StringQuery};
pub use self::text::{MatchMode, MatchOptions, MatchQuery, Operator};
use super::Parser;

/// The most clauses that a query may have, or expand to.
pub const MAX_CLAUSES: usize = 4096;
/// The most levels to which queries may be nested.
pub const MAX_DEPTH: usize = 30;

/// The counts and names that the parser collects across the queries of a request.
#[derive(Default)]
pub(super) struct Seen {
    depth: usize,
    /// The number of clauses so far in the outermost query that is being parsed.
    clauses: usize,
    pub named: Vec<Query>,
    pub most_ids: usize,
}

pub fn check_clause_count(clauses: usize) -> Result<()> {
    check_clauses_within(clauses, MAX_CLAUSES)
}

fn check_clauses_within(clauses: usize, most: usize) -> Result<()> {
    if clauses <= most {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the query comes to more than {most} clauses; search fewer words or fields, or list values in [terms]"
    )))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Query {
    pub kind: QueryKind,
    pub boost: f32,
    /// The query's `_name`, under which `matched_queries` lists it.
    pub name: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum QueryKind {
    MatchAll,
    MatchNone,
    Term(TermQuery),
    Terms(TermsQuery),
    Range(RangeQuery),
    Exists { field: String },
    Geo(GeoQuery),
    Match(MatchQuery),
    Ids(Vec<String>),
    Pattern(PatternQuery),
    Fuzzy(FuzzyQuery),
    FunctionScore(Box<FunctionScoreQuery>),
    String(Box<StringQuery>),
    ConstantScore(Box<Query>),
    DisMax(DisMaxQuery),
    Boosting(Box<BoostingQuery>),
    Bool(BoolQuery),
    Nested(NestedQuery),
    Script(Script),
}

type Parse = fn(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query>;

const QUERIES: &[(&str, Parse)] = &[
    ("bool", compound::parse_bool),
    ("boosting", compound::parse_boosting),
    ("constant_score", compound::parse_constant_score),
    ("dis_max", compound::parse_dis_max),
    ("exists", exact::parse_exists),
    ("geo_bounding_box", geo::parse_bounding_box),
    ("geo_distance", geo::parse_distance_query),
    ("function_score", functions::parse_function_score),
    ("script_score", functions::parse_script_score),
    ("fuzzy", pattern::parse_fuzzy),
    ("ids", exact::parse_ids),
    ("match", text::parse_match),
    ("match_bool_prefix", text::parse_match),
    ("match_phrase", text::parse_match),
    ("match_phrase_prefix", text::parse_match),
    ("multi_match", text::parse_multi_match),
    ("prefix", pattern::parse_pattern),
    ("query_string", string::parse_strict),
    ("simple_query_string", string::parse_simple),
    ("regexp", pattern::parse_pattern),
    ("wildcard", pattern::parse_pattern),
    ("wrapper", compound::parse_wrapper),
    ("match_all", |name, body, _| {
        with_options(name, body, |_| Ok(QueryKind::MatchAll))
    }),
    ("match_none", |name, body, _| {
        with_options(name, body, |_| Ok(QueryKind::MatchNone))
    }),
    ("nested", nested::parse),
    ("range", exact::parse_range),
    ("script", |name, body, parser| {
        with_options(name, body, |options| {
            Script::parse(options.require("script")?, Context::Document, parser)
                .map(QueryKind::Script)
        })
    }),
    ("term", exact::parse_term),
    ("terms", exact::parse_terms),
];

impl Query {
    pub fn match_all() -> Self {
        QueryKind::MatchAll.into()
    }

    /// Parses a query. `name` is the key that holds it, for use in error messages.
    pub fn parse(name: &str, value: &Value, parser: &mut Parser<'_>) -> Result<Self> {
        let limits = parser.environment().limits;
        let seen = &mut parser.queries;
        seen.clauses = if seen.depth == 0 { 0 } else { seen.clauses + 1 };
        check_clauses_within(seen.clauses, limits.clauses)?;
        if seen.depth >= limits.query_depth {
            return Err(Error::illegal_argument(format!(
                "queries are nested more than {} levels deep",
                limits.query_depth
            )));
        }
        seen.depth += 1;
        let query = Self::parse_kind(name, value, parser);
        parser.queries.depth -= 1;
        let query = query?;
        if query.name.is_some() {
            let named = &mut parser.queries.named;
            named.retain(|earlier| earlier.name != query.name);
            named.push(query.clone());
        }
        Ok(query)
    }

    fn parse_kind(name: &str, value: &Value, parser: &mut Parser<'_>) -> Result<Self> {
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

    pub fn required(
        options: &mut Object<'_>,
        key: &'static str,
        parser: &mut Parser<'_>,
    ) -> Result<Self> {
        Self::parse(key, options.require(key)?, parser)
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
        Self {
            kind,
            boost: 1.0,
            name: None,
        }
    }
}

/// Reads the options that every query takes. `read` reads the options of this kind of query.
fn with_options(
    name: &str,
    body: &Value,
    read: impl FnOnce(&mut Object<'_>) -> Result<QueryKind>,
) -> Result<Query> {
    let mut options = Object::new(name, body)?;
    let boost = non_negative(&mut options, "boost")?.unwrap_or(1.0);
    let name = options.get("_name")?;
    let kind = read(&mut options)?;
    options.finish()?;
    Ok(Query { kind, boost, name })
}

fn non_negative(options: &mut Object<'_>, key: &'static str) -> Result<Option<f32>> {
    match options.get::<f32>(key)? {
        Some(number) if number < 0.0 => Err(Error::illegal_argument(format!(
            "[{key}] cannot be negative, but is [{number}]"
        ))),
        number => Ok(number),
    }
}

/// Reads a query of the form `{FIELD: {options}}`. The short form `{FIELD: value}` sets only
/// `main_option`.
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
