//! Computes the correct answers by simple grouping and sorting in memory. They are returned as
//! expectations for `scenario::check`.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use serde_json::{Value, json};

use crate::payments::{Keyword, Payment, amount};
use crate::questions::{Filter, INNER_TOP, Order, PAGE, PERCENTS, Question, Shape, TOP};

/// Percentiles and cardinalities are estimates in every engine. These are the errors allowed.
const PERCENTILE_RANK_ERROR: f64 = 0.01;
const CARDINALITY_ERROR: f64 = 0.04;

type Rows<'a> = [&'a Payment];

pub fn expectation(question: &Question, filter: Filter, payments: &[Payment]) -> Value {
    let matches = payments.iter().filter(|payment| {
        payment.cents < filter.below_cents
            && question
                .word
                .is_none_or(|word| payment.words().contains(&word))
    });
    let rows: Vec<_> = matches.collect();
    let buckets = match question.shape {
        Shape::Collapse(keyword) => return collapse(&rows, keyword),
        Shape::Ranking(keyword, Order::Count) => by_count(&rows, keyword, TOP),
        Shape::Ranking(keyword, Order::Revenue) => by_revenue(&rows, keyword),
        Shape::Ranking(keyword, Order::AverageWait) => by_average_wait(&rows, keyword),
        Shape::RankingWithin { outer, inner } => within(
            &rows,
            outer,
            |rows| json!({"buckets": by_count(rows, inner, INNER_TOP)}),
        ),
        Shape::LargestWithin(outer) => within(&rows, outer, |rows| {
            hits(largest_first(rows).take(INNER_TOP))
        }),
        Shape::Timeline { interval } => timeline(&rows, interval),
        Shape::Percentiles(outer) => within(&rows, outer, percentiles),
        Shape::Distinct { outer, counted } => within(&rows, outer, |rows| distinct(rows, counted)),
        Shape::Pairs(first, second) => pairs(&rows, first, second),
    };
    json!({"aggregations": {"answer": {"buckets": buckets}}})
}

/// Groups the rows by key, and returns the groups in key order.
fn group<'a, K: Copy + Hash + Ord, I: IntoIterator<Item = K>>(
    rows: &Rows<'a>,
    keys: impl Fn(&'a Payment) -> I,
) -> Vec<(K, Vec<&'a Payment>)> {
    let mut groups = HashMap::<K, Vec<_>>::new();
    for &row in rows {
        for key in keys(row) {
            groups.entry(key).or_default().push(row);
        }
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_unstable_by_key(|(key, _)| *key);
    groups
}

/// Returns the `size` groups with the highest `sort_value`. Tied groups stay in key order.
fn best<'a>(
    rows: &Rows<'a>,
    keyword: Keyword,
    size: usize,
    sort_value: impl Fn(&Rows) -> u64,
) -> Vec<(String, Vec<&'a Payment>)> {
    let mut groups = group(rows, |row| keyword.of(row).iter().copied());
    groups.sort_by_cached_key(|(_, rows)| Reverse(sort_value(rows)));
    let winners = groups.into_iter().take(size);
    winners
        .map(|(key, rows)| (keyword.key(key), rows))
        .collect()
}

fn count(rows: &Rows) -> u64 {
    rows.len() as u64
}

fn cents(rows: &Rows) -> u64 {
    rows.iter().map(|row| u64::from(row.cents)).sum()
}

fn revenue(rows: &Rows) -> Value {
    json!({"value": amount(cents(rows))})
}

fn average_wait(rows: &Rows) -> f64 {
    rows.iter().map(|row| f64::from(row.wait)).sum::<f64>() / rows.len() as f64
}

fn bucket(key: impl Into<Value>, rows: &Rows, inner: Value) -> Value {
    json!({"key": key.into(), "doc_count": rows.len(), "inner": inner})
}

fn plain_bucket(key: impl Into<Value>, rows: &Rows) -> Value {
    json!({"key": key.into(), "doc_count": rows.len()})
}

fn by_count(rows: &Rows, keyword: Keyword, size: usize) -> Value {
    let winners = best(rows, keyword, size, count).into_iter();
    winners
        .map(|(key, rows)| plain_bucket(key, &rows))
        .collect()
}

fn by_revenue(rows: &Rows, keyword: Keyword) -> Value {
    let leaders = best(rows, keyword, TOP + 1, cents);
    let buckets = leaders.iter().take(TOP).map(|(key, rows)| {
        let total = cents(rows);
        let equals = leaders.iter().filter(|(_, other)| cents(other) == total);
        // Two floating-point sums of the same number of cents may be rounded differently, so tied
        // keys may come in either order. Only their revenue is checked.
        if equals.count() > 1 {
            json!({"inner": revenue(rows)})
        } else {
            bucket(key.as_str(), rows, revenue(rows))
        }
    });
    buckets.collect()
}

fn by_average_wait(rows: &Rows, keyword: Keyword) -> Value {
    // Positive floating-point numbers have the same order as their bit patterns.
    let winners = best(rows, keyword, TOP, |rows| average_wait(rows).to_bits()).into_iter();
    winners
        .map(|(key, rows)| bucket(key, &rows, json!({"value": average_wait(&rows)})))
        .collect()
}

fn within(rows: &Rows, outer: Keyword, inner: impl Fn(&Rows) -> Value) -> Value {
    let winners = best(rows, outer, TOP, count).into_iter();
    winners
        .map(|(key, rows)| bucket(key, &rows, inner(&rows)))
        .collect()
}

fn largest_first<'a>(rows: &Rows<'a>) -> impl Iterator<Item = &'a Payment> {
    let mut rows = rows.to_vec();
    rows.sort_by_cached_key(|row| (Reverse(row.cents), row.time));
    rows.into_iter()
}

fn hits<'a>(rows: impl Iterator<Item = &'a Payment>) -> Value {
    let hits = rows.map(|row| json!({"_id": row.id.to_string(), "_source": {"time": row.time}}));
    json!({"hits": {"hits": hits.collect::<Value>()}})
}

fn collapse(rows: &Rows, keyword: Keyword) -> Value {
    let mut seen = HashSet::new();
    hits(
        largest_first(rows)
            .filter(|row| seen.insert(keyword.of(row)))
            .take(TOP),
    )
}

fn timeline(rows: &Rows, interval: u64) -> Value {
    let groups = group(rows, |row| [row.time - row.time % interval]).into_iter();
    groups
        .map(|(start, rows)| bucket(start, &rows, revenue(&rows)))
        .collect()
}

fn percentiles(rows: &Rows) -> Value {
    let mut sorted: Vec<_> = rows.iter().map(|row| row.cents).collect();
    sorted.sort_unstable();
    let last = (sorted.len() - 1) as f64;
    let at = |rank: f64| amount(sorted[rank.clamp(0.0, last) as usize].into());
    // The rank may be off by one more position, because engines interpolate between neighbouring
    // values in different ways.
    let slack = PERCENTILE_RANK_ERROR * last + 1.0;
    let values = PERCENTS.map(|percent| {
        let rank = percent / 100.0 * last;
        let (low, high) = (at((rank - slack).floor()), at((rank + slack).ceil()));
        json!({"value": near(low.midpoint(high), (high - low) / 2.0 + 0.005)})
    });
    json!({"values": values})
}

fn distinct(rows: &Rows, counted: Keyword) -> Value {
    let values: HashSet<_> = rows.iter().flat_map(|row| counted.of(row)).collect();
    let exact = values.len() as f64;
    json!({"value": near(exact, exact * CARDINALITY_ERROR)})
}

fn near(centre: f64, within: f64) -> Value {
    json!({"$near": centre, "$within": within})
}

fn pairs(rows: &Rows, first: Keyword, second: Keyword) -> Value {
    let groups = group(rows, |row| [(first.of(row)[0], second.of(row)[0])]);
    let page = groups.into_iter().take(PAGE).map(|((left, right), rows)| {
        plain_bucket(
            json!({"first": first.key(left), "second": second.key(right)}),
            &rows,
        )
    });
    page.collect()
}
