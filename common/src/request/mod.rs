//! The typed search request.
//!
//! The coordinator parses a body to validate it, and every shard parses the same body with the
//! same [`Environment`], so all of them hold equal requests.

pub mod aggregation;
mod environment;
pub mod hits;
pub mod inner_hits;
pub mod query;
pub mod sort;
pub mod values;

use std::time::Duration;

use serde_json::Value;

use self::aggregation::{Aggregation, AggregationId, AggregationKind};
pub use self::environment::{Environment, Parser};
use self::hits::HitsRequest;
use self::query::Query;
use crate::json::{FromJson, Object};
use crate::settings::parse_duration;
use crate::{Error, Result};

#[derive(Debug)]
pub struct SearchRequest {
    pub query: Query,
    pub hits: HitsRequest,
    pub total_hits: TotalHits,
    pub aggregations: Vec<Aggregation>,
    pub timeout: Option<Duration>,
    pub profile: bool,
}

impl SearchRequest {
    /// Stands for the search's own hits where an aggregation is named.
    pub const OWN_HITS: AggregationId = 0;

    pub fn parse(body: &Value, parser: &mut Parser<'_>) -> Result<Self> {
        let mut body = Object::new("search", body)?;
        let timeout = body.get::<String>("timeout")?.filter(|text| text != "-1");
        let request = Self {
            query: Query::option(&mut body, "query", parser)?.unwrap_or_else(Query::match_all),
            profile: body.get_or("profile", false)?,
            hits: HitsRequest::parse(&mut body, 10, parser)?,
            total_hits: body.get_or("track_total_hits", TotalHits::UpTo(10_000))?,
            aggregations: aggregation::parse_children(&mut body, parser)?,
            timeout: timeout
                .map(|text| parse_duration("timeout", &text))
                .transpose()?,
        };
        body.finish()?;
        Ok(request)
    }

    /// Every aggregation, parents before their children.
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

    /// The options for the hits of a `top_hits`, or for [`Self::OWN_HITS`].
    pub fn hits_of(&self, id: AggregationId) -> Result<&HitsRequest> {
        if id == Self::OWN_HITS {
            return Ok(&self.hits);
        }
        match &self.aggregation(id)?.kind {
            AggregationKind::TopHits(hits) => Ok(hits),
            _ => Err(Error::internal(format!("aggregation {id} has no hits"))),
        }
    }
}

/// How far the reply counts the matching documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TotalHits {
    Hidden,
    UpTo(u64),
}

impl FromJson<'_> for TotalHits {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        if let Ok(tracked) = bool::from_json(name, value) {
            return Ok(if tracked {
                Self::UpTo(u64::MAX)
            } else {
                Self::Hidden
            });
        }
        match i64::from_json(name, value)? {
            -1 => Ok(Self::Hidden),
            _ => Ok(Self::UpTo(u64::from_json(name, value)?)),
        }
    }
}
