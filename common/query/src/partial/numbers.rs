//! Reads the numbers that [`AggregationKind::number_names`] names, for ordering buckets.

use reckon_base::{Error, Result};
use reckon_messages::shard::{Characters, Extent, Moments, Samples, Spread, WeightedSums};

use super::variance::Sample;
use super::{Partial, PartialState, Stats, characters, extent, stats, t_test, weighted};
use crate::request::aggregation::AggregationKind;
use crate::request::aggregation::rate::Rate;

/// The number at `position` among the names, for the bucket in `row`, whose key is `key`.
pub fn read(
    kind: &AggregationKind,
    position: usize,
    partial: &Partial,
    row: usize,
    key: &[u8],
) -> Result<f64> {
    Ok(match kind {
        AggregationKind::ExtendedStats(request) => {
            Sample::at(Spread::of(partial)?, row).extended_stats(request.sigma)[position]
        }
        AggregationKind::GeoBounds(request) => {
            extent::edges(Extent::of(partial)?, row, request.wrap_longitude)[position]
        }
        AggregationKind::GeoCentroid(_) => {
            weighted::centroid(WeightedSums::of(partial)?, row)[position]
        }
        AggregationKind::MatrixStats(_) => {
            let counts = &Moments::of(partial)?.counts;
            counts.get(row).map_or(0.0, |count| *count as f64)
        }
        AggregationKind::Rate(request) => rate(request, Stats::of(partial)?, row, key)?,
        AggregationKind::StringStats(_) => {
            characters::string_stats(Characters::of(partial)?, row)[position]
        }
        AggregationKind::TTest(request) => t_test::p_value(request, Samples::of(partial)?, row),
        AggregationKind::WeightedAvg(_) => weighted::mean(WeightedSums::of(partial)?, 0, row),
        _ => {
            return Err(Error::internal(
                "an aggregation without named numbers was asked for one",
            ));
        }
    })
}

fn rate(request: &Rate, state: &Stats, row: usize, key: &[u8]) -> Result<f64> {
    let amount = stats::value(state, request.statistic(), row);
    // An empty bucket may have no key.
    if amount == 0.0 {
        return Ok(0.0);
    }
    Ok(amount / request.units_in_bucket(key)?)
}
