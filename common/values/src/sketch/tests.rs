//! Tests that compare the estimates of sketches with exact results.

use super::{Centroid, Method, Sketch};

const DIGEST: Method = Method::Digest { compression: 100.0 };

/// Builds a sketch as a cluster does: in batches on five shards, which are then merged.
fn sketch_of(method: Method, values: &[f64]) -> Sketch {
    let mut merged = Sketch::new(method);
    for shard in values.chunks(values.len().div_ceil(5)) {
        let mut sketch = Sketch::new(method);
        for batch in shard.chunks(8192) {
            sketch.add(batch.iter().map(|value| Centroid::exact(*value, 1)));
        }
        merged.merge(&sketch);
    }
    merged
}

fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// Returns four samples: uniform, heavy-tailed, in two distant clusters, and ascending.
fn samples(size: usize) -> [Vec<f64>; 4] {
    let mut random = fastrand::Rng::with_seed(7);
    let uniform = Vec::from_iter((0..size).map(|_| random.f64()));
    let shaped = |shape: fn(f64) -> f64| Vec::from_iter(uniform.iter().copied().map(shape));
    [
        shaped(|each| each),
        shaped(|each| 1.0 / (1.0 - each)),
        shaped(|each| if each < 0.3 { each } else { each + 1000.0 }),
        sorted(shaped(|each| each * each)),
    ]
}

#[test]
fn few_distinct_values_are_interpolated_exactly() {
    let mut random = fastrand::Rng::with_seed(1);
    let values = Vec::from_iter((0..10_000).map(|_| f64::from(random.i32(-1000..1000))));
    let (sketch, values) = (sketch_of(DIGEST, &values), sorted(values));
    for percent in (0..=1000).map(|step| f64::from(step) / 10.0) {
        let position = percent / 100.0 * (values.len() - 1) as f64;
        let (low, high) = (values[position as usize], values[position.ceil() as usize]);
        assert_eq!(
            sketch.percentile(percent),
            low + position.fract() * (high - low)
        );
    }
}

#[test]
fn the_rank_error_is_as_the_manual_states() {
    let (mut anywhere, mut in_tails) = (0.0_f64, 0.0_f64);
    for values in samples(200_000) {
        let (sketch, values) = (sketch_of(DIGEST, &values), sorted(values));
        let size = values.len() as f64;
        assert_eq!(sketch.percentile(0.0), values[0]);
        assert_eq!(sketch.percentile(100.0), values[values.len() - 1]);
        for percent in (1..1000).map(|step| f64::from(step) / 10.0) {
            let estimate = sketch.percentile(percent);
            let true_rank = values.partition_point(|value| *value < estimate) as f64 / size * 100.0;
            let rank = sketch.rank(values[(percent / 100.0 * size) as usize]);
            let error = (true_rank - percent).abs().max((rank - percent).abs());
            anywhere = anywhere.max(error);
            if percent <= 1.0 || percent >= 99.0 {
                in_tails = in_tails.max(error);
            }
        }
    }
    assert!(anywhere < 0.4 && in_tails < 0.02, "{anywhere}, {in_tails}");
}

#[test]
fn a_heavily_repeated_value_comes_back_exactly() {
    let [mut values, ..] = samples(100_000);
    values
        .iter_mut()
        .step_by(50)
        .for_each(|value| *value = 0.499);
    let sketch = sketch_of(DIGEST, &values);
    assert!(sketch.centroids().len() <= 2000);
    for percent in [49.5, 50.0, 50.3] {
        assert_eq!(sketch.percentile(percent), 0.499);
    }
}

#[test]
fn hdr_keeps_its_digits_however_values_are_split() {
    let [_, values, ..] = samples(10_000);
    for digits in 0..=Method::MAX_HDR_DIGITS {
        let method = Method::Hdr { digits };
        let (sketch, values) = (sketch_of(method, &values), sorted(values.clone()));
        assert_eq!(sketch, sketch_of(method, &values));
        for percent in 1..=100 {
            let ratio = sketch.percentile(percent as f64) / values[percent * 100 - 1];
            assert!(
                (ratio - 1.0).abs() <= 0.1_f64.powi(digits as i32),
                "{digits}, {percent}"
            );
        }
    }
}

#[test]
fn an_empty_sketch_estimates_nan() {
    for sketch in [DIGEST, Method::Hdr { digits: 3 }].map(Sketch::new) {
        assert!(sketch.percentile(50.0).is_nan() && sketch.rank(1.0).is_nan());
        assert!(sketch.median_absolute_deviation().is_nan() && sketch.whiskers().0.is_nan());
    }
}
