//! Queries written as one string: `query_string` and `simple_query_string`. Both are parsed into
//! an [`Expression`] tree. Each index then analyses the leaves according to its own mapping.

mod simple;
mod strict;
mod tokens;

use std::ops::Bound;

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use reckon_schema::field_pattern::WeightedField;
use reckon_values::format::{TimeZone, parse_time_zone, serde_zone};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::pattern::{self, Fuzziness, Fuzzy, Rewrite};
use super::{Literal, MatchMode, MatchOptions, Operator, Query, QueryKind, with_options};
use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StringQuery {
    pub root: Expression,
    /// The fields to search for a leaf that names no field. An empty list means the index's default fields.
    pub fields: Vec<WeightedField>,
    /// The options for matching each leaf. `minimum_should_match` is the exception: it applies to the root.
    pub options: MatchOptions,
    pub quote_analyzer: Option<String>,
    /// A suffix that is added to a field's name for quoted text. With `.exact`, a phrase is
    /// searched in `title.exact` instead of `title`, if that field exists.
    pub quote_field_suffix: Option<String>,
    /// The `tie_breaker` for quoted text.
    pub quote_tie_breaker: f32,
    pub analyze_wildcard: bool,
    pub fuzzy: Fuzzy,
    pub rewrite: Rewrite,
    pub max_states: usize,
    #[serde(with = "serde_zone::optional")]
    pub time_zone: Option<TimeZone>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Expression {
    Everything,
    Group(Vec<(Occur, Expression)>),
    Boosted(f32, Box<Expression>),
    Leaf { field: Option<String>, leaf: Leaf },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Occur {
    Must,
    Should,
    MustNot,
}

impl From<Operator> for Occur {
    fn from(operator: Operator) -> Self {
        match operator {
            Operator::And => Self::Must,
            Operator::Or => Self::Should,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Leaf {
    Words(String),
    /// A quoted phrase, and its slop if the query states one.
    Phrase(String, Option<u32>),
    Prefix(String),
    Wildcard(String),
    Regexp(String),
    Fuzzy(String, Option<Fuzziness>),
    Range(Bound<Literal>, Bound<Literal>),
    Exists,
}

impl StringQuery {
    /// Reads the options that both queries take.
    fn read(
        body: &mut Object<'_>,
        mut options: MatchOptions,
        fuzziness: Fuzziness,
    ) -> Result<Self> {
        options.read_words(body)?;
        options.operator = body.get_or("default_operator", Operator::Or)?;
        let keys = [
            "fuzzy_prefix_length",
            "fuzzy_max_expansions",
            "fuzzy_transpositions",
            "fuzzy_rewrite",
        ];
        Ok(Self {
            root: Expression::Group(Vec::new()),
            fields: body.get_or("fields", Vec::new())?,
            quote_analyzer: None,
            quote_field_suffix: body.get("quote_field_suffix")?,
            quote_tie_breaker: 0.0,
            analyze_wildcard: body.get_or("analyze_wildcard", false)?,
            fuzzy: Fuzzy::parse(body, fuzziness, keys)?,
            rewrite: Rewrite::Constant,
            max_states: 0,
            time_zone: None,
            options,
        })
    }
}

pub(super) fn parse_strict(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |body| {
        let mut options = MatchOptions::of_type(body)?;
        options.slop = body.get_or("phrase_slop", 0)?;
        options.keeps_gaps = body.get_or("enable_position_increments", true)?;
        let fuzziness = body.get_or("fuzziness", Fuzziness::AUTO)?;
        let mut query = StringQuery::read(body, options, fuzziness)?;
        if let Some(field) = body.get::<String>("default_field")? {
            if !query.fields.is_empty() {
                return Err(Error::illegal_argument(format!(
                    "[{name}] takes only one of [fields] and [default_field]"
                )));
            }
            query.fields.push(WeightedField::plain(field));
        }
        let time_zone = body.get::<String>("time_zone")?;
        query.time_zone = time_zone.map(|zone| parse_time_zone(&zone)).transpose()?;
        query.quote_analyzer = body.get("quote_analyzer")?;
        query.quote_tie_breaker = super::text::tie_breaker(body, 0.0)?;
        query.rewrite = body.get_or("rewrite", Rewrite::Constant)?;
        query.max_states = pattern::max_states(body)?;
        let mut text: String = body.require("query")?;
        if body.get_or("escape", false)? {
            text = tokens::escape(&text);
        }
        let allows_leading_wildcard = body.get_or("allow_leading_wildcard", true)?;
        query.root = strict::parse(&text, query.options.operator, allows_leading_wildcard)?;
        Ok(QueryKind::String(Box::new(query)))
    })
}

pub(super) fn parse_simple(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |body| {
        let options = MatchOptions::new(MatchMode::Words, 1.0);
        let mut query = StringQuery::read(body, options, Fuzziness::AUTO)?;
        let flags = pattern::flags(body, &simple::FLAGS)?;
        let text: String = body.require("query")?;
        query.root = simple::parse(&text, query.options.operator, flags)?;
        Ok(QueryKind::String(Box::new(query)))
    })
}
