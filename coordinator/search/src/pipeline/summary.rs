//! Runs `avg_bucket`, `max_bucket` and the other pipelines that summarize a list of buckets.

use reckon_base::Result;
use reckon_query::partial::variance::Sample;
use reckon_query::request::aggregation::extended_stats;
use reckon_query::request::pipeline::NumberFormat;
use reckon_query::request::pipeline::summary::{Measure, Summary};

use super::Computed;
use super::numbers::{greatest, least, mean, simple_value, sum};
use super::path;
use crate::response::{Bucket, MetricResult};

pub fn run(request: &Summary, parent: &Bucket) -> Result<Computed> {
    let read = path::read_list(parent, &request.path, request.gap_policy)?;
    Ok(summarize(request, &read))
}

/// Returns the result for a list that has no buckets.
pub fn blank(request: &Summary) -> Computed {
    summarize(request, &[])
}

fn summarize(request: &Summary, read: &[(&Bucket, f64)]) -> Computed {
    let values: Vec<f64> = read.iter().map(|(_, value)| *value).collect();
    let format = &request.format;
    match &request.measure {
        Measure::Avg => simple_value(mean(&values), format),
        Measure::ExtendedStats { sigma } => {
            let sample = Sample::from_iter(values);
            let result =
                extended_stats::result_of(&sample, *sigma, |number| format.text_of(number));
            ("extended_stats_bucket", result)
        }
        Measure::Max => extreme(greatest(values.into_iter()), read, format),
        Measure::Min => extreme(least(values.into_iter()), read, format),
        Measure::Percentiles { percents, keyed } => percentiles(values, percents, *keyed, format),
        Measure::Stats => stats(&values, format),
        Measure::Sum => simple_value(sum(values), format),
    }
}

fn extreme(best: f64, read: &[(&Bucket, f64)], format: &NumberFormat) -> Computed {
    let winners = read.iter().filter(|(_, value)| *value == best);
    let keys: Vec<_> = winners.map(|(bucket, _)| bucket.label()).collect();
    let result = MetricResult::single(best, format.get()).with_json("keys", keys);
    ("bucket_metric_value", result)
}

fn stats(values: &[f64], format: &NumberFormat) -> Computed {
    let all = || values.iter().copied();
    // An empty list has no `_as_string` text, not even for its sum of 0.
    let format = format.get().filter(|_| !values.is_empty());
    let result = MetricResult::default()
        .with_integer("count", values.len() as u64)
        .with_number("min", least(all()), format)
        .with_number("max", greatest(all()), format)
        .with_number("avg", mean(values), format)
        .with_number("sum", sum(all()), format);
    ("stats_bucket", result)
}

/// Computes `percentiles_bucket`. Each percentile is the nearest actual value, with no
/// interpolation.
fn percentiles(
    mut values: Vec<f64>,
    percents: &[f64],
    keyed: bool,
    format: &NumberFormat,
) -> Computed {
    values.sort_unstable_by(f64::total_cmp);
    let last = values.len().saturating_sub(1) as f64;
    let points = percents.iter().map(|&percent| {
        let nearest = values.get((percent / 100.0 * last).round() as usize);
        (percent, nearest.copied().unwrap_or(f64::NAN))
    });
    let result = MetricResult::of_points(points, keyed, format.get());
    ("percentiles_bucket", result)
}
