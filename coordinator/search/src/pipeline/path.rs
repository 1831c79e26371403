//! Follows a `buckets_path` through answers.

use reckon_base::{Error, Result, json};
use reckon_query::request::aggregation::metric::read_json_number;
use reckon_query::request::pipeline::GapPolicy;
use reckon_query::request::pipeline::path::{BucketsPath, key_in};
use serde_json::Value;

use crate::response::{Answer, Body, Bucket, BucketList, HitList, Member, MetricResult};

/// Returns the number at the end of a path. If the bucket is a gap, because it is empty or has no
/// such number, `policy` decides the result. NaN means that the bucket is to be skipped.
pub fn read(bucket: &Bucket, path: &BucketsPath, policy: GapPolicy) -> Result<f64> {
    let value = look_up(bucket, path, policy)?;
    Ok(value.unwrap_or_else(|| policy.fill(f64::NAN, false)))
}

/// Like [`read`], but returns `None` if the bucket does not have the answer that the path names.
pub fn look_up(bucket: &Bucket, path: &BucketsPath, policy: GapPolicy) -> Result<Option<f64>> {
    resolve(bucket, &path.elements, policy).map_err(|cause| refusal(path, &cause))
}

/// Reads a path that leads through a list of buckets. For `months>sales`, it returns each bucket of
/// `months` with its value of `sales`. Buckets that the gap policy skips are left out.
pub fn read_list<'a>(
    parent: &'a Bucket,
    path: &'a BucketsPath,
    policy: GapPolicy,
) -> Result<Vec<(&'a Bucket, f64)>> {
    let Some((answer, property, rest)) = descend(parent, &path.elements) else {
        return Ok(Vec::new());
    };
    let Body::Buckets(list) = &answer.body else {
        return Err(refusal(path, "it leads through no list of buckets"));
    };
    let property = property.map(str::to_owned);
    let rest: Vec<String> = property.into_iter().chain(rest.iter().cloned()).collect();
    let mut values = Vec::with_capacity(list.buckets.len());
    for bucket in &list.buckets {
        let value = resolve(bucket, &rest, policy).map_err(|cause| refusal(path, &cause))?;
        values.extend(
            value
                .filter(|value| !value.is_nan())
                .map(|value| (bucket, value)),
        );
    }
    Ok(values)
}

/// Returns the answer at the end of a path, if the bucket has it.
pub fn answer<'a>(bucket: &'a Bucket, path: &'a BucketsPath) -> Option<&'a Answer> {
    descend(bucket, &path.elements).map(|(answer, ..)| answer)
}

/// Returns a bucket's key as a number, or NaN if the key is not numeric.
pub fn numeric_key(bucket: &Bucket) -> f64 {
    key_number(bucket).unwrap_or(f64::NAN)
}

fn refusal(path: &BucketsPath, cause: &str) -> Error {
    Error::illegal_argument(format!("cannot follow the path [{}]: {cause}", path.text))
}

fn resolve(bucket: &Bucket, elements: &[String], policy: GapPolicy) -> Result<Option<f64>, String> {
    let is_of_empty_bucket =
        bucket.doc_count == 0 && !matches!(elements, [only] if only == "_count");
    Ok(follow(bucket, elements)?.map(|value| policy.fill(value, is_of_empty_bucket)))
}

/// Follows a path for as long as each element leads into exactly one bucket, as the name of a
/// `filter` or `types['hat']` does. Returns the answer at which it stops, the property that the
/// path selects from that answer (the `avg` of `price.avg`), and the rest of the path.
fn descend<'a>(
    bucket: &'a Bucket,
    elements: &'a [String],
) -> Option<(&'a Answer, Option<&'a str>, &'a [String])> {
    let (element, rest) = elements.split_first()?;
    let (answer, property) = child(bucket, element)?;
    match (&answer.body, property.map(key_in)) {
        (Body::Single(inner), None) => descend(inner, rest),
        (Body::Buckets(list), Some(Some(key))) => descend(pick(list, key)?, rest),
        (Body::Metric(_) | Body::Hits(_) | Body::Single(_) | Body::Buckets(_), _) => {
            Some((answer, property, rest))
        }
    }
}

fn pick<'a>(list: &'a BucketList, key: &str) -> Option<&'a Bucket> {
    list.buckets.iter().find(|bucket| bucket.label() == key)
}

/// Returns the sub-aggregation that one element of a path names, and the property that the element
/// selects, such as the `avg` of `price.avg`. A name may contain dots, so the longest match wins.
fn child<'a>(bucket: &'a Bucket, element: &'a str) -> Option<(&'a Answer, Option<&'a str>)> {
    let named =
        |answer: &'a Answer| Some((answer, BucketsPath::property_of(element, &answer.name)?));
    bucket
        .children
        .iter()
        .filter_map(named)
        .max_by_key(|(answer, _)| answer.name.len())
}

/// Returns the number at the end of a path, or `None` if the bucket does not have the answer that
/// the path names. For example, the first bucket of a histogram has no derivative.
fn follow(bucket: &Bucket, elements: &[String]) -> Result<Option<f64>, String> {
    let Some((element, rest)) = elements.split_first() else {
        return Err("it ends at a bucket; add a metric or [_count]".to_owned());
    };
    let Some((answer, property)) = child(bucket, element) else {
        return match element.as_str() {
            "_count" => Ok(Some(bucket.doc_count as f64)),
            "_key" => key_number(bucket).map(Some),
            _ => Ok(None),
        };
    };
    let name = &answer.name;
    match (&answer.body, property, rest) {
        (Body::Metric(result), property, []) => metric(name, result, property).map(Some),
        (Body::Hits(list), Some(property), []) => top_hit(list, property).map(Some),
        (Body::Single(inner), None | Some("_count" | "doc_count"), []) => {
            Ok(Some(inner.doc_count as f64))
        }
        (Body::Single(inner), None, rest) => follow(inner, rest),
        (Body::Single(inner), Some(child), []) => follow(inner, &[child.to_owned()]),
        (Body::Buckets(list), Some("_bucket_count"), []) => Ok(Some(list.buckets.len() as f64)),
        (Body::Buckets(list), None, [only]) if only == "_bucket_count" => {
            Ok(Some(list.buckets.len() as f64))
        }
        (Body::Buckets(list), property, rest) => match property.and_then(key_in) {
            Some(key) => pick(list, key).map_or(Ok(None), |bucket| follow(bucket, rest)),
            None => Err(format!(
                "[{name}] has several buckets; pick one, as in [{name}['key']]"
            )),
        },
        (Body::Hits(_), ..) => Err(format!(
            "[{name}] needs [_source.FIELD], [_sort] or [_score] in brackets"
        )),
        (Body::Metric(_) | Body::Single(_), ..) => Err(format!("nothing lies under [{element}]")),
    }
}

fn metric(name: &str, result: &MetricResult, property: Option<&str>) -> Result<f64, String> {
    if property.is_none() && result.entry("value").is_none() {
        return Err(format!(
            "[{name}] has several values; name one, as in [{name}.max]"
        ));
    }
    result.number(property.unwrap_or("value"))
}

fn key_number(bucket: &Bucket) -> Result<f64, String> {
    match bucket.members.get("key") {
        Some(Member::Json(key)) => read_json_number("key", key),
        Some(Member::Label(key)) => read_json_number("key", &key.as_str().into()),
        Some(Member::Number(_) | Member::DocCount(_)) | None => {
            Err("there is no value [key]".to_owned())
        }
    }
}

fn top_hit(list: &HitList, property: &str) -> Result<f64, String> {
    let hit = match list.hits.as_slice() {
        [] => return Ok(f64::NAN),
        [only] => only,
        _ => return Err("a [top_hits] in a path must have [size] 1".to_owned()),
    };
    match (property, property.strip_prefix("_source.")) {
        ("_score", _) => Ok(hit.score.map_or(f64::NAN, f64::from)),
        ("_sort", _) => read_json_number(property, hit.sort.first().unwrap_or(&Value::Null)),
        (_, Some(field)) => {
            let source = hit.document.source.as_deref().unwrap_or(b"{}");
            let source = json::parse(source).map_err(|error| error.to_string())?;
            let nested = || {
                field
                    .split('.')
                    .try_fold(&source, |value, key| value.get(key))
            };
            read_json_number(
                property,
                source.get(field).or_else(nested).unwrap_or(&Value::Null),
            )
        }
        _ => Err(format!(
            "a hit has no value [{property}]; it has [_source.FIELD], [_sort] and [_score]"
        )),
    }
}
