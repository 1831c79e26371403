//! Measures how fast the coordinator merges the partial results of several shards.
//!
//! Run it with `cargo bench -p reckon-query`. Each benchmark's argument is the number of shards.

use divan::Bencher;
use divan::counter::ItemsCount;
use fastrand::Rng;
use reckon_query::partial::distinct::{Counter, hash_long};
use reckon_query::partial::variance::Sample;
use reckon_query::partial::{
    Buckets, Distinct, KeyList, Partial, PartialState, merge_aligned, quantiles,
};
use reckon_values::sketch::{Centroid, Method, Sketch};

const SHARDS: [usize; 2] = [5, 30];

fn main() {
    divan::main();
}

#[divan::bench(args = SHARDS)]
fn terms(bencher: Bencher<'_, '_>, shards: usize) {
    let bencher = bencher.counter(ItemsCount::new(shards * 10_000));
    merge(bencher, shards, 1, |rng| {
        keys(rng, 1, 10_000).into_partial()
    });
}

#[divan::bench(args = SHARDS)]
fn terms_with_stats(bencher: Bencher<'_, '_>, shards: usize) {
    let bencher = bencher.counter(ItemsCount::new(shards * 10_000));
    merge(bencher, shards, 1, |rng| {
        let samples: Vec<Sample> = (0..10_000)
            .map(|_| Sample::from_iter([rng.f64()]))
            .collect();
        let stats = Sample::column(&samples).stats.unwrap_or_default();
        Buckets {
            children: vec![stats.into_partial()],
            ..keys(rng, 1, 10_000)
        }
        .into_partial()
    });
}

/// Many short lists, as a `terms` under another `terms` has.
#[divan::bench(args = SHARDS)]
fn terms_in_many_parents(bencher: Bencher<'_, '_>, shards: usize) {
    let bencher = bencher.counter(ItemsCount::new(shards * 10_000));
    merge(bencher, shards, 1000, |rng| {
        keys(rng, 1000, 10).into_partial()
    });
}

/// Every second row is small enough to hold hashes, and the others hold HyperLogLog registers.
#[divan::bench(args = SHARDS)]
fn cardinality(bencher: Bencher<'_, '_>, shards: usize) {
    const THRESHOLD: u32 = 3000;
    merge(bencher, shards, 100, |rng| {
        let rows = [50, 5000].into_iter().cycle().take(100).map(|values| {
            let mut counter = Counter::default();
            for _ in 0..values {
                counter.add(hash_long(rng.i64(0..1_000_000)), THRESHOLD);
            }
            counter.into_sketch(THRESHOLD)
        });
        Distinct {
            threshold: THRESHOLD,
            rows: rows.collect(),
        }
        .into_partial()
    });
}

#[divan::bench(args = SHARDS)]
fn percentiles(bencher: Bencher<'_, '_>, shards: usize) {
    const METHOD: Method = Method::Digest { compression: 100.0 };
    merge(bencher, shards, 100, |rng| {
        let mut state = quantiles::empty(METHOD);
        for _ in 0..100 {
            let mut sketch = Sketch::new(METHOD);
            sketch.add((0..5000).map(|_| Centroid::exact(rng.f64(), 1)));
            quantiles::push(&mut state, &sketch).expect("the sketches are small");
        }
        state.into_partial()
    });
}

/// Times the merge of one partial result from each shard. Each result has `rows` rows.
fn merge(
    bencher: Bencher<'_, '_>,
    shards: usize,
    rows: usize,
    of_shard: impl Fn(&mut Rng) -> Partial,
) {
    let mut rng = Rng::with_seed(1);
    let partials: Vec<Partial> = (0..shards).map(|_| of_shard(&mut rng)).collect();
    bencher.bench_local(|| {
        merge_aligned(divan::black_box(&partials), rows).expect("the results are valid")
    });
}

/// Returns `count` buckets for each parent bucket. Any two shards have about half their keys in common.
fn keys(rng: &mut Rng, parents: usize, count: usize) -> Buckets {
    let mut buckets = Buckets::default();
    for _ in 0..parents {
        for position in 0..count {
            let key = format!("user-{:08}", 2 * position + rng.usize(0..2));
            buckets
                .keys
                .push_key(key.as_bytes())
                .expect("the keys are small");
            buckets.counts.push(rng.u64(1..1000));
        }
        buckets.ends.push(buckets.counts.len() as u32);
    }
    buckets
}
