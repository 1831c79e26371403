//! The order of buckets.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::formula::{Formula, Operands};
use super::path::MetricPath;
use crate::request::sort::Direction;

/// A list of criteria. The bucket's key is always the last criterion and never an earlier one. Keys
/// are unique, so two buckets never tie.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Order {
    criteria: Vec<Criterion>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Criterion {
    pub by: OrderBy,
    pub direction: Direction,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum OrderBy {
    Key,
    Count,
    Metric(MetricPath),
    Script(Formula),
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

    fn parse(name: &str, direction: &Value, operands: &mut Operands<'_>) -> Result<Self> {
        let by = match name {
            "_key" => OrderBy::Key,
            "_count" => OrderBy::Count,
            path => match operands.pipeline(path)? {
                Some(formula) => OrderBy::Script(formula),
                None => OrderBy::Metric(MetricPath::resolve(path, operands.children)?),
            },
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
        operands: &mut Operands<'_>,
    ) -> Result<Self> {
        let Some(items) = body.get::<Vec<Object<'_>>>("order")? else {
            return Ok(Self::new(vec![default]));
        };
        let entries = items.iter().flat_map(Object::rest);
        let criteria = entries.map(|(name, direction)| Criterion::parse(name, direction, operands));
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

    pub fn has_script(&self) -> bool {
        self.criteria
            .iter()
            .any(|each| matches!(each.by, OrderBy::Script(_)))
    }

    /// Returns the paths to the sub-aggregations that this order reads.
    pub fn paths(&self) -> Vec<&MetricPath> {
        let each = self.criteria.iter().flat_map(|each| match &each.by {
            OrderBy::Metric(path) => vec![path],
            OrderBy::Script(formula) => formula.paths(),
            OrderBy::Key | OrderBy::Count => Vec::new(),
        });
        each.collect()
    }
}
