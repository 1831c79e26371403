//! `filters` has a bucket for each of several queries. `adjacency_matrix` also has one for each
//! pair of them.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{AggregationKind, Definition, Description, MultiBucket};
use crate::request::query::{MAX_CLAUSES, Query};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Filters {
    /// A bucket's key is the position of its filter in this list.
    pub filters: Vec<Filter>,
    /// The name of an extra bucket, which comes last and holds the documents that match no filter.
    pub other_bucket: Option<String>,
    pub is_anonymous: bool,
    pub keyed: bool,
}

/// With `n` filters, the bucket for the filters at positions `a` and `b`, where `a <= b`, has the
/// key `a * n + b`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AdjacencyMatrix {
    pub filters: Vec<Filter>,
    pub separator: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Filter {
    /// An anonymous filter is named after its position.
    pub name: String,
    pub query: Query,
}

impl Filters {
    pub fn bucket_count(&self) -> usize {
        self.filters.len() + usize::from(self.other_bucket.is_some())
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        let own = self.filters.iter().map(|filter| &filter.name);
        own.chain(&self.other_bucket)
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let (filters, is_anonymous) = match definition.body.require("filters")? {
        Value::Array(queries) => {
            let positions = (0..queries.len()).map(|position| position.to_string());
            (read(definition, positions.zip(&queries))?, true)
        }
        named => (read_named(definition, &named)?, false),
    };
    let body = &mut definition.body;
    let other_key: Option<String> = body.get("other_bucket_key")?;
    let has_other = body.get_or("other_bucket", other_key.is_some())?;
    let other_bucket = has_other.then(|| other_key.unwrap_or_else(|| "_other_".to_owned()));
    let is_taken = |name: &&String| filters.iter().any(|filter| filter.name == **name);
    if let Some(name) = other_bucket
        .as_ref()
        .filter(is_taken)
        .filter(|_| !is_anonymous)
    {
        return Err(Error::illegal_argument(format!(
            "[{name}] names both a filter and the other bucket"
        )));
    }
    Ok(AggregationKind::Filters(Filters {
        keyed: body.get_or("keyed", true)? && !is_anonymous,
        filters,
        other_bucket,
        is_anonymous,
    }))
}

pub(super) fn parse_matrix(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let named = definition.body.require("filters")?;
    let filters = read_named(definition, named)?;
    if filters.len() > MAX_CLAUSES {
        return Err(Error::illegal_argument(format!(
            "[adjacency_matrix] takes at most {MAX_CLAUSES} filters, but has {}",
            filters.len()
        )));
    }
    Ok(AggregationKind::AdjacencyMatrix(AdjacencyMatrix {
        filters,
        separator: definition.body.get_or("separator", "&".to_owned())?,
    }))
}

/// Parses an object of named filters, and sorts them by name.
fn read_named(definition: &mut Definition<'_, '_>, named: &Value) -> Result<Vec<Filter>> {
    let mut entries = Object::new("filters", named)?.rest();
    entries.sort_by_key(|(name, _)| *name);
    let entries = entries.into_iter();
    read(
        definition,
        entries.map(|(name, query)| (name.into(), query)),
    )
}

fn read<'v>(
    definition: &mut Definition<'_, '_>,
    entries: impl Iterator<Item = (String, &'v Value)>,
) -> Result<Vec<Filter>> {
    let mut filters = Vec::new();
    for (name, query) in entries {
        let query = Query::parse("filters", query, definition.parser)?;
        filters.push(Filter { name, query });
    }
    if filters.is_empty() {
        let reason = format!("[filters] of [{}] is empty", definition.body.name());
        return Err(Error::illegal_argument(reason));
    }
    Ok(filters)
}

pub(super) fn describe(request: &Filters) -> Description<'_> {
    Description::buckets("filters", MultiBucket::Filters(request))
}

pub(super) fn describe_matrix(request: &AdjacencyMatrix) -> Description<'_> {
    Description::buckets("adjacency_matrix", MultiBucket::AdjacencyMatrix(request))
}
