//! What the keys that shards sent prove about the keys that they did not.
//!
//! A merit is the value of an order's first criterion, negated if it ascends, so higher is better.

use reckon_query::partial::Buckets;
use reckon_query::partial::buckets::Cut;
use reckon_query::request::aggregation::order::OrderBy;
use reckon_query::request::aggregation::stats::Statistic;
use reckon_query::request::aggregation::terms::Terms;
use reckon_query::request::aggregation::{Aggregation, AggregationKind, Class, top_hits};
use reckon_query::request::sort::Direction;

/// Bounds are widened by this share of their size, to cover rounding.
const ROUNDING: f64 = 1e-12;
/// Floors are lowered by this share, which is enough to clear the widened bounds.
const FLOOR_MARGIN: f64 = 1e-9;

/// How a key's merit follows from its merits on the shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combination {
    /// It is their sum, and none is negative: a count, descending.
    Count,
    /// It is their sum.
    Sum,
    /// It is the best of them: a maximum descending, or a minimum ascending.
    Best,
    /// It is no better than the best of them: an average, or an extreme in the other direction.
    Between,
}

impl Combination {
    /// `None` if the shards' merits say nothing of the whole, or the order is by key.
    pub fn of(request: &Terms, children: &[Aggregation]) -> Option<Self> {
        let first = request.order.first();
        let statistic = match &first.by {
            OrderBy::Key | OrderBy::Script(_) => return None,
            OrderBy::Count => Statistic::Count,
            OrderBy::Metric(path) => match &path.target(children).kind {
                AggregationKind::Stats(stats) => stats.pick(path.property.as_deref())?,
                // The best document of all is the best of one shard.
                AggregationKind::TopMetrics(top) => {
                    let metric = top.pick(path.property.as_deref()).ok()?;
                    return top.is_number(metric).then_some(Self::Between);
                }
                AggregationKind::TopHits(_) => {
                    let is_number =
                        top_hits::is_number(path.target(children), path.property.as_deref());
                    return is_number.then_some(Self::Between);
                }
                kind if kind.class() == Class::SingleBucket => Statistic::Count,
                _ => return None,
            },
        };
        Some(match (statistic, first.direction) {
            (Statistic::Count, Direction::Descending) => Self::Count,
            (Statistic::Count | Statistic::Sum, _) => Self::Sum,
            (Statistic::Max, Direction::Descending) | (Statistic::Min, Direction::Ascending) => {
                Self::Best
            }
            _ => Self::Between,
        })
    }

    fn adds_up(self) -> bool {
        matches!(self, Self::Count | Self::Sum)
    }

    /// Whether more shards can only improve a merit.
    pub fn only_rises(self) -> bool {
        matches!(self, Self::Count | Self::Best)
    }

    /// The most that a bucket's merit can be, given its `merit` on the shards that sent it.
    pub fn ceiling(self, merit: f64, cut: &Cut, buckets: &Buckets, bucket: usize) -> f64 {
        match cut.unheard(buckets, bucket) {
            None => merit,
            Some(unheard) if self.adds_up() => {
                widened(merit + unheard, merit.abs() + cut.bound_sum)
            }
            Some(_) => widened(merit.max(cut.best_bound), merit.max(cut.best_bound).abs()),
        }
    }

    /// Whether a key that no shard sent could have a merit of `to_beat` or more.
    pub fn leaves_room(self, cut: &Cut, to_beat: f64) -> bool {
        let ceiling = if self.adds_up() && cut.bound_sum > 0.0 {
            cut.bound_sum
        } else {
            cut.best_bound
        };
        cut.shards > 0 && widened(ceiling, ceiling.abs()) >= to_beat
    }

    /// A key whose merit is `to_beat` or more has at least this merit on some shard.
    pub fn floor(self, to_beat: f64, shards: usize) -> f64 {
        let share = if self.adds_up() && to_beat > 0.0 {
            to_beat / shards as f64
        } else {
            to_beat
        };
        if share.is_finite() {
            share - share.abs() * FLOOR_MARGIN
        } else {
            share.min(f64::MAX)
        }
    }
}

fn widened(bound: f64, size: f64) -> f64 {
    match bound {
        _ if bound.is_nan() => f64::INFINITY,
        _ if bound.is_finite() => bound + size * ROUNDING,
        _ => bound,
    }
}
