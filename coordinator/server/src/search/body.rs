//! The body of a search as a client sent it.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, ErrorKind, Result};
use reckon_query::request::paging::Pit;
use reckon_query::request::{Parser, SearchRequest};
use serde_json::{Value, json};

use super::call::Call;

/// The slow log shows this many characters of a body.
const EXCERPT_CHARS: usize = 2000;

/// The options of `terms`, `multi_terms` and `composite` that choose or order some of the groups.
const RANKING_OPTIONS: [&str; 8] = [
    "size",
    "shard_size",
    "order",
    "accuracy",
    "from",
    "count_buckets",
    "having",
    "other_bucket",
];

/// The JSON of a search, which waits here until the indices are known and it can be parsed.
///
/// It cannot be changed. Code that needs another request changes the typed [`SearchRequest`].
pub struct SearchBody(Value);

impl SearchBody {
    pub fn new(json: Value) -> Self {
        Self(json)
    }

    /// Returns a body that only counts the documents that match `query`, or all documents.
    pub fn counting(query: Option<&Value>) -> Self {
        Self(json!({"size": 0, "query": query}))
    }

    pub(super) fn parse(&self, parser: &mut Parser<'_>) -> Result<SearchRequest> {
        SearchRequest::parse(&self.0, parser)
    }

    /// Reads the option `pit`. It decides which indices are searched, so it is read before the rest.
    pub(super) fn point_in_time(&self, call: &Call) -> Result<Option<Pit>> {
        self.check_point_in_time(call)?;
        let pit = self.pit_option().map(|pit| Pit::from_json("pit", pit));
        pit.transpose()
    }

    /// Refuses a search that chooses its shards both by a `pit` and by its URL.
    pub fn check_point_in_time(&self, call: &Call) -> Result<()> {
        if self.pit_option().is_some() && (call.index != "_all" || !call.routing.is_empty()) {
            let reason =
                "a [pit] has its own shards, so its search names no index and no [routing]";
            return Err(Error::new(ErrorKind::Validation, reason));
        }
        Ok(())
    }

    /// Refuses the options that have no meaning in an export, which lists every group in key order.
    pub(super) fn check_export(&self) -> Result<()> {
        let mut body = Object::new("export", &self.0)?;
        body.raw("query");
        body.raw("runtime_mappings");
        body.raw("timeout");
        let aggregations = body
            .get::<Object<'_>>("aggs")?
            .or(body.get("aggregations")?);
        body.finish()?;
        for (_, aggregation) in aggregations.iter().flat_map(Object::rest) {
            let kinds = ["terms", "multi_terms", "composite"];
            for options in kinds.iter().filter_map(|kind| aggregation.get(kind)) {
                let is_set = |name: &&&str| options.get(name).is_some();
                if let Some(name) = RANKING_OPTIONS.iter().find(is_set) {
                    return Err(Error::illegal_argument(format!(
                        "an export lists every group in key order, so it takes no [{name}]"
                    )));
                }
            }
        }
        Ok(())
    }

    /// Returns the start of the body's text, for the slow log.
    pub(super) fn excerpt(&self) -> String {
        format!("{:.EXCERPT_CHARS$}", self.0.to_string())
    }

    fn pit_option(&self) -> Option<&Value> {
        self.0.get("pit").filter(|pit| !pit.is_null())
    }
}
