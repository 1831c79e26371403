//! The arithmetic of bounds: how a key's sort values on the shards limit its overall sort value.

use reckon_query::partial::buckets::Cut;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::metric::AcrossShards;
use reckon_query::request::aggregation::order::OrderBy;
use reckon_query::request::aggregation::stats::Statistic;
use reckon_query::request::aggregation::terms::Terms;
use reckon_query::request::sort::Direction;

/// Upper bounds are raised by this fraction of their magnitude, to cover rounding errors.
const ROUNDING_MARGIN: f64 = 1e-12;
/// A shard's threshold is lowered by this fraction of its magnitude. This margin is larger than
/// [`ROUNDING_MARGIN`], so that a bound below the lowered threshold is still below the original
/// threshold after `ROUNDING_MARGIN` has raised it.
const THRESHOLD_MARGIN: f64 = 1e-9;

/// How a key's overall sort value follows from its sort values on the shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Combination {
    /// The shards' values add up, and none is negative. This is a count in descending order.
    Count,
    /// The shards' values add up, and may be negative. This is a sum, or a count in ascending
    /// order, whose sort value is the negated count.
    Sum,
    /// The best of the shards' values is the overall value. This is a maximum in descending order,
    /// or a minimum in ascending order.
    Best,
    /// The overall value is no better than the best of the shards' values. This holds for an
    /// average, a maximum in ascending order, a minimum in descending order, and a value of the
    /// top hit.
    AtMostBest,
}

impl Combination {
    /// Returns the combination for the request's order. Returns `None` if the order is by key, or if
    /// the shards' values do not bound the overall value.
    pub fn of(request: &Terms, children: &[Aggregation]) -> Option<Self> {
        let first = request.order.first();
        let statistic = match &first.by {
            OrderBy::Key | OrderBy::Script(_) => return None,
            OrderBy::Count => Statistic::Count,
            OrderBy::Metric(path) => match path.across_shards(children)? {
                AcrossShards::Statistic(statistic) => statistic,
                AcrossShards::FromOneShard => return Some(Self::AtMostBest),
            },
        };
        Some(match (statistic, first.direction) {
            (Statistic::Count, Direction::Descending) => Self::Count,
            (Statistic::Count | Statistic::Sum, _) => Self::Sum,
            (Statistic::Max, Direction::Descending) | (Statistic::Min, Direction::Ascending) => {
                Self::Best
            }
            (Statistic::Max | Statistic::Min | Statistic::Avg | Statistic::All, _) => {
                Self::AtMostBest
            }
        })
    }

    fn adds_up(self) -> bool {
        matches!(self, Self::Count | Self::Sum)
    }

    /// True if adding another shard's share can never make a key's sort value worse.
    pub fn only_rises(self) -> bool {
        matches!(self, Self::Count | Self::Best)
    }

    /// Returns the best sort value that a listed key can have.
    ///
    /// `listed_value` is the key's value on the shards that listed it. `unreported` is the sum of
    /// the other shards' positive bounds, or `None` if no other shard can hold the key.
    pub fn upper_bound(self, listed_value: f64, unreported: Option<f64>, cut: &Cut) -> f64 {
        match unreported {
            None => listed_value,
            Some(unreported) if self.adds_up() => with_margin(
                listed_value + unreported,
                listed_value.abs() + cut.bound_sum,
            ),
            Some(_) => {
                let best = listed_value.max(cut.best_bound);
                with_margin(best, best.abs())
            }
        }
    }

    /// Returns the best sort value that a key can have if no shard listed it. Returns `None` if the
    /// shards listed all of their keys.
    pub fn unlisted_bound(self, cut: &Cut) -> Option<f64> {
        // `bound_sum` adds up the positive bounds only. If there are none, no further shard can
        // raise a sum, so the best case is a key that is only on the shard with the best bound.
        let bound = match self.adds_up() && cut.bound_sum > 0.0 {
            true => cut.bound_sum,
            false => cut.best_bound,
        };
        (cut.shards > 0).then(|| with_margin(bound, bound.abs()))
    }

    /// Returns the value that a key must reach on at least one shard to reach `threshold` overall.
    /// For example, a key with 100 documents on 4 shards has at least 25 on one of them.
    pub fn shard_threshold(self, threshold: f64, shard_count: usize) -> f64 {
        let share = match self.adds_up() && threshold > 0.0 {
            true => threshold / shard_count as f64,
            false => threshold,
        };
        if share.is_finite() {
            share - share.abs() * THRESHOLD_MARGIN
        } else {
            share.min(f64::MAX)
        }
    }
}

/// Raises a bound by the rounding error that numbers of this `magnitude` can have.
fn with_margin(bound: f64, magnitude: f64) -> f64 {
    if bound.is_nan() {
        f64::INFINITY
    } else if bound.is_finite() {
        bound + magnitude * ROUNDING_MARGIN
    } else {
        bound
    }
}
