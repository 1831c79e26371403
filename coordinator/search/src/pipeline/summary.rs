//! `avg_bucket` and its kin.

use reckon_base::Result;
use reckon_query::partial::variance::Sample;
use reckon_query::request::pipeline::NumberFormat;
use reckon_query::request::pipeline::summary::{Measure, Summary};

use super::numbers::{self, greatest, least, mean, simple_value, sum};
use super::path;
use crate::reduce::{Reduced, extended_stats};
use crate::response::distribution::list_points;
use crate::response::{Body, Bucket, Members};

pub fn run(request: &Summary, parent: &Bucket) -> Result<Reduced> {
    let read = path::read_list(parent, &request.path, request.gap_policy)?;
    Ok(summarize(request, &read))
}

/// The answer for a list without buckets.
pub fn blank(request: &Summary) -> Reduced {
    summarize(request, &[])
}

fn summarize(request: &Summary, read: &[(&Bucket, f64)]) -> Reduced {
    let values: Vec<f64> = read.iter().map(|(_, value)| *value).collect();
    let format = &request.format;
    match &request.measure {
        Measure::Avg => simple_value(mean(&values), format),
        Measure::ExtendedStats { sigma } => {
            let sample = Sample::from_iter(values);
            let members = extended_stats::members(&sample, *sigma, |number| format.spelled(number));
            ("extended_stats_bucket", Body::Metric(members))
        }
        Measure::Max => extreme(greatest(values.into_iter()), read, format),
        Measure::Min => extreme(least(values.into_iter()), read, format),
        Measure::Percentiles { percents, keyed } => percentiles(values, percents, *keyed, format),
        Measure::Stats => stats(&values, format),
        Measure::Sum => simple_value(sum(values), format),
    }
}

fn extreme(best: f64, read: &[(&Bucket, f64)], format: &NumberFormat) -> Reduced {
    let holders = read.iter().filter(|(_, value)| *value == best);
    let keys: Vec<_> = holders.map(|(bucket, _)| bucket.label()).collect();
    let members = numbers::value(best, format).json("keys", keys);
    ("bucket_metric_value", Body::Metric(members))
}

fn stats(values: &[f64], format: &NumberFormat) -> Reduced {
    let all = || values.iter().copied();
    let mut members = Members::default().json("count", values.len());
    for (name, number) in [
        ("min", least(all())),
        ("max", greatest(all())),
        ("avg", mean(values)),
        ("sum", sum(all())),
    ] {
        // With no values nothing is spelled out, not even the sum.
        members = match values {
            [] => members.number(name, number),
            _ => numbers::with(members, name, number, format),
        };
    }
    ("stats_bucket", Body::Metric(members))
}

/// Each percentile is the nearest of the values, and never lies between two.
fn percentiles(
    mut values: Vec<f64>,
    percents: &[f64],
    keyed: bool,
    format: &NumberFormat,
) -> Reduced {
    values.sort_unstable_by(f64::total_cmp);
    let last = values.len().saturating_sub(1) as f64;
    let points = percents.iter().map(|&percent| {
        let nearest = values.get((percent / 100.0 * last).round() as usize);
        (percent, nearest.copied().unwrap_or(f64::NAN))
    });
    let members = list_points(points, keyed, |number| format.spelled(number));
    ("percentiles_bucket", Body::Metric(members))
}
