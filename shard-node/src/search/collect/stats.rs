//! Collects counts, sums and extremes. Each has its own tight loop, and only those asked for run.

use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::sum::CompensatedSum;
use reckon_common::partial::{self, Held, Partial};
use reckon_common::request::aggregation::stats::Stats;

use super::Metric;
use crate::search::input::{Block, Input};
use crate::search::shard_search::ShardSearch;
use crate::search::values::{BlockValues, Values};

/// Independent accumulators, which the compiler turns into vector instructions.
const LANES: usize = 8;

struct StatsCollector {
    source: Values,
    counts: Vec<u64>,
    sums: Vec<CompensatedSum>,
    mins: Vec<f64>,
    maxs: Vec<f64>,
    values: BlockValues<f64>,
    owners: Vec<u32>,
    _charge: Charge,
}

pub fn collector(
    search: &ShardSearch,
    request: &Stats,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    let statistic = request.statistic;
    let needs = [
        statistic.needs_count(),
        statistic.needs_sum(),
        statistic.needs_min(),
        statistic.needs_max(),
    ];
    let [counts, sums, mins, maxs] = needs.map(|needed| if needed { rows } else { 0 });
    Ok(Box::new(StatsCollector {
        _charge: search
            .searcher
            .limits
            .memory
            .charge_for::<f64>(counts + 2 * sums + mins + maxs)?,
        source: Values::open(search, &request.source, input)?,
        counts: vec![0; counts],
        sums: vec![CompensatedSum::default(); sums],
        mins: vec![f64::INFINITY; mins],
        maxs: vec![f64::NEG_INFINITY; maxs],
        values: BlockValues::default(),
        owners: Vec::new(),
    }))
}

impl Metric for StatsCollector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.source
            .read_doubles(block.segment, block.docs, &mut self.values);
        let owners = self.values.spread(block.owners, &mut self.owners);
        let values = self.values.values.as_slice();
        let sole_owner = sole_owner(owners);
        if !self.counts.is_empty() {
            match sole_owner {
                Some(owner) => self.counts[owner] += values.len() as u64,
                None => owners
                    .iter()
                    .for_each(|owner| self.counts[*owner as usize] += 1),
            }
        }
        let run = Run {
            owners,
            values,
            sole_owner,
        };
        run.fold(
            &mut self.sums,
            CompensatedSum::default(),
            CompensatedSum::add,
            CompensatedSum::merge,
        );
        let lower =
            |least: &mut f64, value: f64| *least = if value < *least { value } else { *least };
        run.fold(&mut self.mins, f64::INFINITY, lower, lower);
        let raise = |most: &mut f64, value: f64| *most = if value > *most { value } else { *most };
        run.fold(&mut self.maxs, f64::NEG_INFINITY, raise, raise);
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let stats = partial::Stats {
            sums: (!self.sums.is_empty()).then(|| CompensatedSum::column(&self.sums)),
            counts: self.counts,
            mins: self.mins,
            maxs: self.maxs,
        };
        Ok(stats.into_partial())
    }
}

/// The owner of a block that has only one, as at the top level and under time buckets.
fn sole_owner(owners: &[u32]) -> Option<usize> {
    let first = *owners.first()?;
    let is_sole = owners.last() == Some(&first)
        && owners.iter().fold(0, |bits, owner| bits | (owner ^ first)) == 0;
    is_sole.then_some(first as usize)
}

struct Run<'a> {
    owners: &'a [u32],
    values: &'a [f64],
    sole_owner: Option<usize>,
}

impl Run<'_> {
    /// Adds each value to its owner's state, unless the statistic is not asked for.
    #[inline]
    fn fold<S: Copy>(
        &self,
        states: &mut [S],
        neutral: S,
        add: impl Fn(&mut S, f64),
        merge: impl Fn(&mut S, S),
    ) {
        if states.is_empty() {
            return;
        }
        let Some(owner) = self.sole_owner else {
            for (owner, value) in self.owners.iter().zip(self.values) {
                add(&mut states[*owner as usize], *value);
            }
            return;
        };
        let mut lanes = [neutral; LANES];
        let (chunks, rest) = self.values.as_chunks::<LANES>();
        for chunk in chunks {
            lanes
                .iter_mut()
                .zip(chunk)
                .for_each(|(lane, value)| add(lane, *value));
        }
        rest.iter()
            .for_each(|value| add(&mut states[owner], *value));
        lanes
            .into_iter()
            .for_each(|lane| merge(&mut states[owner], lane));
    }
}
