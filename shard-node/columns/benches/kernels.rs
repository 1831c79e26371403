//! Benchmarks of the loops that searches and merges spend their time in.
//!
//! Run them with `cargo bench -p reckon-columns`, and add a name such as `-- read` to run only some.
//! Each benchmark reports its throughput in documents per second.

use std::sync::Arc;

use divan::counter::ItemsCount;
use divan::{Bencher, black_box};
use fastrand::Rng;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_columns::{Column, ColumnBuilder, GlobalOrdinals, map_into, merge};
use reckon_values::value::ValueKind;

const DOCS: u32 = 1 << 20;
/// Searches read columns in blocks of about this many documents.
const BLOCK_DOCS: usize = 4096;
/// Widths of a column's codes, in bits.
const CODE_BITS: [u32; 4] = [8, 16, 32, 63];
/// Percentages of the documents that a query matches. They select different paths: a scalar gather,
/// a gather by vector shuffle, and a plain copy.
const PERCENTS: [u32; 4] = [1, 30, 90, 100];
/// Numbers of distinct terms, as in a field of countries and a field of user ids.
const TERM_COUNTS: [u32; 2] = [200, 500_000];

fn main() {
    divan::main();
}

/// Returns a column in which each document has `values_each` random longs of `bits` bits.
fn longs(bits: u32, values_each: std::ops::RangeInclusive<u32>) -> Column {
    let (mut rng, mut builder) = (Rng::with_seed(1), ColumnBuilder::new(ValueKind::Long));
    for doc in 0..DOCS {
        for _ in 0..rng.u32(values_each.clone()) {
            builder.push_long(doc, rng.u64(..1 << bits) as i64);
        }
    }
    builder.finish(DOCS)
}

fn prices() -> Column {
    let (mut rng, mut builder) = (Rng::with_seed(2), ColumnBuilder::new(ValueKind::Double));
    (0..DOCS).for_each(|doc| builder.push_double(doc, f64::from(rng.u32(..50_000)) / 100.0));
    builder.finish(DOCS)
}

fn random_terms(count: u32, seed: u64) -> Vec<String> {
    let mut rng = Rng::with_seed(seed);
    (0..DOCS)
        .map(|_| format!("user-{}", rng.u32(..count)))
        .collect()
}

fn keywords(terms: &[String]) -> Column {
    let mut builder = ColumnBuilder::new(ValueKind::Bytes);
    for (doc, term) in (0..).zip(terms) {
        builder.push_bytes(doc, term.as_bytes());
    }
    builder.finish(DOCS)
}

fn matching(percent: u32) -> DocSet {
    let (mut rng, mut docs) = (Rng::with_seed(3), DocSet::empty(DOCS));
    (0..DOCS)
        .filter(|_| rng.u32(..100) < percent)
        .for_each(|doc| docs.insert(doc));
    docs
}

/// Measures `read` on every block of the documents that a query matches.
fn by_block<T>(bencher: Bencher, percent: u32, mut read: impl FnMut(&[DocId], &mut Vec<T>)) {
    let docs: Vec<DocId> = matching(percent).iter().collect();
    let mut out = Vec::new();
    bencher
        .counter(ItemsCount::new(docs.len()))
        .bench_local(|| {
            for block in docs.chunks(BLOCK_DOCS) {
                read(black_box(block), &mut out);
                black_box(&out);
            }
        });
}

/// Measures work that covers all documents of one segment.
fn by_segment<T>(bencher: Bencher, work: impl FnMut() -> T) {
    bencher.counter(ItemsCount::new(DOCS)).bench_local(work);
}

#[divan::bench(args = PERCENTS)]
fn read_codes(bencher: Bencher, percent: u32) {
    let column = longs(16, 1..=1);
    by_block(bencher, percent, |rows, out| column.read_codes(rows, out));
}

#[divan::bench(args = CODE_BITS)]
fn read_longs(bencher: Bencher, bits: u32) {
    let column = longs(bits, 1..=1);
    by_block(bencher, 90, |rows, out| column.read_longs(rows, out));
}

#[divan::bench(args = PERCENTS)]
fn read_decimals(bencher: Bencher, percent: u32) {
    let column = prices();
    by_block(bencher, percent, |rows, out| column.read_doubles(rows, out));
}

#[divan::bench(args = [1, 3, 10])]
fn expand_rows(bencher: Bencher, max_values_each: u32) {
    let (column, mut positions) = (longs(8, 0..=max_values_each), Vec::new());
    by_block(bencher, 90, |docs, rows| {
        column.expand(docs, rows, &mut positions)
    });
}

#[divan::bench]
fn map(bencher: Bencher) {
    let convert = |doc: DocId| u64::from(doc) ^ (1 << 63);
    by_block(bencher, 100, |docs, out| map_into(docs, out, convert));
}

#[divan::bench(args = CODE_BITS)]
fn filter_range(bencher: Bencher, bits: u32) {
    let (column, all) = (longs(bits, 1..=1), DocSet::full(DOCS));
    let quarter = column.max_code() / 4;
    by_segment(bencher, || {
        column.docs_in_range(quarter..=2 * quarter, black_box(&all))
    });
}

#[divan::bench(args = PERCENTS)]
fn list_doc_set(bencher: Bencher, percent: u32) {
    let (docs, mut out) = (matching(percent), Vec::new());
    by_segment(bencher, || {
        out.clear();
        black_box(&docs).fill(0..docs.words().len(), &mut out);
        black_box(&out).len()
    });
}

#[divan::bench(args = TERM_COUNTS, sample_count = 10)]
fn build_keywords(bencher: Bencher, term_count: u32) {
    let terms = random_terms(term_count, 0);
    by_segment(bencher, || keywords(black_box(&terms)));
}

#[divan::bench(args = TERM_COUNTS, sample_count = 10)]
fn build_postings(bencher: Bencher, term_count: u32) {
    let column = keywords(&random_terms(term_count, 0));
    by_segment(bencher, || black_box(&column).inverse());
}

#[divan::bench(args = TERM_COUNTS, sample_count = 10)]
fn build_global_ordinals(bencher: Bencher, term_count: u32) {
    let columns = [0, 1].map(|seed| Arc::new(keywords(&random_terms(term_count, seed))));
    let bencher = bencher.counter(ItemsCount::new(2 * DOCS));
    bencher.bench_local(|| GlobalOrdinals::build(columns.to_vec()));
}

#[divan::bench(args = TERM_COUNTS, sample_count = 10)]
fn merge_keywords(bencher: Bencher, term_count: u32) {
    let columns = [0, 1].map(|seed| keywords(&random_terms(term_count, seed)));
    let alive = matching(90);
    let sources = columns.each_ref().map(|column| (Some(column), &alive));
    let bencher = bencher.counter(ItemsCount::new(2 * DOCS));
    bencher.bench_local(|| merge(black_box(&sources)));
}
