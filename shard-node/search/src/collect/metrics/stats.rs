//! Collects `value_count`, `sum`, `min`, `max`, `avg` and `stats`. Each of them is compiled into
//! its own loop, which updates a single vector of states.

use multiversion::multiversion;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_messages::shard::Sums;
use reckon_query::partial::sum::CompensatedSum;
use reckon_query::partial::{self, Partial, PartialState};
use reckon_query::request::aggregation::stats::{Statistic, Stats};

use super::histogram_stats;
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input, Limits, RUN_DOCS, common_bucket, scatter};
use crate::values::{BlockValues, Values};

/// The number of independent accumulators in a loop, which lets the compiler use vector
/// instructions.
const LANES: usize = 8;

pub(crate) fn collector(
    matches: &Matches,
    request: &Stats,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    if request.source.is_histogram() {
        return histogram_stats::collector(matches, request, input, bucket_count);
    }
    let source = Values::open(matches, &request.source, input)?;
    let divisor = source.exact_divisor();
    let start = match (request.statistic, divisor) {
        (Statistic::Count, _) => StatsCollector::<Count>::start,
        (Statistic::Min, _) => StatsCollector::<Min>::start,
        (Statistic::Max, _) => StatsCollector::<Max>::start,
        (Statistic::Sum, Some(_)) => StatsCollector::<IntegerSum>::start,
        (Statistic::Sum, None) => StatsCollector::<CompensatedSum>::start,
        (Statistic::Avg, Some(_)) => StatsCollector::<(Count, IntegerSum)>::start,
        (Statistic::Avg, None) => StatsCollector::<(Count, CompensatedSum)>::start,
        (Statistic::All, Some(_)) => StatsCollector::<((Count, IntegerSum), (Min, Max))>::start,
        (Statistic::All, None) => StatsCollector::<((Count, CompensatedSum), (Min, Max))>::start,
    };
    start(matches.limits(), source, divisor, bucket_count)
}

struct StatsCollector<A> {
    source: Values,
    /// If this is set, each value is multiplied by this power of ten when it is read, which makes
    /// the value an integer. The results are divided by it at the end.
    divisor: Option<f64>,
    states: Vec<A>,
    values: BlockValues<f64>,
    parents: Vec<u32>,
    _charge: Charge,
}

impl<A: Accumulator> StatsCollector<A> {
    fn start(
        limits: &Limits,
        source: Values,
        divisor: Option<f64>,
        bucket_count: usize,
    ) -> Result<Box<dyn Metric>> {
        Ok(Box::new(Self {
            _charge: limits.memory.charge_for::<A>(bucket_count)?,
            source,
            divisor,
            states: vec![A::EMPTY; bucket_count],
            values: BlockValues::default(),
            parents: Vec::new(),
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
        let parents = self.values.per_value(block.parents, &mut self.parents);
        accumulate(&mut self.states, parents, &self.values.values);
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
fn accumulate<A: Accumulator>(states: &mut [A], parents: &[u32], values: &[f64]) {
    if scatter::is_large(states) {
        return scatter::update_each(states, parents, values, A::add);
    }
    for (parents, values) in parents.chunks(RUN_DOCS).zip(values.chunks(RUN_DOCS)) {
        match common_bucket(parents) {
            Some(parent) => accumulate_all(&mut states[parent], values),
            None => scatter::update_each(states, parents, values, A::add),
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

/// The state of one statistic in one bucket.
trait Accumulator: Copy + 'static {
    const EMPTY: Self;

    fn add(&mut self, value: f64);

    fn merge(&mut self, other: Self);

    /// Writes the states of all buckets to this statistic's columns in `stats`. The values that
    /// were added had been multiplied by `divisor`.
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

/// A sum of integers that is small enough for an `f64` to hold exactly.
#[derive(Clone, Copy)]
struct IntegerSum(f64);

impl Accumulator for IntegerSum {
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

/// Divides each sum by `divisor`, and returns the rounding error of each division too. With those
/// errors, the sums of several shards add up to the same result that a single shard would return.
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
