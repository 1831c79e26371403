//! Queries whose text is analysed: `match` and its relatives.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_schema::field_pattern::WeightedField;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::pattern::{self, Fuzzy};
use super::{Literal, MinimumShouldMatch, Query, QueryKind, on_field, with_options};
use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MatchQuery {
    /// The fields to search. An empty list means the index's default fields.
    pub fields: Vec<WeightedField>,
    pub text: Literal,
    pub options: MatchOptions,
    /// If true, text that analysis reduces to no tokens matches every document. Otherwise it matches none.
    pub empty_matches_all: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MatchOptions {
    pub mode: MatchMode,
    /// A document's score is that of its best field, plus this fraction of the scores of its other fields.
    pub tie_breaker: f32,
    pub analyzer: Option<String>,
    pub operator: Operator,
    pub minimum_should_match: Option<MinimumShouldMatch>,
    pub fuzzy: Option<Fuzzy>,
    pub slop: u32,
    /// If true, a phrase keeps a gap at the position of each word that analysis removed.
    pub keeps_gaps: bool,
    /// The most terms that the last word of a phrase prefix expands to.
    pub max_expansions: usize,
    /// If true, a field whose type cannot parse the text matches nothing, instead of causing an error.
    /// The default is true only if all fields are searched.
    pub lenient: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MatchMode {
    Words,
    /// The words may be found in different fields.
    CrossFields,
    /// The text is separate words, and the last word is a prefix.
    BoolPrefix,
    Phrase,
    PhrasePrefix,
}

impl MatchOptions {
    pub(super) fn new(mode: MatchMode, tie_breaker: f32) -> Self {
        Self {
            mode,
            tie_breaker,
            analyzer: None,
            operator: Operator::Or,
            minimum_should_match: None,
            fuzzy: None,
            slop: 0,
            keeps_gaps: true,
            max_expansions: 50,
            lenient: None,
        }
    }

    /// Reads `type` and `tie_breaker`.
    pub(super) fn of_type(options: &mut Object<'_>) -> Result<Self> {
        let types = [
            ("best_fields", (MatchMode::Words, 0.0)),
            ("most_fields", (MatchMode::Words, 1.0)),
            ("cross_fields", (MatchMode::CrossFields, 0.0)),
            ("bool_prefix", (MatchMode::BoolPrefix, 1.0)),
            ("phrase", (MatchMode::Phrase, 0.0)),
            ("phrase_prefix", (MatchMode::PhrasePrefix, 0.0)),
        ];
        let (mode, default) = options.choice("type", &types)?.unwrap_or(types[0].1);
        Ok(Self::new(mode, tie_breaker(options, default)?))
    }

    /// Reads the options that all queries on separate words share. The caller reads the operator, whose
    /// name differs between queries.
    pub(super) fn read_words(&mut self, options: &mut Object<'_>) -> Result<()> {
        self.analyzer = options.get("analyzer")?;
        self.minimum_should_match = options.get("minimum_should_match")?;
        self.lenient = options.get("lenient")?;
        // This option only affects multi-word synonyms, which no analyzer produces, so it is
        // accepted and ignored.
        options.get::<bool>("auto_generate_synonyms_phrase_query")?;
        Ok(())
    }

    fn read_match(&mut self, options: &mut Object<'_>) -> Result<()> {
        self.read_words(options)?;
        self.operator = options.get_or("operator", Operator::Or)?;
        let fuzziness = options.get("fuzziness")?;
        let keys = [
            "prefix_length",
            "max_expansions",
            "fuzzy_transpositions",
            "fuzzy_rewrite",
        ];
        let fuzzy = Fuzzy::parse(options, fuzziness.unwrap_or(pattern::Fuzziness::AUTO), keys)?;
        self.fuzzy = fuzziness.map(|_| fuzzy);
        Ok(())
    }

    fn read_phrase(&mut self, options: &mut Object<'_>) -> Result<()> {
        self.analyzer = options.get("analyzer")?;
        self.slop = options.get_or("slop", 0)?;
        if self.mode == MatchMode::PhrasePrefix {
            self.max_expansions = pattern::max_expansions(options, "max_expansions")?;
        }
        Ok(())
    }
}

pub(super) fn tie_breaker(options: &mut Object<'_>, default: f32) -> Result<f32> {
    match options.get_or("tie_breaker", default)? {
        share @ 0.0..=1.0 => Ok(share),
        other => Err(Error::illegal_argument(format!(
            "[tie_breaker] must be from 0 to 1, but is [{other}]"
        ))),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
    let mode = match name {
        "match_bool_prefix" => MatchMode::BoolPrefix,
        "match_phrase" => MatchMode::Phrase,
        "match_phrase_prefix" => MatchMode::PhrasePrefix,
        _ => MatchMode::Words,
    };
    on_field(name, body, "query", |field, body| {
        let mut options = MatchOptions::new(mode, 0.0);
        match mode {
            MatchMode::Phrase | MatchMode::PhrasePrefix => options.read_phrase(body)?,
            MatchMode::Words | MatchMode::CrossFields | MatchMode::BoolPrefix => {
                options.read_match(body)?
            }
        }
        finish(body, vec![WeightedField::plain(field)], options)
    })
}

pub(super) fn parse_multi_match(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |body| {
        let mut options = MatchOptions::of_type(body)?;
        options.read_match(body)?;
        options.read_phrase(body)?;
        if options.mode == MatchMode::BoolPrefix && options.slop > 0 {
            return Err(Error::parsing("the type [bool_prefix] takes no [slop]"));
        }
        let allows_fuzziness = match options.mode {
            MatchMode::Words | MatchMode::BoolPrefix => true,
            MatchMode::CrossFields | MatchMode::Phrase | MatchMode::PhrasePrefix => false,
        };
        if options.fuzzy.is_some() && !allows_fuzziness {
            return Err(Error::parsing(
                "the types [cross_fields], [phrase] and [phrase_prefix] take no [fuzziness]",
            ));
        }
        let fields = body.get_or("fields", Vec::new())?;
        finish(body, fields, options)
    })
}

fn finish(
    body: &mut Object<'_>,
    fields: Vec<WeightedField>,
    options: MatchOptions,
) -> Result<QueryKind> {
    let on_empty = body.choice("zero_terms_query", &[("all", true), ("none", false)])?;
    Ok(QueryKind::Match(MatchQuery {
        fields,
        text: body.require("query")?,
        options,
        empty_matches_all: on_empty.unwrap_or(false),
    }))
}
