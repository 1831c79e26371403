//! Collects counts, sums and extremes. Each statistic gets a loop of its own, over one vector of states.

use multiversion::multiversion;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::sum::CompensatedSum;
use reckon_common::partial::{self, Held, Partial};
use reckon_common::request::aggregation::stats::{Statistic, Stats};
use reckon_proto::shard::Sums;

use super::Metric;
use crate::input::{Block, Input, RUN_DOCS, sole_owner};
use crate::scatter;
use crate::searcher::Searcher;
use crate::shard_search::ShardSearch;
use crate::values::{BlockValues, Values};

/// Independent accumulators, which the compiler turns into vector instructions.
const LANES: usize = 8;

pub fn collector(
    search: &ShardSearch,
    request: &Stats,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    let source = Values::open(search, &request.source, input)?;
    let divisor = source.exact_divisor();
    let start = match (request.statistic, divisor) {
        (Statistic::Count, _) => StatsCollector::<Count>::start,
        (Statistic::Min, _) => StatsCollector::<Min>::start,
        (Statistic::Max, _) => StatsCollector::<Max>::start,
        (Statistic::Sum, Some(_)) => StatsCollector::<WholeSum>::start,
        (Statistic::Sum, None) => StatsCollector::<CompensatedSum>::start,
        (Statistic::Avg, Some(_)) => StatsCollector::<(Count, WholeSum)>::start,
        (Statistic::Avg, None) => StatsCollector::<(Count, CompensatedSum)>::start,
        (Statistic::All, Some(_)) => StatsCollector::<((Count, WholeSum), (Min, Max))>::start,
        (Statistic::All, None) => StatsCollector::<((Count, CompensatedSum), (Min, Max))>::start,
    };
    start(&search.searcher, source, divisor, rows)
}

struct StatsCollector<A> {
    source: Values,
    /// If set, values are read times this, as whole numbers.
    divisor: Option<f64>,
    states: Vec<A>,
    values: BlockValues<f64>,
    owners: Vec<u32>,
    _charge: Charge,
}

impl<A: Accumulator> StatsCollector<A> {
    fn start(
        searcher: &Searcher,
        source: Values,
        divisor: Option<f64>,
        rows: usize,
    ) -> Result<Box<dyn Metric>> {
        Ok(Box::new(Self {
            _charge: searcher.limits.memory.charge_for::<A>(rows)?,
            source,
            divisor,
            states: vec![A::EMPTY; rows],
            values: BlockValues::default(),
            owners: Vec::new(),
        }))
    }
}

impl<A: Accumulator> Metric for StatsCollector<A> {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        match self.divisor {
            Some(divisor) => {
                self.source
                    .read_scaled(block.segment, block.docs, divisor, &mut self.values)
            }
            None => self
                .source
                .read_doubles(block.segment, block.docs, &mut self.values),
        }
        let owners = self.values.spread(block.owners, &mut self.owners);
        accumulate(&mut self.states, owners, &self.values.values);
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let mut stats = partial::Stats::default();
        A::write(
            self.states.iter().copied(),
            self.divisor.unwrap_or(1.0),
            &mut stats,
        );
        Ok(stats.into_partial())
    }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn accumulate<A: Accumulator>(states: &mut [A], owners: &[u32], values: &[f64]) {
    if scatter::is_large(states) {
        return scatter::update_each(states, owners, values, A::add);
    }
    for (owners, values) in owners.chunks(RUN_DOCS).zip(values.chunks(RUN_DOCS)) {
        match sole_owner(owners) {
            Some(owner) => accumulate_all(&mut states[owner], values),
            None => scatter::update_each(states, owners, values, A::add),
        }
    }
}

#[inline(always)]
fn accumulate_all<A: Accumulator>(state: &mut A, values: &[f64]) {
    let mut lanes = [A::EMPTY; LANES];
    let (chunks, rest) = values.as_chunks::<LANES>();
    for chunk in chunks {
        lanes
            .iter_mut()
            .zip(chunk)
            .for_each(|(lane, value)| lane.add(*value));
    }
    rest.iter().for_each(|value| state.add(*value));
    lanes.into_iter().for_each(|lane| state.merge(lane));
}

/// One bucket's state.
trait Accumulator: Copy + 'static {
    const EMPTY: Self;

    fn add(&mut self, value: f64);

    fn merge(&mut self, other: Self);

    /// Fills this accumulator's columns. Its values were multiplied by `divisor`.
    fn write(states: impl Iterator<Item = Self> + Clone, divisor: f64, stats: &mut partial::Stats);
}

#[derive(Clone, Copy)]
struct Count(u64);

impl Accumulator for Count {
    const EMPTY: Self = Self(0);

    #[inline]
    fn add(&mut self, _: f64) {
        self.0 += 1;
    }

    fn merge(&mut self, other: Self) {
        self.0 += other.0;
    }

    fn write(states: impl Iterator<Item = Self>, _: f64, stats: &mut partial::Stats) {
        stats.counts = states.map(|count| count.0).collect();
    }
}

type Min = Extreme<false>;
type Max = Extreme<true>;

#[derive(Clone, Copy)]
struct Extreme<const IS_MAX: bool>(f64);

impl<const IS_MAX: bool> Accumulator for Extreme<IS_MAX> {
    const EMPTY: Self = Self(if IS_MAX {
        f64::NEG_INFINITY
    } else {
        f64::INFINITY
    });

    #[inline]
    fn add(&mut self, value: f64) {
        let is_further = if IS_MAX {
            value > self.0
        } else {
            value < self.0
        };
        self.0 = if is_further { value } else { self.0 };
    }

    fn merge(&mut self, other: Self) {
        self.add(other.0);
    }

    fn write(states: impl Iterator<Item = Self>, divisor: f64, stats: &mut partial::Stats) {
        let column = if IS_MAX {
            &mut stats.maxs
        } else {
            &mut stats.mins
        };
        *column = states.map(|extreme| extreme.0 / divisor).collect();
    }
}

/// A sum of whole numbers that is too small to be rounded.
#[derive(Clone, Copy)]
struct WholeSum(f64);

impl Accumulator for WholeSum {
    const EMPTY: Self = Self(0.0);

    #[inline]
    fn add(&mut self, value: f64) {
        self.0 += value;
    }

    fn merge(&mut self, other: Self) {
        self.0 += other.0;
    }

    fn write(states: impl Iterator<Item = Self>, divisor: f64, stats: &mut partial::Stats) {
        stats.sums = Some(divide(states.map(|sum| sum.0).collect(), divisor));
    }
}

/// Keeps what each division rounds away, so that the shards' sums add up to the one of a single shard.
#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2+fma"))]
fn divide(mut sums: Vec<f64>, divisor: f64) -> Sums {
    let mut errors = vec![0.0; sums.len()];
    if divisor != 1.0 {
        let reciprocal = 1.0 / divisor;
        for (sum, error) in sums.iter_mut().zip(&mut errors) {
            let rounded = *sum / divisor;
            (*sum, *error) = (rounded, (-rounded).mul_add(divisor, *sum) * reciprocal);
        }
    }
    Sums {
        rounded: sums,
        errors,
    }
}

impl Accumulator for CompensatedSum {
    const EMPTY: Self = Self {
        rounded: 0.0,
        error: 0.0,
    };

    #[inline]
    fn add(&mut self, value: f64) {
        Self::add(self, value);
    }

    fn merge(&mut self, other: Self) {
        Self::merge(self, other);
    }

    fn write(states: impl Iterator<Item = Self> + Clone, _: f64, stats: &mut partial::Stats) {
        stats.sums = Some(Sums {
            rounded: states.clone().map(|sum| sum.rounded).collect(),
            errors: states.map(|sum| sum.error).collect(),
        });
    }
}

impl<A: Accumulator, B: Accumulator> Accumulator for (A, B) {
    const EMPTY: Self = (A::EMPTY, B::EMPTY);

    #[inline]
    fn add(&mut self, value: f64) {
        self.0.add(value);
        self.1.add(value);
    }

    fn merge(&mut self, other: Self) {
        self.0.merge(other.0);
        self.1.merge(other.1);
    }

    fn write(states: impl Iterator<Item = Self> + Clone, divisor: f64, stats: &mut partial::Stats) {
        A::write(states.clone().map(|pair| pair.0), divisor, stats);
        B::write(states.map(|pair| pair.1), divisor, stats);
    }
}
