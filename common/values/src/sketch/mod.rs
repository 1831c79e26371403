//! Sketches: mergeable summaries of a distribution, from which percentiles are estimated. A sketch
//! is a sorted list of values with counts, which a t-digest or HDR bins keep small.

use serde::{Deserialize, Serialize};

mod digest;
mod hdr;
#[cfg(test)]
mod tests;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Method {
    /// Keeps every distinct value while there are few of them, and then becomes a t-digest.
    Digest { compression: f64 },
    /// Rounds each value to this many significant decimal digits. Values must not be negative.
    Hdr { digits: u32 },
}

impl Method {
    pub const MAX_HDR_DIGITS: u32 = 5;

    /// True if a sketch with this method can hold `value`.
    pub fn admits(self, value: f64) -> bool {
        value.is_finite() && (value >= 0.0 || matches!(self, Self::Digest { .. }))
    }
}

/// A group of neighbouring values, summarised by their mean and their count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Centroid {
    pub mean: f64,
    /// The number of values, which is at least 1.
    pub count: u64,
    /// True if all of the values equal the mean.
    pub is_exact: bool,
}

impl Centroid {
    pub fn exact(value: f64, count: u64) -> Self {
        Self {
            // Adding zero turns a negative zero into a positive zero.
            mean: value + 0.0,
            count,
            is_exact: true,
        }
    }
}

/// A summary of the distribution of some values.
#[derive(Clone, Debug, PartialEq)]
pub struct Sketch {
    method: Method,
    /// The centroids, in strictly ascending order of their means.
    centroids: Vec<Centroid>,
}

impl Sketch {
    pub fn new(method: Method) -> Self {
        Self {
            method,
            centroids: Vec::new(),
        }
    }

    pub fn centroids(&self) -> &[Centroid] {
        &self.centroids
    }

    pub fn heap_bytes(&self) -> usize {
        self.centroids.capacity() * size_of::<Centroid>()
    }

    /// Adds values, which [`Method::admits`] must accept. They may be in any order, but sorted runs
    /// are added in linear time.
    pub fn add(&mut self, added: impl IntoIterator<Item = Centroid>) {
        match self.method {
            Method::Digest { compression } => {
                self.centroids.extend(added);
                self.sort_and_merge();
                digest::compress(&mut self.centroids, compression);
            }
            Method::Hdr { digits } => {
                let bins = hdr::Bins::new(digits);
                let binned = |each: Centroid| Centroid::exact(bins.start(each.mean), each.count);
                self.centroids.extend(added.into_iter().map(binned));
                self.sort_and_merge();
            }
        }
        self.centroids.shrink_to(2 * self.centroids.len());
    }

    /// Adds the values of another sketch, which must use the same method.
    pub fn merge(&mut self, other: &Self) {
        self.add(other.centroids.iter().copied());
    }

    /// Sorts the centroids and merges those with equal means.
    fn sort_and_merge(&mut self) {
        self.centroids.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        self.centroids.dedup_by(|next, kept| {
            let is_same = next.mean == kept.mean;
            if is_same {
                if next.count > kept.count {
                    kept.is_exact = next.is_exact;
                }
                kept.count = kept.count.saturating_add(next.count);
            }
            is_same
        });
    }

    /// Returns the value below which `percent` of the values lie. Like all estimates, it is NaN for
    /// an empty sketch.
    pub fn percentile(&self, percent: f64) -> f64 {
        match self.method {
            Method::Digest { .. } => digest::quantile(&self.centroids, percent / 100.0),
            Method::Hdr { digits } => hdr::Bins::new(digits).percentile(&self.centroids, percent),
        }
    }

    /// Estimates the percentile rank of `value`, from 0 to 100. An HDR sketch counts all values in
    /// the bins that start at or below `value`. A digest interpolates between its centroids, so
    /// values that equal `value` count only in part.
    pub fn rank(&self, value: f64) -> f64 {
        let below = match self.method {
            Method::Digest { .. } => digest::count_below(&self.centroids, value),
            Method::Hdr { .. } => {
                let end = self.centroids.partition_point(|bin| bin.mean <= value);
                total(&self.centroids[..end])
            }
        };
        below / total(&self.centroids) * 100.0
    }

    /// Returns the median of the values' distances from their median.
    pub fn median_absolute_deviation(&self) -> f64 {
        let median = self.percentile(50.0);
        let mut distances = self.clone();
        for centroid in &mut distances.centroids {
            centroid.mean = (centroid.mean - median).abs();
        }
        distances.sort_and_merge();
        distances.percentile(50.0)
    }

    /// Returns the whiskers of a box plot: the outermost values within 1.5 interquartile ranges of
    /// the quartiles.
    pub fn whiskers(&self) -> (f64, f64) {
        let (first, third) = (self.percentile(25.0), self.percentile(75.0));
        let distance = 1.5 * (third - first);
        let means = self.centroids.iter().map(|centroid| centroid.mean);
        let lower = means.clone().find(|mean| *mean >= first - distance);
        let upper = means.rev().find(|mean| *mean <= third + distance);
        (lower.unwrap_or(f64::NAN), upper.unwrap_or(f64::NAN))
    }
}

fn total(centroids: &[Centroid]) -> f64 {
    let counts = centroids.iter().map(|centroid| centroid.count);
    counts.fold(0, u64::saturating_add) as f64
}
