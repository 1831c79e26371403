//! `terms`, `multi_terms` and `rare_terms` rank keys and return the best ones.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_values::geo::{Grid, Tiling};
use reckon_values::tuple::Place;
use reckon_values::value::ValueKind;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::formula::{Formula, Operands};
use super::key_filter::KeyFilter;
use super::order::{Criterion, Order, OrderBy};
use super::path::MetricPath;
use super::{Aggregation, AggregationKind, Class, Definition, Description, MultiBucket, positive};
use crate::request::Parser;
use crate::request::pipeline::bucket_script::BucketScript;
use crate::request::sort::Direction;
use crate::request::values::{Accepts, ValuesSource};

const MAX_RARE_COUNT: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terms {
    /// If there are several sources, each key is a tuple with one value from each.
    pub sources: Vec<ValuesSource>,
    pub filter: KeyFilter,
    pub order: Order,
    pub size: usize,
    pub min_doc_count: u64,
    /// This is set only for `rare_terms`.
    pub max_doc_count: Option<u64>,
    /// The options of the approximate mode, or `None` if the ranking is exact.
    pub single_round: Option<SingleRound>,
    pub collect_mode: Option<CollectMode>,
    pub shows_count_errors: bool,
    pub extensions: Extensions,
}

/// The options that Reckon adds to Elasticsearch's `terms`. Only an exact ranking can use them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Extensions {
    /// The number of best buckets to skip, for paging.
    pub from: usize,
    pub counts_buckets: bool,
    pub having: Option<Formula>,
    pub has_other_bucket: bool,
    /// True if the shards must send every key to the coordinator. This is needed for
    /// `count_buckets`, for `having`, and for an order that shards cannot apply, such as a script.
    pub sees_every_key: bool,
    orders_by_hit: bool,
}

impl Extensions {
    fn parse(
        body: &mut Object<'_>,
        order: &Order,
        operands: &mut Operands<'_>,
        parser: &mut Parser<'_>,
    ) -> Result<Self> {
        let mut having = None;
        if let Some(mut options) = body.get::<Object<'_>>("having")? {
            having = Some(operands.formula(&BucketScript::parse(&mut options, parser)?)?);
            options.finish()?;
        }
        let counts_buckets = body.get_or("count_buckets", false)?;
        Ok(Self {
            from: body.get_or::<u32>("from", 0)? as usize,
            has_other_bucket: body.get_or("other_bucket", false)?,
            sees_every_key: counts_buckets
                || having.is_some()
                || needs_every_key(order, operands.children),
            orders_by_hit: reads_hits(order, operands.children),
            counts_buckets,
            having,
        })
    }

    fn refuse_single_round(&self) -> Result<()> {
        let options = [
            (self.from > 0, "[from]"),
            (self.counts_buckets, "[count_buckets]"),
            (self.having.is_some(), "[having]"),
            (self.has_other_bucket, "[other_bucket]"),
            (
                self.sees_every_key || self.orders_by_hit,
                "an [order] by a script, a hit or an exact cardinality",
            ),
        ];
        match options.iter().find(|(is_used, _)| *is_used) {
            None => Ok(()),
            Some((_, option)) => Err(Error::illegal_argument(format!(
                "{option} cannot go with the approximate single round; remove [shard_size] and set [accuracy] to [exact]"
            ))),
        }
    }
}

/// Returns true if the order reads a value that shards cannot rank by, so that only the coordinator
/// can apply it.
fn needs_every_key(order: &Order, children: &[Aggregation]) -> bool {
    let is_rankable =
        |path: &&MetricPath| path.target(children).kind.describe().is_rankable_on_shards;
    order.has_script() || !order.paths().iter().all(is_rankable)
}

fn reads_hits(order: &Order, children: &[Aggregation]) -> bool {
    let paths = order.paths();
    let mut targets = paths.iter().map(|path| &path.target(children).kind);
    targets.any(|kind| kind.class() == Class::Hits)
}

/// The options of an approximate ranking, which asks every shard only once, as Elasticsearch does.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SingleRound {
    /// How many keys a shard sends for each parent bucket.
    pub shard_size: usize,
    pub shard_min_doc_count: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Accuracy {
    #[default]
    Exact,
    Approximate,
}

impl FromJson<'_> for Accuracy {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        choice(
            name,
            value,
            &[("exact", Self::Exact), ("approximate", Self::Approximate)],
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CollectMode {
    /// Sub-aggregations are collected in the same pass as the counts, where that is possible.
    DepthFirst,
    /// Sub-aggregations are collected only after the best buckets have been chosen.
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

impl Terms {
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.sources
            .iter()
            .map(|source| Place::ascending(source.kind()))
    }

    /// Returns the grid if this is a `geohash_grid` or a `geotile_grid`.
    pub fn grid(&self) -> Option<&Grid> {
        self.sources.first()?.grid.as_ref()
    }

    /// Returns true if a shard can have keys for a parent bucket in which it has no documents. That
    /// happens with a `min_doc_count` of 0.
    pub fn needs_every_shard(&self) -> bool {
        self.min_doc_count == 0 && self.single_round.is_none()
    }

    /// Returns true if a key with `count` documents may appear in the reply.
    pub fn admits(&self, count: u64) -> bool {
        count >= self.min_doc_count && self.max_doc_count.is_none_or(|most| count <= most)
    }

    /// Returns the paths to the sub-aggregations that the order and the `having` read.
    pub fn paths(&self) -> Vec<&MetricPath> {
        let mut paths = self.order.paths();
        paths.extend(self.extensions.having.iter().flat_map(Formula::paths));
        paths
    }

    /// Returns true if the sub-aggregation at `position` is needed to choose the best buckets.
    pub fn reads_child(&self, position: usize) -> bool {
        self.paths().iter().any(|path| path.steps[0] == position)
    }

    /// Returns how many buckets the reply shows for a parent bucket that has `groups` keys.
    pub fn shown_of(&self, groups: usize) -> usize {
        groups.saturating_sub(self.extensions.from).min(self.size)
    }

    /// Returns how many of the best buckets must be found, which is `from` plus `size`. `size` is
    /// capped at `max_buckets + 1`, because that many buckets are enough to detect that the reply
    /// is too large.
    pub fn size_within(&self, max_buckets: usize) -> usize {
        self.extensions.from + self.size.min(max_buckets.saturating_add(1))
    }

    /// Returns how many keys a shard sends in the first round if the request has no `shard_size`.
    /// An order by key needs no spare keys, because every shard ranks the keys in the same way.
    pub fn usual_shard_size(order: &Order, size: usize) -> usize {
        if order.is_by_key() {
            size
        } else {
            size + size / 2 + 10
        }
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let (source, filter) = source_and_filter(definition)?;
    // The hint is accepted and ignored, because keys are always counted by ordinal.
    definition.body.get::<String>("execution_hint")?;
    parse_ranking(definition, vec![source], filter)
}

pub(super) fn parse_multi(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let mut sources = Vec::new();
    for mut options in definition.body.require::<Vec<Object<'_>>>("terms")? {
        sources.push(ValuesSource::parse(
            &mut options,
            Accepts::Keys,
            definition.parser,
        )?);
        options.finish()?;
    }
    if sources.len() < 2 {
        return Err(Error::illegal_argument(
            "[multi_terms] needs at least two [terms]; for one, use [terms]",
        ));
    }
    parse_ranking(definition, sources, KeyFilter::default())
}

pub(super) fn parse_rare(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let (source, filter) = source_and_filter(definition)?;
    let max_doc_count = positive(&mut definition.body, "max_doc_count")?.unwrap_or(1);
    if max_doc_count > MAX_RARE_COUNT {
        return Err(Error::illegal_argument(format!(
            "[max_doc_count] is at most {MAX_RARE_COUNT}; for more, order [terms] by ascending count"
        )));
    }
    // The precision is accepted and ignored, because the answer is exact.
    definition.body.get::<f64>("precision")?;
    let rarest_first = Criterion {
        by: OrderBy::Count,
        direction: Direction::Ascending,
    };
    Ok(AggregationKind::Terms(Terms {
        sources: vec![source],
        filter,
        order: Order::new(vec![rarest_first]),
        size: u32::MAX as usize,
        min_doc_count: 1,
        max_doc_count: Some(max_doc_count as u64),
        single_round: None,
        collect_mode: None,
        shows_count_errors: false,
        extensions: Extensions::default(),
    }))
}

fn source_and_filter(definition: &mut Definition<'_, '_>) -> Result<(ValuesSource, KeyFilter)> {
    let Definition { body, parser, .. } = definition;
    let source = ValuesSource::parse(body, Accepts::Keys, parser)?;
    let filter = KeyFilter::parse(body, &source, parser.now_millis())?;
    Ok((source, filter))
}

fn parse_ranking(
    definition: &mut Definition<'_, '_>,
    sources: Vec<ValuesSource>,
    filter: KeyFilter,
) -> Result<AggregationKind> {
    let Definition {
        body,
        children,
        pipelines,
        parser,
    } = definition;
    let mut operands = Operands::new(children, pipelines, &sources);
    let order = Order::parse(body, Criterion::COUNT_DESCENDING, &mut operands)?;
    let extensions = Extensions::parse(body, &order, &mut operands, parser)?;
    let size = positive(body, "size")?.unwrap_or(10);
    let min_doc_count = body.get_or("min_doc_count", 1)?;
    let shard_size = positive(body, "shard_size")?;
    let single_round = SingleRound {
        shard_size: shard_size
            .unwrap_or_else(|| Terms::usual_shard_size(&order, size))
            .max(size),
        // Only the approximate mode uses this option. An exact ranking behaves as if all documents
        // were on one shard, where `min_doc_count` already drops every key that this option would.
        shard_min_doc_count: body.get_or("shard_min_doc_count", 0)?.min(min_doc_count),
    };
    let accuracy = match (body.get("accuracy")?, shard_size) {
        (Some(Accuracy::Exact), Some(_)) => {
            return Err(Error::illegal_argument(
                "[shard_size] selects the approximate single round, so it cannot go with an exact [accuracy]",
            ));
        }
        (_, Some(_)) => Accuracy::Approximate,
        (stated, None) => stated.unwrap_or(parser.environment().terms_accuracy),
    };
    if accuracy == Accuracy::Approximate {
        extensions.refuse_single_round()?;
    }
    Ok(AggregationKind::Terms(Terms {
        sources,
        filter,
        order,
        size,
        min_doc_count,
        max_doc_count: None,
        single_round: (accuracy == Accuracy::Approximate).then_some(single_round),
        collect_mode: body.get("collect_mode")?,
        shows_count_errors: body.get_or("show_term_doc_count_error", false)?,
        extensions,
    }))
}

pub(super) fn describe(request: &Terms) -> Description<'_> {
    let is_exact = request.single_round.is_none();
    Description {
        takes_one_round: !is_exact,
        is_refined_exactly: is_exact,
        needs_every_shard: request.needs_every_shard(),
        order: Some(&request.order),
        having: request.extensions.having.as_ref(),
        ..Description::buckets(type_name(request), MultiBucket::Terms(request))
    }
}

fn type_name(request: &Terms) -> &'static str {
    if let Some(grid) = request.grid() {
        return match grid.tiling {
            Tiling::Geohash => "geohash_grid",
            Tiling::Geotile => "geotile_grid",
        };
    }
    match (request.sources.as_slice(), request.max_doc_count) {
        ([only], Some(_)) if only.kind() == ValueKind::Bytes => "srareterms",
        (_, Some(_)) => "lrareterms",
        ([only], None) => match only.kind() {
            ValueKind::Long => "lterms",
            ValueKind::Double => "dterms",
            ValueKind::Bytes => "sterms",
        },
        _ => "multi_terms",
    }
}
