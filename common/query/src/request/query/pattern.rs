//! Queries that expand to many terms: `prefix`, `wildcard`, `regexp` and `fuzzy`.

use reckon_base::json::{FromJson, Object, choice, mismatch};
use reckon_base::{Error, Result};
use reckon_values::regexp;
use reckon_values::regexp::Operators;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Query, QueryKind, on_field};
use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PatternQuery {
    pub field: String,
    pub pattern: Pattern,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pattern {
    pub text: String,
    pub syntax: Syntax,
    pub case_insensitive: bool,
    pub rewrite: Rewrite,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Syntax {
    Literal,
    Prefix,
    Wildcard,
    Regexp {
        operators: Operators,
        max_states: usize,
    },
}

/// Which of the terms that match a pattern are searched for, and how they are scored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Rewrite {
    /// Searches for all terms. Every matching document gets the boost as its score.
    Constant,
    /// Searches for all terms, and scores each one with BM25.
    Scoring,
    /// Searches for this many of the closest terms, and scores each one with BM25.
    Top(usize),
    /// Searches for this many of the closest terms, and scores each one by how close it is.
    TopBoost(usize),
    /// Searches for this many of the closest terms, and scores them all with the document frequency of the
    /// most frequent one. A rare misspelling then cannot outscore the common word.
    TopBlended(usize),
}

impl FromJson<'_> for Rewrite {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let text = String::from_json(name, value)?;
        let count = |prefix| text.strip_prefix(prefix)?.parse().ok();
        let rewrite = match text.as_str() {
            "constant_score" | "constant_score_blended" | "constant_score_boolean" => {
                Some(Self::Constant)
            }
            "scoring_boolean" => Some(Self::Scoring),
            _ => count("top_terms_")
                .map(Self::Top)
                .or(count("top_terms_boost_").map(Self::TopBoost))
                .or(count("top_terms_blended_freqs_").map(Self::TopBlended)),
        };
        let expected = "a method such as constant_score, scoring_boolean or top_terms_10";
        rewrite.ok_or_else(|| mismatch(name, expected, value))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FuzzyQuery {
    pub field: String,
    pub text: String,
    pub fuzzy: Fuzzy,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fuzzy {
    pub fuzziness: Fuzziness,
    pub prefix_length: usize,
    pub transpositions: bool,
    pub rewrite: Rewrite,
}

impl Fuzzy {
    /// Reads the options of fuzzy matching. The caller passes their four names, because the names differ
    /// from one kind of query to another.
    pub(super) fn parse(
        options: &mut Object<'_>,
        fuzziness: Fuzziness,
        [prefix_length, expansions, transpositions, rewrite]: [&'static str; 4],
    ) -> Result<Self> {
        let expansions = max_expansions(options, expansions)?;
        Ok(Self {
            fuzziness,
            prefix_length: options.get_or(prefix_length, 0)?,
            transpositions: options.get_or(transpositions, true)?,
            rewrite: options.get_or(rewrite, Rewrite::TopBlended(expansions))?,
        })
    }
}

pub(super) fn max_expansions(options: &mut Object<'_>, key: &'static str) -> Result<usize> {
    match options.get_or(key, 50)? {
        0 => Err(Error::illegal_argument(format!(
            "[{key}] must be at least 1"
        ))),
        count => Ok(count),
    }
}

/// Says how many edits a fuzzy match allows, by the length of the term. With `[3, 6]`, a term of at
/// least 3 characters is allowed one edit, and a term of at least 6 is allowed two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fuzziness([usize; 2]);

impl Fuzziness {
    pub const AUTO: Self = Self([3, 6]);

    /// Allows the same number of edits at every length. A number above two is treated as two.
    pub fn fixed(edits: usize) -> Self {
        Self([1, 2].map(|needed| if edits >= needed { 0 } else { usize::MAX }))
    }

    pub fn edits(self, length: usize) -> usize {
        self.0.iter().filter(|least| length >= **least).count()
    }

    pub(super) fn from_text(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase();
        if let Some(lengths) = text.strip_prefix("AUTO:") {
            let (low, high) = lengths.split_once(',')?;
            let lengths = [low.parse().ok()?, high.parse().ok()?];
            return lengths.is_sorted().then_some(Self(lengths));
        }
        if text == "AUTO" {
            return Some(Self::AUTO);
        }
        let edits: f32 = text.parse().ok()?;
        (edits >= 0.0 && edits.fract() == 0.0).then(|| Self::fixed(edits as usize))
    }
}

impl FromJson<'_> for Fuzziness {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        Self::from_text(&String::from_json(name, value)?)
            .ok_or_else(|| mismatch(name, "0, 1, 2, AUTO or like AUTO:3,6", value))
    }
}

/// Reads the option `flags`, a list of names joined by `|`, as a bit set. `-1` sets every flag.
pub(super) fn flags(options: &mut Object<'_>, names: &[(&str, u32)]) -> Result<u32> {
    let text = options.get::<String>("flags")?;
    let Some(text) = text.filter(|text| !matches!(text.as_str(), "" | "-1")) else {
        return Ok(u32::MAX);
    };
    let mut given = text
        .split('|')
        .map(str::trim)
        .filter(|name| !name.is_empty());
    given.try_fold(0, |bits, name| {
        Ok(bits | choice("flags", &name.into(), names)?)
    })
}

pub(super) fn max_states(options: &mut Object<'_>) -> Result<usize> {
    options.get_or(
        "max_determinized_states",
        regexp::Options::default().max_states,
    )
}

pub(super) fn parse_pattern(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    on_field(name, body, "value", |field, options| {
        let (syntax, text) = match name {
            "prefix" => (Syntax::Prefix, None),
            "wildcard" => (Syntax::Wildcard, options.get("wildcard")?),
            _ => {
                let syntax = Syntax::Regexp {
                    operators: Operators(flags(options, &Operators::NAMES)?),
                    max_states: max_states(options)?,
                };
                (syntax, None)
            }
        };
        let pattern = Pattern {
            text: text.map_or_else(|| options.require("value"), Ok)?,
            syntax,
            case_insensitive: options.get_or("case_insensitive", false)?,
            rewrite: options.get_or("rewrite", Rewrite::Constant)?,
        };
        Ok(QueryKind::Pattern(PatternQuery { field, pattern }))
    })
}

pub(super) fn parse_fuzzy(name: &str, body: &Value, _: &mut Parser<'_>) -> Result<Query> {
    on_field(name, body, "value", |field, options| {
        let fuzziness = options.get_or("fuzziness", Fuzziness::AUTO)?;
        let keys = [
            "prefix_length",
            "max_expansions",
            "transpositions",
            "rewrite",
        ];
        Ok(QueryKind::Fuzzy(FuzzyQuery {
            field,
            fuzzy: Fuzzy::parse(options, fuzziness, keys)?,
            text: options.require("value")?,
        }))
    })
}
