//! Computes the correct answer to a search in the simplest way, from documents in memory.
//!
//! The model reads the request's JSON and shares no code with Reckon. To cover a new aggregation,
//! add a match arm to [`Model::aggregate`]. To cover a new option of a ranking, add a step to
//! [`Model::ranking`].

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::corpus::{Document, field};
use super::value::{Scalar, entries, first_entry, items, text};

type Documents<'a> = [&'a Document];
/// A bucket's key, with one value for each source. `None` occurs only in the missing bucket of a
/// `composite` aggregation.
type Key = Vec<Option<Scalar>>;
type Groups<'a> = BTreeMap<Key, Vec<&'a Document>>;

pub struct Model<'a> {
    all: Vec<&'a Document>,
}

/// A bucket that competes in a ranking.
struct Candidate<'a> {
    key: Key,
    documents: Vec<&'a Document>,
    /// The bucket's sort value for each criterion of the order.
    sort_values: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(documents: &'a [Document]) -> Self {
        Self {
            all: documents.iter().collect(),
        }
    }

    pub fn search(&self, request: &Value) -> Value {
        let documents = matching(&request["query"], &self.all);
        json!({
            "_shards": {"failed": 0},
            "hits": {"total": {"value": documents.len()}},
            "aggregations": self.children(request, &documents),
        })
    }

    fn children(&self, parent: &Value, documents: &Documents<'a>) -> Value {
        let answer = |(name, child)| (name, self.aggregate(child, documents));
        entries(&parent["aggs"]).map(answer).collect()
    }

    fn bucket(&self, aggregation: &Value, documents: &Documents<'a>) -> Value {
        let mut bucket = self.children(aggregation, documents);
        bucket["doc_count"] = json!(documents.len());
        bucket
    }

    fn aggregate(&self, aggregation: &Value, documents: &Documents<'a>) -> Value {
        let (kind, body) = first_entry(aggregation);
        let shown = |name| match statistic(name, body, documents) {
            count if matches!(name, "count" | "value_count" | "cardinality") => json!(count as u64),
            // Infinities and NaN become null.
            number => json!(number),
        };
        match kind {
            "terms" | "multi_terms" => self.ranking(aggregation, documents),
            "rare_terms" => self.rare_terms(aggregation, documents),
            "composite" => self.composite(aggregation, documents),
            "filter" => self.bucket(aggregation, &matching(body, documents)),
            "top_hits" => top_hits(body, documents),
            "top_metrics" => {
                let rows = best(body, documents).into_iter();
                let rows = rows.map(|hit| json!({"metrics": {"serial": hit.serial}}));
                json!({"top": rows.collect::<Value>()})
            }
            "bucket_script" if documents.is_empty() => json!("$absent"),
            "bucket_script" => json!({"value": ratio(documents)}),
            "stats" => {
                let names = ["count", "min", "max", "avg", "sum"];
                names.into_iter().map(|name| (name, shown(name))).collect()
            }
            _ => json!({"value": shown(kind)}),
        }
    }

    fn ranking(&self, aggregation: &Value, documents: &Documents<'a>) -> Value {
        let (_, body) = first_entry(aggregation);
        let min_doc_count = count_or(&body["min_doc_count"], 1);
        let mut groups = terms(body, documents);
        if min_doc_count == 0 {
            for key in terms(body, &self.all).into_keys() {
                groups.entry(key).or_default();
            }
        }
        let total: usize = groups.values().map(Vec::len).sum();
        groups.retain(|_, documents| documents.len() >= min_doc_count);

        if let Some(having) = body.get("having") {
            groups.retain(|_, documents| passes(having, aggregation, documents));
        }
        let group_count = groups.len();

        let mut winners = ranked(aggregation, groups);
        winners.drain(..count_or(&body["from"], 0).min(group_count));
        winners.truncate(count_or(&body["size"], 10));
        let shown: usize = winners.iter().map(|winner| winner.documents.len()).sum();
        let bucket =
            |winner: &Candidate<'a>| self.term(aggregation, &winner.key, &winner.documents);
        let if_asked = |option: &str, answer: &dyn Fn() -> Value| match body[option] == true {
            true => answer(),
            false => json!("$absent"),
        };
        let other = || self.bucket(aggregation, &left_over(body, documents, &winners));
        json!({
            "total_buckets": if_asked("count_buckets", &|| json!(group_count)),
            "other": if_asked("other_bucket", &other),
            "doc_count_error_upper_bound": 0,
            "sum_other_doc_count": total - shown,
            "buckets": winners.iter().map(bucket).collect::<Value>(),
        })
    }

    fn rare_terms(&self, aggregation: &Value, documents: &Documents<'a>) -> Value {
        let (_, body) = first_entry(aggregation);
        let mut groups = Vec::from_iter(terms(body, documents));
        groups.retain(|(_, documents)| documents.len() <= count_or(&body["max_doc_count"], 1));
        groups.sort_by_key(|(_, documents)| documents.len());
        let buckets = groups
            .iter()
            .map(|(key, documents)| self.term(aggregation, key, documents));
        json!({"buckets": buckets.collect::<Value>()})
    }

    fn term(&self, aggregation: &Value, key: &Key, documents: &Documents<'a>) -> Value {
        let mut bucket = self.bucket(aggregation, documents);
        bucket["key"] = match key.as_slice() {
            [Some(only)] => only.terms_key(),
            parts => parts.iter().flatten().map(Scalar::to_json).collect(),
        };
        bucket
    }

    fn composite(&self, aggregation: &Value, documents: &Documents<'a>) -> Value {
        let (_, body) = first_entry(aggregation);
        let named = items(&body["sources"]).iter().map(first_entry);
        let (names, sources): (Vec<_>, Vec<_>) =
            named.map(|(name, source)| (name, &source["terms"])).unzip();
        let compare = |a: &Key, b: &Key| {
            let places = sources.iter().zip(a.iter().zip(b));
            let orderings = places.map(|(source, (a, b))| directed(a.cmp(b), &source["order"]));
            orderings.fold(Ordering::Equal, Ordering::then)
        };
        let mut groups = Vec::from_iter(group(&sources, documents));
        if let Some(after) = body.get("after") {
            let part = |(name, source): (&&str, &&Value)| Some(read(source, &after[*name]));
            let after: Key = names.iter().zip(&sources).map(part).collect();
            groups.retain(|(key, _)| compare(key, &after).is_gt());
        }
        groups.sort_by(|(a, _), (b, _)| compare(a, b));
        groups.truncate(count_or(&body["size"], 10));

        let key_json = |key: &Key| -> Value {
            let parts = key
                .iter()
                .map(|part| part.as_ref().map(Scalar::composite_key));
            names.iter().copied().zip(parts).collect()
        };
        let buckets = groups.iter().map(|(key, documents)| {
            let mut bucket = self.bucket(aggregation, documents);
            bucket["key"] = key_json(key);
            bucket
        });
        json!({
            "after_key": groups.last().map_or(json!("$absent"), |(key, _)| key_json(key)),
            "buckets": buckets.collect::<Value>(),
        })
    }
}

fn count_or(option: &Value, default: usize) -> usize {
    option.as_u64().map_or(default, |count| count as usize)
}

fn directed(ordering: Ordering, direction: &Value) -> Ordering {
    if direction == "desc" {
        ordering.reverse()
    } else {
        ordering
    }
}

fn matching<'a>(query: &Value, documents: &Documents<'a>) -> Vec<&'a Document> {
    let all = documents.iter().copied();
    all.filter(|document| query.is_null() || is_match(query, document))
        .collect()
}

fn is_match(query: &Value, document: &Document) -> bool {
    let (kind, body) = first_entry(query);
    let (name, argument) = first_entry(body);
    let mut values = document.values(name).iter();
    match kind {
        "bool" => !is_match(argument, document),
        "exists" => !document.values(text(argument)).is_empty(),
        "term" => values.any(|value| value.to_json() == *argument),
        "range" => values.any(|value| Some(value.number()) >= argument["gte"].as_f64()),
        _ => panic!("the model has no query {kind}"),
    }
}

/// Parses a value from a request as the type of the source's field.
fn read(source: &Value, json: &Value) -> Scalar {
    (field(text(&source["field"])).value)(0).parse_same_type(json)
}

fn values(source: &Value, document: &Document) -> Vec<Scalar> {
    match (
        document.values(text(&source["field"])),
        source.get("missing"),
    ) {
        ([], Some(missing)) => vec![read(source, missing)],
        (values, _) => values.to_vec(),
    }
}

/// Puts each document under every distinct combination of its values.
fn group<'a>(sources: &[&Value], documents: &Documents<'a>) -> Groups<'a> {
    let mut groups = Groups::new();
    for document in documents {
        let mut keys = vec![Key::new()];
        for source in sources {
            let mut parts: Key = values(source, document).into_iter().map(Some).collect();
            parts.sort();
            parts.dedup();
            if parts.is_empty() && source["missing_bucket"] == true {
                parts.push(None);
            }
            let extend = |key: &Key| {
                let longer = parts.chunks(1).map(|part| [key, part].concat());
                longer.collect::<Vec<_>>()
            };
            keys = keys.iter().flat_map(extend).collect();
        }
        for key in keys {
            groups.entry(key).or_default().push(document);
        }
    }
    groups
}

/// Returns the groups of `terms`, `multi_terms` or `rare_terms` that pass `include` and `exclude`.
fn terms<'a>(body: &Value, documents: &Documents<'a>) -> Groups<'a> {
    let mut groups = group(&sources_of(body), documents);
    if let Some(set) = body.get("include") {
        groups.retain(|key, _| is_among(set, key));
    }
    if let Some(set) = body.get("exclude") {
        groups.retain(|key, _| !is_among(set, key));
    }
    groups
}

fn sources_of(body: &Value) -> Vec<&Value> {
    match body.get("terms") {
        Some(sources) => items(sources).iter().collect(),
        None => vec![body],
    }
}

/// Returns the documents of the `other` bucket. They have a key, but are in none of the returned
/// buckets.
fn left_over<'a>(
    body: &Value,
    documents: &Documents<'a>,
    winners: &[Candidate<'a>],
) -> Vec<&'a Document> {
    let shown = winners.iter().flat_map(|winner| &winner.documents);
    let shown: BTreeSet<_> = shown.map(|document| document.serial).collect();
    let sources = sources_of(body);
    let has_key = |document: &Document| {
        sources
            .iter()
            .all(|source| !values(source, document).is_empty())
    };
    let all = documents.iter().copied();
    all.filter(|document| has_key(document) && !shown.contains(&document.serial))
        .collect()
}

/// Evaluates `having`. Generated requests always use the condition `params.it >= params.least`,
/// which is false for an empty bucket or a missing value.
fn passes(having: &Value, parent: &Value, documents: &Documents<'_>) -> bool {
    let number = number_at(text(&having["buckets_path"]["it"]), parent, documents);
    !documents.is_empty()
        && number.is_finite()
        && Some(number) >= having["script"]["params"]["least"].as_f64()
}

/// Computes the total price divided by the document count. That is the only `bucket_script` in
/// generated requests.
fn ratio(documents: &Documents<'_>) -> f64 {
    statistic("sum", &json!({"field": "price"}), documents) / documents.len() as f64
}

/// True if `key` matches an `include` or `exclude` option. Generated patterns always have the form
/// `prefix.*`.
fn is_among(set: &Value, key: &Key) -> bool {
    let mut parts = key.iter().flatten().map(Scalar::to_json);
    parts.any(|part| match text(set).strip_suffix(".*") {
        Some(prefix) => text(&part).starts_with(prefix),
        None => items(set).contains(&part),
    })
}

fn ranked<'a>(aggregation: &Value, groups: Groups<'a>) -> Vec<Candidate<'a>> {
    let (_, body) = first_entry(aggregation);
    let usual = json!([{"_count": "desc"}]);
    let order = items(body.get("order").unwrap_or(&usual));
    let order: Vec<_> = order.iter().map(first_entry).collect();
    let candidate = |(key, documents): (Key, Vec<&'a Document>)| {
        let number = |(path, _): &(&str, _)| number_at(path, aggregation, &documents);
        Candidate {
            sort_values: order.iter().map(number).collect(),
            key,
            documents,
        }
    };
    let mut candidates: Vec<_> = groups.into_iter().map(candidate).collect();
    // The sort is stable, so ties stay in key order.
    candidates.sort_by(|a, b| {
        let by_criterion = |(place, (path, direction)): (usize, &(&str, &Value))| {
            let (ours, theirs) = (a.sort_values[place], b.sort_values[place]);
            match ours.partial_cmp(&theirs) {
                _ if *path == "_key" => directed(a.key.cmp(&b.key), direction),
                Some(ordering) => directed(ordering, direction),
                // The average of no values is NaN, which sorts last in both directions.
                None => ours.is_nan().cmp(&theirs.is_nan()),
            }
        };
        order
            .iter()
            .enumerate()
            .map(by_criterion)
            .fold(Ordering::Equal, Ordering::then)
    });
    candidates
}

/// Returns the number that `path` selects in one bucket of the aggregation `parent`. The bucket
/// holds `documents`, and `path` comes from an order or a pipeline.
fn number_at(path: &str, parent: &Value, documents: &Documents<'_>) -> f64 {
    if matches!(path, "_count" | "_key") {
        return documents.len() as f64;
    }
    let (step, rest) = path.split_once('>').unwrap_or((path, "_count"));
    let (name, property) = step.split_once(['.', '[']).unwrap_or((step, ""));
    let child = &parent["aggs"][name];
    match first_entry(child) {
        ("filter", query) => number_at(rest, child, &matching(query, documents)),
        ("bucket_script", _) => ratio(documents),
        // Generated paths into a hit always refer to its price.
        ("top_hits", body) => statistic("avg", &json!({"field": "price"}), &best(body, documents)),
        ("stats", body) => statistic(property, body, documents),
        (kind, body) => statistic(kind, body, documents),
    }
}

fn statistic(name: &str, source: &Value, documents: &Documents<'_>) -> f64 {
    let values = || {
        documents
            .iter()
            .flat_map(|document| values(source, document))
    };
    let numbers = || values().map(|value| value.number());
    match name {
        "cardinality" => BTreeSet::from_iter(values()).len() as f64,
        "count" | "value_count" => values().count() as f64,
        "min" => numbers().fold(f64::INFINITY, f64::min),
        "max" => numbers().fold(f64::NEG_INFINITY, f64::max),
        "sum" => numbers().sum(),
        "avg" => numbers().sum::<f64>() / numbers().count() as f64,
        _ => panic!("the model has no aggregation {name}"),
    }
}

/// Returns the requested page of hits. It can sort only by `serial` and by single-valued fields.
fn best<'a>(body: &Value, documents: &Documents<'a>) -> Vec<&'a Document> {
    let mut sorted = documents.to_vec();
    for (name, direction) in items(&body["sort"]).iter().rev().map(first_entry) {
        sorted.sort_by(|a, b| match name {
            "serial" => directed(a.serial.cmp(&b.serial), direction),
            _ => directed(a.values(name).cmp(b.values(name)), direction),
        });
    }
    let page = sorted
        .iter()
        .skip(count_or(&body["from"], 0))
        .take(count_or(&body["size"], 3));
    page.copied().collect()
}

fn top_hits(body: &Value, documents: &Documents<'_>) -> Value {
    let hits = best(body, documents)
        .into_iter()
        .map(|hit| json!({"_id": hit.serial.to_string(), "_source": {"serial": hit.serial}}));
    json!({"hits": {"total": {"value": documents.len()}, "hits": hits.collect::<Value>()}})
}
