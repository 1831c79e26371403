//! Ted Dunning's merging t-digest, extended so that a centroid records whether all its values are
//! equal.

use std::f64::consts::FRAC_PI_2;

use super::{Centroid, total};

/// A digest stays exact while it has at most `EXACT_VALUES * compression` distinct values.
const EXACT_VALUES: f64 = 20.0;
const MIN_COMPRESSION: f64 = 10.0;

/// Merges neighbouring centroids if there are too many, which leaves three to six times
/// `compression` centroids. The minimum, the maximum and any value that is frequent enough to fill
/// a centroid stay exact.
pub(crate) fn compress(centroids: &mut Vec<Centroid>, compression: f64) {
    let compression = compression.max(MIN_COMPRESSION);
    if centroids.len() as f64 <= EXACT_VALUES * compression {
        return;
    }
    let (total, last) = (total(centroids), centroids.len() - 1);
    let (mut kept, mut start) = (1, 1);
    let mut seen = centroids[0].count as f64;
    while start < last {
        let limit = total * quantile_limit(seen / total, compression);
        seen += centroids[start].count as f64;
        let mut end = start + 1;
        while end < last && seen + centroids[end].count as f64 <= limit {
            seen += centroids[end].count as f64;
            end += 1;
        }
        centroids[kept] = join(&centroids[start..end]);
        (kept, start) = (kept + 1, end);
    }
    centroids.drain(kept..last);
}

/// Returns the quantile up to which a centroid that starts at `quantile` may grow. The arcsine
/// keeps centroids small at both ends of the distribution.
fn quantile_limit(quantile: f64, compression: f64) -> f64 {
    let angle = (2.0 * quantile - 1.0).asin() + 1.0 / compression;
    (angle.min(FRAC_PI_2).sin() + 1.0) / 2.0
}

fn join(group: &[Centroid]) -> Centroid {
    let [first, .., last] = group else {
        return group[0];
    };
    let count = total(group);
    let share = count.recip();
    let parts = group
        .iter()
        .map(|each| each.mean * (each.count as f64 * share));
    Centroid {
        mean: parts.sum::<f64>().clamp(first.mean, last.mean),
        count: count as u64,
        is_exact: false,
    }
}

/// Estimates the value at position `quantile × (n - 1)` of the sorted values. An exact centroid's
/// mean is the value at every position that the centroid covers. Any other centroid's mean is taken
/// as the value at its middle position. The positions in between are interpolated.
pub(crate) fn quantile(centroids: &[Centroid], quantile: f64) -> f64 {
    let position = quantile * (total(centroids) - 1.0);
    let mut previous: Option<(f64, f64)> = None;
    let mut start = 0.0;
    for centroid in centroids {
        let width = centroid.count as f64 - 1.0;
        let (from, to) = match centroid.is_exact {
            true => (start, start + width),
            false => (start + width / 2.0, start + width / 2.0),
        };
        if position <= to {
            return match previous {
                Some((at, value)) if position < from => {
                    value + (position - at) / (from - at) * (centroid.mean - value)
                }
                _ => centroid.mean,
            };
        }
        previous = Some((to, centroid.mean));
        start += width + 1.0;
    }
    previous.map_or(f64::NAN, |(_, value)| value)
}

/// Estimates how many values are below `value`. Each centroid is taken to reach halfway to the
/// centroid on either side of it. If `value` is exactly the minimum or the maximum, half of the
/// values that equal it count as below.
pub(crate) fn count_below(centroids: &[Centroid], value: f64) -> f64 {
    let (Some(first), Some(last)) = (centroids.first(), centroids.last()) else {
        return 0.0;
    };
    match value {
        _ if value < first.mean => 0.0,
        _ if value > last.mean => total(centroids),
        _ if value == first.mean => first.count as f64 / 2.0,
        _ if value == last.mean => total(centroids) - last.count as f64 / 2.0,
        _ => count_below_inner(centroids, value),
    }
}

/// Implements [`count_below`] for a value strictly between the minimum and the maximum.
fn count_below_inner(centroids: &[Centroid], value: f64) -> f64 {
    let above = centroids.partition_point(|centroid| centroid.mean <= value);
    let gap = centroids[above].mean - centroids[above - 1].mean;
    let nearest = above - usize::from(value < centroids[above - 1].mean + gap / 2.0);
    let own = centroids[nearest];
    let half_gap_to = |neighbour: Option<&Centroid>| {
        neighbour.map_or(gap, |other| (other.mean - own.mean).abs()) / 2.0
    };
    let left = half_gap_to(centroids[..nearest].last());
    let right = half_gap_to(centroids.get(nearest + 1));
    let (offset, count) = (value - own.mean, own.count as f64);
    let share = match own.is_exact && own.count > 1 {
        // The centroid holds copies of one value. One copy is spread over the gap to its left, and
        // one over the gap to its right. All the others lie exactly at the mean.
        true if offset < 0.0 => 1.0 + offset / left,
        true => count - 1.0 + offset / right,
        false => count * (offset + left) / (left + right),
    };
    total(&centroids[..nearest]) + share
}
