//! The bounding box of geo points.

use reckon_base::Result;
use reckon_messages::shard::Extent;

use super::stats::Statistic;
use super::{Part, State, Stats, merge_nested, stats, validate_nested};

impl State for Extent {
    fn validate(&self, rows: usize) -> Result<()> {
        [&self.latitudes, &self.western, &self.eastern]
            .into_iter()
            .try_for_each(|member| validate_nested(member, rows))
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        Ok(Self {
            latitudes: merge_nested(parts, rows, |extent| extent.latitudes.as_ref())?,
            western: merge_nested(parts, rows, |extent| extent.western.as_ref())?,
            eastern: merge_nested(parts, rows, |extent| extent.eastern.as_ref())?,
        })
    }
}

/// Returns the top, left, bottom and right edges, which are NaN if there are no points. If
/// `may_wrap` is true, the box crosses the date line whenever that makes it narrower.
pub fn edges(extent: &Extent, row: usize, may_wrap: bool) -> [f64; 4] {
    let Some((bottom, top)) = extremes(&extent.latitudes, row) else {
        return [f64::NAN; 4];
    };
    let (left, right) = match (
        extremes(&extent.western, row),
        extremes(&extent.eastern, row),
    ) {
        (Some(west), Some(east)) if may_wrap && 360.0 - (east.0 - west.1) < east.1 - west.0 => {
            (east.0, west.1)
        }
        (Some(west), Some(east)) => (west.0, east.1),
        (west, east) => west.or(east).unwrap_or((f64::NAN, f64::NAN)),
    };
    [top, left, bottom, right]
}

fn extremes(member: &Option<Stats>, row: usize) -> Option<(f64, f64)> {
    let state = member.as_ref()?;
    let least = stats::value(state, Statistic::Min, row);
    let greatest = stats::value(state, Statistic::Max, row);
    (least <= greatest).then_some((least, greatest))
}
