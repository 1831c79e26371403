//! `geohash_grid` and `geotile_grid` group geo points by grid cell. Both are parsed into a `terms`
//! whose keys are the cells.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use reckon_values::geo::{Grid, Tiling, geohash_precision, parse_distance};
use serde_json::Value;

use super::key_filter::KeyFilter;
use super::order::{Criterion, Order, OrderBy};
use super::terms::Terms;
use super::{AggregationKind, Definition, positive};
use crate::request::Parser;
use crate::request::sort::Direction;
use crate::request::values::{Accepts, ValuesSource};

const DEFAULT_SIZE: usize = 10_000;

pub(super) fn parse_geohash(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    parse(definition, Tiling::Geohash)
}

pub(super) fn parse_geotile(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    parse(definition, Tiling::Geotile)
}

fn parse(definition: &mut Definition<'_, '_>, tiling: Tiling) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let source = cells(body, tiling, parser)?;
    // The shard size is accepted and ignored, because shards are asked for as many cells as the
    // exact ranking needs.
    body.get::<u32>("shard_size")?;
    let key_descending = Criterion {
        by: OrderBy::Key,
        direction: Direction::Descending,
    };
    Ok(AggregationKind::Terms(Terms {
        extensions: Default::default(),
        sources: vec![source],
        filter: KeyFilter::default(),
        order: Order::new(vec![Criterion::COUNT_DESCENDING, key_descending]),
        size: positive(body, "size")?.unwrap_or(DEFAULT_SIZE),
        min_doc_count: 1,
        max_doc_count: None,
        single_round: None,
        collect_mode: None,
        shows_count_errors: false,
    }))
}

/// Parses the values source together with `precision` and `bounds`. The returned source reads each
/// point as its grid cell.
pub(super) fn cells(
    body: &mut Object<'_>,
    tiling: Tiling,
    parser: &mut Parser<'_>,
) -> Result<ValuesSource> {
    let mut source = ValuesSource::parse(body, Accepts::Points, parser)?;
    let precision = match (body.raw("precision"), tiling) {
        (Some(value), _) => read_precision(value, tiling)?,
        (None, Tiling::Geohash) => 5,
        (None, Tiling::Geotile) => 7,
    };
    source.grid = Some(Grid {
        tiling,
        precision,
        bounds: body.get("bounds")?,
    });
    Ok(source)
}

fn read_precision(value: &Value, tiling: Tiling) -> Result<u32> {
    let precision = match (u32::from_json("precision", value), value.as_str()) {
        (Err(_), Some(distance)) if tiling == Tiling::Geohash => {
            geohash_precision(parse_distance(distance)?)
        }
        (level, _) => Some(level?),
    };
    let (least, greatest) = tiling.precisions();
    let precision = precision.filter(|level| (least..=greatest).contains(level));
    precision.ok_or_else(|| {
        Error::illegal_argument(format!(
            "[precision] must come to a level from {least} to {greatest}, but is {value}"
        ))
    })
}
