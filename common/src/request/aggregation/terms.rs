//! `terms`: the best keys of a field.

use serde_json::Value;

use super::key_filter::KeyFilter;
use super::order::{Criterion, Order};
use super::{AggregationKind, Definition};
use crate::json::{FromJson, Object, choice};
use crate::request::values::{Accepts, ValuesSource};
use crate::{Error, Result};

#[derive(Debug)]
pub struct Terms {
    pub source: ValuesSource,
    pub filter: KeyFilter,
    pub order: Order,
    pub size: usize,
    /// How many keys a shard sends for each owner.
    pub shard_size: usize,
    pub min_doc_count: u64,
    pub shard_min_doc_count: u64,
    pub collect_mode: Option<CollectMode>,
    pub shows_count_errors: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CollectMode {
    /// Sub-aggregations are collected along with the counts.
    DepthFirst,
    /// Sub-aggregations wait until the winners are known.
    BreadthFirst,
}

impl FromJson<'_> for CollectMode {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("depth_first", Self::DepthFirst),
            ("breadth_first", Self::BreadthFirst),
        ];
        choice(name, value, &choices)
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition {
        body,
        children,
        parser,
    } = definition;
    let source = ValuesSource::parse(body, Accepts::Keys, parser)?;
    let order = Order::parse(body, Criterion::COUNT_DESCENDING, children)?;
    let size = positive(body, "size")?.unwrap_or(10);
    let usual_shard_size = if order.is_by_key() {
        size
    } else {
        size + size / 2 + 10
    };
    let min_doc_count = body.get_or("min_doc_count", 1)?;
    // Only a hint: keys are always counted by ordinal.
    body.get::<String>("execution_hint")?;
    Ok(AggregationKind::Terms(Terms {
        filter: KeyFilter::parse(body, &source, parser.now_millis())?,
        source,
        order,
        size,
        shard_size: positive(body, "shard_size")?
            .unwrap_or(usual_shard_size)
            .max(size),
        min_doc_count,
        shard_min_doc_count: body.get_or("shard_min_doc_count", 0)?.min(min_doc_count),
        collect_mode: body.get("collect_mode")?,
        shows_count_errors: body.get_or("show_term_doc_count_error", false)?,
    }))
}

pub(super) fn positive(body: &mut Object<'_>, key: &'static str) -> Result<Option<usize>> {
    match body.get::<u32>(key)? {
        Some(0) => Err(Error::illegal_argument(format!(
            "[{key}] of [{}] must be at least 1",
            body.name()
        ))),
        number => Ok(number.map(|number| number as usize)),
    }
}
