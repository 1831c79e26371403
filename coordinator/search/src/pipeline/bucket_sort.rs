//! Runs `bucket_sort`.

use std::cmp::Ordering;

use reckon_base::Result;
use reckon_query::request::pipeline::bucket_sort::BucketSort;
use reckon_query::request::sort::Direction;
use serde_json::{Number, Value};

use super::path;
use crate::response::{Bucket, Member};

pub fn run(request: &BucketSort, buckets: &mut Vec<Bucket>) -> Result<()> {
    let mut rows = Vec::with_capacity(buckets.len());
    for bucket in std::mem::take(buckets) {
        let values = sort_values(request, &bucket)?;
        // A bucket is dropped only if all of its sort values are gaps.
        if values.is_empty() || values.iter().any(Option::is_some) {
            rows.push((values, bucket));
        }
    }
    rows.sort_by(|(a, _), (b, _)| compare_rows(request, a, b));
    let sorted = rows.into_iter().map(|(_, bucket)| bucket);
    buckets.extend(
        sorted
            .skip(request.from)
            .take(request.size.unwrap_or(usize::MAX)),
    );
    Ok(())
}

/// Returns the values by which a bucket is sorted. A gap, which is a value that the bucket lacks
/// and the `gap_policy` does not supply, is `None`.
fn sort_values(request: &BucketSort, bucket: &Bucket) -> Result<Vec<Option<Value>>> {
    let mut values = Vec::with_capacity(request.sort.len());
    for (path, _) in &request.sort {
        values.push(match (path.text.as_str(), bucket.members.get("key")) {
            ("_key", Some(Member::Json(key))) => Some(key.clone()),
            ("_key", _) => Some(bucket.label().into()),
            _ => Number::from_f64(path::read(bucket, path, request.gap_policy)?).map(Value::Number),
        });
    }
    Ok(values)
}

/// Compares the sort values of two buckets. Gaps come last in both directions.
fn compare_rows(request: &BucketSort, a: &[Option<Value>], b: &[Option<Value>]) -> Ordering {
    let columns = request.sort.iter().zip(a.iter().zip(b));
    first_difference(
        columns.map(|((_, direction), pair)| match (pair, direction) {
            ((Some(a), Some(b)), Direction::Ascending) => compare(a, b),
            ((Some(a), Some(b)), Direction::Descending) => compare(b, a),
            ((a, b), _) => a.is_none().cmp(&b.is_none()),
        }),
    )
}

/// Compares two sort values. The keys of `multi_terms` and `composite` are compared part by part.
fn compare(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => {
            first_difference(a.iter().zip(b).map(|(a, b)| compare(a, b)))
        }
        (Value::Object(a), Value::Object(b)) => {
            first_difference(a.values().zip(b.values()).map(|(a, b)| compare(a, b)))
        }
        _ => sort_key(a)
            .partial_cmp(&sort_key(b))
            .unwrap_or(Ordering::Equal),
    }
}

/// Returns a tuple that sorts as the JSON value should. The `i128` distinguishes large integers
/// that round to the same double.
fn sort_key(value: &Value) -> (Option<&str>, Option<f64>, Option<i128>, Option<bool>) {
    let integer = value.as_number().and_then(Number::as_i128);
    (value.as_str(), value.as_f64(), integer, value.as_bool())
}

fn first_difference(mut orders: impl Iterator<Item = Ordering>) -> Ordering {
    orders
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}
