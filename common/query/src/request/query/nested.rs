//! The `nested` query finds documents that contain a matching nested object. Its `inner_hits` show
//! the objects that matched.

use std::sync::Arc;

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Query, QueryKind, with_options};
use crate::request::Parser;
use crate::request::inner_hits::InnerHits;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NestedQuery {
    pub path: String,
    pub query: Arc<Query>,
    pub score_mode: NestedScore,
    pub ignore_unmapped: bool,
}

/// How a document's score is computed from the scores of its matching objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NestedScore {
    Avg,
    Max,
    Min,
    Sum,
    None,
}

impl FromJson<'_> for NestedScore {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("avg", Self::Avg),
            ("max", Self::Max),
            ("min", Self::Min),
            ("sum", Self::Sum),
            ("none", Self::None),
        ];
        choice(name, value, &choices)
    }
}

/// The `inner_hits` of one `nested` query.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NestedHits {
    pub inner: InnerHits,
    pub nested: NestedQuery,
    /// The `inner_hits` of the `nested` queries inside this one. A reply shows them under each of its hits.
    pub children: Vec<NestedHits>,
}

impl NestedHits {
    /// Takes from the parser the `inner_hits` of all queries that it has parsed so far.
    pub fn take(parser: &mut Parser<'_>) -> Result<Vec<Self>> {
        Self::take_from(0, parser)
    }

    /// Returns `siblings` and all of their descendants.
    pub fn flatten(siblings: &[Self]) -> Vec<&Self> {
        let below = siblings
            .iter()
            .flat_map(|each| Self::flatten(&each.children));
        siblings.iter().chain(below).collect()
    }

    fn take_from(start: usize, parser: &mut Parser<'_>) -> Result<Vec<Self>> {
        let siblings = parser.nested_hits.split_off(start);
        let mut names = hashbrown::HashSet::new();
        if let Some(repeated) = siblings
            .iter()
            .find(|each| !names.insert(each.inner.name.clone()))
        {
            return Err(Error::illegal_argument(format!(
                "two [inner_hits] are called [{}]; give one another [name]",
                repeated.inner.name
            )));
        }
        Ok(siblings)
    }
}

pub(super) fn parse(name: &str, body: &Value, parser: &mut Parser<'_>) -> Result<Query> {
    with_options(name, body, |options| {
        let first_child = parser.nested_hits.len();
        let nested = NestedQuery {
            path: options.require("path")?,
            query: Arc::new(Query::parse("query", options.require("query")?, parser)?),
            score_mode: options.get_or("score_mode", NestedScore::Avg)?,
            ignore_unmapped: options.get_or("ignore_unmapped", false)?,
        };
        if let Some(mut body) = options.get::<Object<'_>>("inner_hits")? {
            let children = NestedHits::take_from(first_child, parser)?;
            let inner = InnerHits::parse(&mut body, Some(&nested.path), parser)?;
            // The `ignore_unmapped` of the `nested` query applies to its inner hits too, so the option
            // inside `inner_hits` is validated and then ignored.
            body.get::<bool>("ignore_unmapped")?;
            body.finish()?;
            parser.nested_hits.push(NestedHits {
                inner,
                nested: nested.clone(),
                children,
            });
        }
        Ok(QueryKind::Nested(nested))
    })
}
