//! Queries made of other queries.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use reckon_base::json::{FromJson, Object, mismatch};
use reckon_base::{Error, Result, json};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Query, QueryKind, non_negative, text, with_options};
use crate::request::Parser;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BoolQuery {
    pub must: Vec<Query>,
    pub filter: Vec<Query>,
    pub should: Vec<Query>,
    pub must_not: Vec<Query>,
    pub minimum_should_match: Option<MinimumShouldMatch>,
    /// If true, a query with only `must_not` clauses matches all other documents. Otherwise it matches none.
    pub adjust_pure_negative: bool,
}

pub(super) fn parse_bool(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        Ok(QueryKind::Bool(BoolQuery {
            must: Query::list(options, "must", parser)?,
            filter: Query::list(options, "filter", parser)?,
            should: Query::list(options, "should", parser)?,
            must_not: Query::list(options, "must_not", parser)?,
            minimum_should_match: options.get("minimum_should_match")?,
            adjust_pure_negative: options.get_or("adjust_pure_negative", true)?,
        }))
    })
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DisMaxQuery {
    pub queries: Vec<Query>,
    pub tie_breaker: f32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoostingQuery {
    pub positive: Query,
    pub negative: Query,
    pub negative_boost: f32,
}

pub(super) fn parse_constant_score(
    name: &str,
    body: &Value,
    parser: &mut Parser<'_>,
) -> Result<Query> {
    with_options(name, body, |options| {
        let filter = Query::required(options, "filter", parser)?;
        Ok(QueryKind::ConstantScore(Box::new(filter)))
    })
}

pub(super) fn parse_dis_max(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        options.require::<&Value>("queries")?;
        Ok(QueryKind::DisMax(DisMaxQuery {
            queries: Query::list(options, "queries", parser)?,
            tie_breaker: text::tie_breaker(options, 0.0)?,
        }))
    })
}

pub(super) fn parse_boosting(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        let negative_boost = non_negative(options, "negative_boost")?;
        Ok(QueryKind::Boosting(Box::new(BoostingQuery {
            positive: Query::required(options, "positive", parser)?,
            negative: Query::required(options, "negative", parser)?,
            negative_boost: negative_boost.ok_or_else(|| options.lacks("negative_boost"))?,
        })))
    })
}

pub(super) fn parse_wrapper(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query> {
    let mut options = Object::new(name, body)?;
    let encoded: String = options.require("query")?;
    options.finish()?;
    let decoded = BASE64_STANDARD.decode(encoded).map_err(|cause| {
        Error::parsing(format!("the [query] of [{name}] is not Base64: {cause}"))
    })?;
    Query::parse(name, &json::parse(&decoded)?, parser)
}

/// How many optional clauses have to match: `2`, `-1`, `75%`, or conditions like `3<90% 9<-2`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MinimumShouldMatch {
    rules: Vec<Rule>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Rule {
    /// The rule applies if the query has more than this many optional clauses.
    above: usize,
    /// How many clauses have to match. A negative amount is how many may fail to match.
    amount: i32,
    is_percent: bool,
}

impl MinimumShouldMatch {
    pub fn of(&self, clauses: usize) -> usize {
        let Some(rule) = self.rules.iter().rfind(|rule| clauses > rule.above) else {
            return clauses;
        };
        let mut amount = rule.amount.unsigned_abs() as usize;
        if rule.is_percent {
            amount = clauses * amount / 100;
        }
        if rule.amount < 0 {
            clauses.saturating_sub(amount)
        } else {
            amount
        }
    }
}

impl Rule {
    fn parse(text: &str) -> Option<Self> {
        let (above, amount) = text.split_once('<').unwrap_or(("0", text));
        let percent = amount.strip_suffix('%');
        Some(Self {
            above: above.parse().ok()?,
            amount: percent.unwrap_or(amount).parse().ok()?,
            is_percent: percent.is_some(),
        })
    }
}

impl FromJson<'_> for MinimumShouldMatch {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let text = String::from_json(name, value)?;
        let tight = text.split('<').map(str::trim).collect::<Vec<_>>().join("<");
        match tight
            .split_whitespace()
            .map(Rule::parse)
            .collect::<Option<Vec<_>>>()
        {
            Some(rules) if !rules.is_empty() => Ok(Self { rules }),
            _ => Err(mismatch(
                name,
                "a count, a percentage or conditions like 3<90%",
                value,
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn minimum_should_match_takes_counts_percentages_and_conditions() {
        for (text, clauses, needed) in [
            ("2", 5, 2),
            ("-1", 5, 4),
            ("67%", 3, 2),
            ("-25%", 5, 4),
            ("3<90%", 3, 3),
            ("2 < -25% 9<-3", 8, 6),
            ("2<-25% 9<-3", 10, 7),
        ] {
            let minimum = MinimumShouldMatch::from_json("m", &json!(text)).unwrap();
            assert_eq!(minimum.of(clauses), needed, "{text} of {clauses}");
        }
    }
}
