//! Mergeable summaries of a distribution: sorted values with counts, thinned by one of two methods.

use serde::{Deserialize, Serialize};

mod digest;
mod hdr;
#[cfg(test)]
mod tests;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Method {
    /// Keeps every distinct value while they are few, and is a t-digest after that.
    Digest { compression: f64 },
    /// Rounds each value to this many significant decimal digits. None may be negative.
    Hdr { digits: u32 },
}

impl Method {
    pub const MAX_HDR_DIGITS: u32 = 5;

    pub fn admits(self, value: f64) -> bool {
        value.is_finite() && (value >= 0.0 || matches!(self, Self::Digest { .. }))
    }
}

/// Some neighbouring values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Centroid {
    pub mean: f64,
    /// At least 1.
    pub count: u64,
    /// Whether all of the values equal the mean.
    pub is_exact: bool,
}

impl Centroid {
    pub fn exact(value: f64, count: u64) -> Self {
        Self {
            // Turns a negative zero into zero.
            mean: value + 0.0,
            count,
            is_exact: true,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sketch {
    method: Method,
    /// Their means ascend strictly.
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

    /// Adds values that the method admits. Any order will do, and sorted runs take linear time.
    pub fn add(&mut self, added: impl IntoIterator<Item = Centroid>) {
        match self.method {
            Method::Digest { compression } => {
                self.centroids.extend(added);
                self.arrange();
                digest::compress(&mut self.centroids, compression);
            }
            Method::Hdr { digits } => {
                let bins = hdr::Bins::new(digits);
                let binned = |each: Centroid| Centroid::exact(bins.start(each.mean), each.count);
                self.centroids.extend(added.into_iter().map(binned));
                self.arrange();
            }
        }
        self.centroids.shrink_to(2 * self.centroids.len());
    }

    /// Adds the values of a sketch of the same method.
    pub fn merge(&mut self, other: &Self) {
        self.add(other.centroids.iter().copied());
    }

    fn arrange(&mut self) {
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

    /// The value that `percent` of the values lie below. Like every reading, NaN if there are none.
    pub fn percentile(&self, percent: f64) -> f64 {
        match self.method {
            Method::Digest { .. } => digest::quantile(&self.centroids, percent / 100.0),
            Method::Hdr { digits } => hdr::Bins::new(digits).percentile(&self.centroids, percent),
        }
    }

    /// The percentage of the values that lie below `value`.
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

    /// The median distance from the median.
    pub fn median_absolute_deviation(&self) -> f64 {
        let median = self.percentile(50.0);
        let mut distances = self.clone();
        for centroid in &mut distances.centroids {
            centroid.mean = (centroid.mean - median).abs();
        }
        distances.arrange();
        distances.percentile(50.0)
    }

    /// The outermost values within one and a half interquartile ranges of the quartiles.
    pub fn whiskers(&self) -> (f64, f64) {
        let (first, third) = (self.percentile(25.0), self.percentile(75.0));
        let reach = 1.5 * (third - first);
        let means = self.centroids.iter().map(|centroid| centroid.mean);
        let lower = means.clone().find(|mean| *mean >= first - reach);
        let upper = means.rev().find(|mean| *mean <= third + reach);
        (lower.unwrap_or(f64::NAN), upper.unwrap_or(f64::NAN))
    }
}

fn total(centroids: &[Centroid]) -> f64 {
    let counts = centroids.iter().map(|centroid| centroid.count);
    counts.fold(0, u64::saturating_add) as f64
}
