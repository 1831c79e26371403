//! The typed search request.
//!
//! The coordinator parses a client's JSON once, into a [`SearchRequest`]. The [`Parser`] resolves
//! field types and stored scripts on the way. The result travels to the shard nodes inside a
//! [`ResolvedRequest`].

pub mod aggregation;
pub mod collapse;
pub mod computed_sort;
mod environment;
pub mod fields;
pub mod highlight;
pub mod hits;
pub mod inner_hits;
pub mod limits;
pub mod nested_sort;
pub mod paging;
pub mod pipeline;
pub mod query;
pub mod rescore;
mod resolved;
pub mod restrictions;
pub mod script_fields;
pub mod sort;
#[cfg(test)]
mod tests;
pub mod values;

use std::time::Duration;

use reckon_base::json::{FromJson, Object};
use reckon_base::units::parse_duration;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::aggregation::{Aggregation, AggregationId, AggregationKind, Children};
use self::collapse::Collapse;
pub use self::environment::{Environment, Parser};
use self::hits::HitsRequest;
use self::inner_hits::InnerHits;
use self::pipeline::Pipeline;
use self::query::{NestedHits, Query};
use self::rescore::Rescore;
pub use self::resolved::ResolvedRequest;
use self::restrictions::Restrictions;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SearchRequest {
    pub query: Query,
    /// The queries that have a `_name`, for `matched_queries`. Queries inside aggregations are left out.
    pub named_queries: Vec<Query>,
    /// The number of ids in the longest `ids` query. Each index has a limit on this number.
    pub most_ids: usize,
    pub restrictions: Restrictions,
    pub hits: HitsRequest,
    pub rescore: Vec<Rescore>,
    pub nested_hits: Vec<NestedHits>,
    pub total_hits: TotalHits,
    pub aggregations: Vec<Aggregation>,
    pub pipelines: Vec<Pipeline>,
    pub timeout: Option<Duration>,
    pub profile: bool,
    /// Index expressions such as `logs-*`, each with a factor that multiplies the scores of hits
    /// from those indices. If several expressions match an index, the first one applies.
    pub indices_boost: Vec<(String, f32)>,
}

impl SearchRequest {
    /// The id that stands for the search's top-level hits. Tasks name a set of hits by an aggregation id,
    /// and no aggregation has this id.
    pub const OWN_HITS: AggregationId = 0;

    pub fn parse(body: &Value, parser: &mut Parser<'_>) -> Result<Self> {
        let mut body = Object::new("search", body)?;
        parser.read_runtime_mappings(&mut body)?;
        let timeout = body.get::<String>("timeout")?.filter(|text| text != "-1");
        let Children {
            aggregations,
            pipelines,
        } = Children::of_search(&mut body, parser)?;
        // The queries inside aggregations choose no hits, so their names and inner hits are dropped.
        parser.queries.named.clear();
        parser.nested_hits.clear();
        let default_total_hits = match parser.environment().is_scroll {
            true => TotalHits::ALL,
            false => TotalHits::UpTo(10_000),
        };
        let mut request = Self {
            query: Query::option(&mut body, "query", parser)?.unwrap_or_else(Query::match_all),
            indices_boost: indices_boost(&mut body)?,
            profile: body.get_or("profile", false)?,
            restrictions: Restrictions::parse(&mut body, parser)?,
            nested_hits: NestedHits::take(parser)?,
            hits: HitsRequest::parse(&mut body, 10, parser)?,
            rescore: Rescore::list(&mut body, parser)?,
            total_hits: body.get_or("track_total_hits", default_total_hits)?,
            most_ids: parser.queries.most_ids,
            named_queries: std::mem::take(&mut parser.queries.named),
            aggregations,
            pipelines,
            timeout: timeout
                .map(|text| parse_duration("timeout", &text))
                .transpose()?,
        };
        request.arrange_hits(&mut body, parser)?;
        aggregation::top_hits::inherit_fields(&mut request.aggregations, &request.hits);
        // `stats` labels statistics and `ext` configures plug-ins. Neither changes the answer.
        body.get::<Vec<String>>("stats")?;
        body.get::<Object<'_>>("ext")?;
        body.finish()?;
        aggregation::nested::check_places(&request.aggregations)?;
        aggregation::rate::measure_buckets(&mut request.aggregations)?;
        aggregation::scripted_metric::mark_outermost(&mut request.aggregations);
        Ok(request)
    }

    /// Reads the options that only the top-level hits have, and checks that they can be combined.
    fn arrange_hits(&mut self, body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<()> {
        if let Some(options) = body.get("collapse")? {
            self.hits.collapse = Some(Box::new(Collapse::parse(options, parser)?));
        }
        paging::parse(self, body, parser)?;
        let is_by_first_score = self.hits.sort.is_by_relevance()
            && self.hits.after.is_none()
            && self.hits.head_keys().is_empty();
        if !self.rescore.is_empty() && !is_by_first_score {
            return Err(Error::illegal_argument(
                "[rescore] orders hits by their new scores, so it takes no other [sort] and no [search_after]",
            ));
        }
        Ok(())
    }

    /// Returns the `inner_hits` of the search's `collapse`.
    pub fn group_hits(&self) -> &[InnerHits] {
        self.hits
            .collapse
            .as_ref()
            .map_or(&[], |collapse| &collapse.inner_hits)
    }

    /// Returns every aggregation, with parents before their children.
    pub fn all_aggregations(&self) -> impl Iterator<Item = &Aggregation> {
        let mut pending: Vec<&Aggregation> = self.aggregations.iter().rev().collect();
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children.iter().rev());
            Some(next)
        })
    }

    pub fn aggregation(&self, id: AggregationId) -> Result<&Aggregation> {
        let found = self
            .all_aggregations()
            .find(|aggregation| aggregation.id == id);
        found.ok_or_else(|| Error::internal(format!("the request has no aggregation {id}")))
    }

    /// Returns the options of the `top_hits` or `inner_hits` with this id, or of the top-level hits
    /// for [`Self::OWN_HITS`].
    pub fn hits_of(&self, id: AggregationId) -> Result<&HitsRequest> {
        if id == Self::OWN_HITS {
            return Ok(&self.hits);
        }
        if let Some(inner) = self.group_hits().iter().find(|inner| inner.id == id) {
            return Ok(&inner.hits);
        }
        let mut nested = NestedHits::flatten(&self.nested_hits).into_iter();
        if let Some(nested) = nested.find(|each| each.inner.id == id) {
            return Ok(&nested.inner.hits);
        }
        let AggregationKind::TopHits(hits) = &self.aggregation(id)?.kind else {
            return Err(Error::internal(format!("aggregation {id} has no hits")));
        };
        Ok(hits)
    }
}

fn indices_boost(body: &mut Object<'_>) -> Result<Vec<(String, f32)>> {
    let items: Vec<Object<'_>> = body.get_or("indices_boost", Vec::new())?;
    let read = |(expression, boost): (&str, &Value)| match f32::from_json(expression, boost)? {
        boost if boost.is_finite() && boost >= 0.0 => Ok((expression.to_owned(), boost)),
        boost => Err(Error::illegal_argument(format!(
            "[indices_boost] cannot be [{boost}]"
        ))),
    };
    items.iter().flat_map(Object::rest).map(read).collect()
}

/// The option `track_total_hits`, which limits how many matching documents the reply counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TotalHits {
    Hidden,
    UpTo(u64),
}

impl TotalHits {
    /// Counts every matching document.
    pub const ALL: Self = Self::UpTo(u64::MAX);
}

impl FromJson<'_> for TotalHits {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        if let Ok(tracked) = bool::from_json(name, value) {
            return Ok(if tracked { Self::ALL } else { Self::Hidden });
        }
        match i64::from_json(name, value)? {
            -1 => Ok(Self::Hidden),
            _ => Ok(Self::UpTo(u64::from_json(name, value)?)),
        }
    }
}
