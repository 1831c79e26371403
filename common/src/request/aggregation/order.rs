//! The order of buckets.

use serde_json::Value;

use super::Aggregation;
use super::path::MetricPath;
use crate::json::{FromJson, Object};
use crate::request::sort::Direction;
use crate::{Error, Result};

/// A total order: its last criterion, and no other, is the key.
#[derive(Debug)]
pub struct Order {
    criteria: Vec<Criterion>,
}

#[derive(Debug)]
pub struct Criterion {
    pub by: OrderBy,
    pub direction: Direction,
}

#[derive(Debug)]
pub enum OrderBy {
    Key,
    Count,
    Metric(MetricPath),
}

impl Criterion {
    pub const KEY_ASCENDING: Self = Self {
        by: OrderBy::Key,
        direction: Direction::Ascending,
    };
    pub const COUNT_DESCENDING: Self = Self {
        by: OrderBy::Count,
        direction: Direction::Descending,
    };

    fn parse(name: &str, direction: &Value, children: &[Aggregation]) -> Result<Self> {
        let by = match name {
            "_key" => OrderBy::Key,
            "_count" => OrderBy::Count,
            path => OrderBy::Metric(MetricPath::resolve(path, children)?),
        };
        let direction = Direction::from_json(name, direction)?;
        Ok(Self { by, direction })
    }
}

impl Order {
    pub fn new(mut criteria: Vec<Criterion>) -> Self {
        match criteria
            .iter()
            .position(|each| matches!(each.by, OrderBy::Key))
        {
            Some(key) => criteria.truncate(key + 1),
            None => criteria.push(Criterion::KEY_ASCENDING),
        }
        Self { criteria }
    }

    /// Reads the option `order`.
    pub fn parse(
        body: &mut Object<'_>,
        default: Criterion,
        children: &[Aggregation],
    ) -> Result<Self> {
        let Some(items) = body.get::<Vec<Object<'_>>>("order")? else {
            return Ok(Self::new(vec![default]));
        };
        let entries = items.iter().flat_map(Object::rest);
        let criteria = entries.map(|(name, direction)| Criterion::parse(name, direction, children));
        let criteria = criteria.collect::<Result<Vec<_>>>()?;
        if criteria.is_empty() {
            return Err(Error::parsing(
                "[order] is empty; it takes entries like {\"_count\": \"desc\"}",
            ));
        }
        Ok(Self::new(criteria))
    }

    pub fn criteria(&self) -> &[Criterion] {
        &self.criteria
    }

    pub fn first(&self) -> &Criterion {
        &self.criteria[0]
    }

    pub fn is_by_key(&self) -> bool {
        matches!(self.first().by, OrderBy::Key)
    }

    pub fn is_by_count_descending(&self) -> bool {
        matches!(self.first().by, OrderBy::Count) && self.first().direction == Direction::Descending
    }

    /// Whether the order reads the sub-aggregation at this position.
    pub fn reads_child(&self, position: usize) -> bool {
        let reads = |each: &Criterion| matches!(&each.by, OrderBy::Metric(path) if path.steps[0] == position);
        self.criteria.iter().any(reads)
    }
}
