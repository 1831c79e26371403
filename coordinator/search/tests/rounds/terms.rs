//! Compares `terms` rankings with the answer that sorting all groups of all documents gives.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use fastrand::Rng;
use reckon_base::{ErrorKind, Result};
use reckon_coordinator_search::response::{Answer, Body, Bucket, Member};
use reckon_coordinator_search::{GroupSink, export};
use serde_json::{Value, json};

use crate::cluster::Cluster;
use crate::documents::{Document, group_by, pick};

const METRICS: [&str; 5] = ["sum", "min", "max", "avg", "value_count"];

/// One `terms` aggregation. Its sub-aggregations are named after the metrics that they compute.
#[derive(Debug)]
pub struct TermsCase {
    field: &'static str,
    /// The criteria of the order, each with `true` if it descends.
    order: Vec<(&'static str, bool)>,
    size: usize,
    from: usize,
    min_doc_count: usize,
    /// If set, `having` keeps the groups whose `sum` is at least this.
    min_sum: Option<i64>,
    counts_buckets: bool,
    inner: Option<Box<TermsCase>>,
}

/// The parts of an answer that the tests compare.
#[derive(Debug, PartialEq)]
struct Ranking {
    groups: Vec<Group>,
    other_doc_count: u64,
    total_buckets: Option<u64>,
}

#[derive(Debug, PartialEq)]
struct Group {
    key: String,
    doc_count: u64,
    sum: f64,
    inner: Option<Ranking>,
}

impl TermsCase {
    fn by(criterion: &'static str, descends: bool) -> Self {
        Self {
            field: "tea",
            order: vec![(criterion, descends)],
            size: 3,
            from: 0,
            min_doc_count: 1,
            min_sum: None,
            counts_buckets: false,
            inner: None,
        }
    }

    /// Returns a case with a random order and random options, and no ranking inside it.
    fn random(rng: &mut Rng, field: &'static str) -> Self {
        let criteria = [&["_count", "_key"][..], &METRICS].concat();
        let criterion_count = pick(rng, &[1, 1, 2]);
        Self {
            field,
            order: (0..criterion_count)
                .map(|_| (pick(rng, &criteria), rng.bool()))
                .collect(),
            size: pick(rng, &[1, 2, 5]),
            from: pick(rng, &[0, 0, 0, 3]),
            min_doc_count: pick(rng, &[1, 1, 1, 3]),
            min_sum: (rng.u8(..8) == 0).then(|| rng.i64(-20..20)),
            counts_buckets: rng.u8(..8) == 0,
            inner: None,
        }
    }

    pub fn random_nested(rng: &mut Rng) -> Self {
        Self {
            inner: Some(Box::new(Self::random(rng, "tea"))),
            ..Self::random(rng, "town")
        }
    }

    pub fn body(&self) -> Value {
        json!({"size": 0, "profile": true, "aggs": {"top": self.to_json()}})
    }

    fn to_json(&self) -> Value {
        let criterion =
            |&(name, descends): &(&str, bool)| json!({name: if descends { "desc" } else { "asc" }});
        let mut json = json!({"terms": {
            "field": self.field,
            "order": self.order.iter().map(criterion).collect::<Value>(),
            "size": self.size,
            "from": self.from,
            "min_doc_count": self.min_doc_count,
            "count_buckets": self.counts_buckets,
        }});
        if let Some(min_sum) = self.min_sum {
            let script = format!("params.sum >= {min_sum}");
            json["terms"]["having"] = json!({"buckets_path": {"sum": "sum"}, "script": script});
        }
        for metric in METRICS {
            json["aggs"][metric] = json!({metric: {"field": "price"}});
        }
        if let Some(inner) = &self.inner {
            json["aggs"]["inner"] = inner.to_json();
        }
        json
    }

    fn expected(&self, documents: &[&Document]) -> Ranking {
        let mut groups: Vec<_> = group_by(self.field, documents.iter().copied())
            .into_iter()
            .collect();
        groups.retain(|(_, members)| {
            members.len() >= self.min_doc_count
                && self
                    .min_sum
                    .is_none_or(|min_sum| value_of("sum", members) >= min_sum as f64)
        });
        // The sort is stable, so groups that tie stay in key order.
        groups.sort_by(|a, b| self.compare(a, b));
        let to_group = |(key, members): &(&str, Vec<&Document>)| Group {
            key: (*key).to_owned(),
            doc_count: members.len() as u64,
            sum: value_of("sum", members),
            inner: self.inner.as_ref().map(|inner| inner.expected(members)),
        };
        let page: Vec<_> = groups
            .iter()
            .skip(self.from)
            .take(self.size)
            .map(to_group)
            .collect();
        let shown: u64 = page.iter().map(|group| group.doc_count).sum();
        Ranking {
            groups: page,
            other_doc_count: documents.len() as u64 - shown,
            total_buckets: self.counts_buckets.then_some(groups.len() as u64),
        }
    }

    fn compare(&self, a: &(&str, Vec<&Document>), b: &(&str, Vec<&Document>)) -> Ordering {
        let by_criterion = |&(criterion, descends): &(&str, bool)| {
            let directed = |ordering: Ordering| {
                if descends {
                    ordering.reverse()
                } else {
                    ordering
                }
            };
            if criterion == "_key" {
                return directed(a.0.cmp(b.0));
            }
            let (a, b) = (value_of(criterion, &a.1), value_of(criterion, &b.1));
            // A group without an average comes last in both directions.
            a.partial_cmp(&b)
                .map_or(a.is_nan().cmp(&b.is_nan()), directed)
        };
        let mut orderings = self.order.iter().map(by_criterion);
        orderings
            .find(|ordering| ordering.is_ne())
            .unwrap_or(Ordering::Equal)
    }

    /// Checks the search against the expected answer. Returns the strategies that the search used.
    fn check(&self, cluster: &Cluster, seed: u64) -> Vec<&'static str> {
        let response = cluster.search(&self.body());
        let expected = self.expected(&cluster.documents());
        assert_eq!(
            read(&response.aggregations[0]),
            expected,
            "seed {seed}: {self:?}"
        );
        let rankings = response.profile.unwrap().rankings;
        rankings
            .iter()
            .map(|ranking| ranking.strategy.name())
            .collect()
    }
}

fn value_of(criterion: &str, documents: &[&Document]) -> f64 {
    let prices = || documents.iter().filter_map(|each| Some(each.price? as f64));
    match criterion {
        "_count" => documents.len() as f64,
        "value_count" => prices().count() as f64,
        "sum" => prices().sum(),
        "avg" => prices().sum::<f64>() / prices().count() as f64,
        "min" => prices().fold(f64::INFINITY, f64::min),
        "max" => prices().fold(f64::NEG_INFINITY, f64::max),
        _ => panic!("[{criterion}] is not a number"),
    }
}

fn read(answer: &Answer) -> Ranking {
    let Body::Buckets(list) = &answer.body else {
        panic!("[{}] has no buckets", answer.name);
    };
    let number = |name| match list.members.get(name)? {
        Member::DocCount(count) => Some(*count),
        Member::Json(value) => value.as_u64(),
        _ => None,
    };
    assert_eq!(number("doc_count_error_upper_bound"), Some(0));
    Ranking {
        groups: list.buckets.iter().map(read_group).collect(),
        other_doc_count: number("sum_other_doc_count").unwrap(),
        total_buckets: number("total_buckets"),
    }
}

fn read_group(bucket: &Bucket) -> Group {
    let child = |name| bucket.children.iter().find(|child| child.name == name);
    let Body::Metric(sum) = &child("sum").unwrap().body else {
        panic!("[sum] is not a metric");
    };
    Group {
        key: bucket.label().into_owned(),
        doc_count: bucket.doc_count,
        sum: sum.number("value").unwrap(),
        inner: child("inner").map(read),
    }
}

/// Checks one random case for each seed. Returns all strategies that the searches used.
fn check_seeds(seeds: u64, case: impl Fn(&mut Rng) -> TermsCase) -> BTreeSet<&'static str> {
    let check = |seed| {
        let mut rng = Rng::with_seed(seed);
        let cluster = Cluster::random(&mut rng, 150);
        case(&mut rng).check(&cluster, seed)
    };
    (0..seeds).flat_map(check).collect()
}

#[test]
fn each_count_and_metric_ranks_exactly_in_both_directions() {
    for criterion in METRICS.into_iter().chain(["_count"]) {
        for descends in [false, true] {
            let strategies = check_seeds(20, |_| TermsCase::by(criterion, descends));
            assert!(strategies.contains("bounds"), "{criterion}: {strategies:?}");
        }
    }
}

#[test]
fn any_mix_of_order_paging_and_having_ranks_exactly() {
    let strategies = check_seeds(250, |rng| TermsCase::random(rng, "tea"));
    assert_eq!(
        strategies,
        ["all_keys", "bounds", "first_round", "stream"].into()
    );
}

#[test]
fn a_ranking_inside_a_ranking_is_exact_in_every_parent_bucket() {
    let strategies = check_seeds(150, TermsCase::random_nested);
    assert_eq!(
        strategies,
        ["all_keys", "bounds", "first_round", "stream"].into()
    );
}

/// Returns shards that each hold the same teas, in one document each.
fn identical_shards(shard_count: usize, teas: impl Iterator<Item = String>) -> Cluster {
    let document = |tea| Document {
        tea,
        ..Document::default()
    };
    Cluster::new(vec![teas.map(document).collect(); shard_count])
}

#[test]
fn a_scan_takes_over_when_ties_defeat_the_bounds() {
    let mut cluster = identical_shards(3, (0..100).map(|tea| format!("tea{tea}")));
    let case = TermsCase::by("_count", true);
    assert_eq!(case.check(&cluster, 0), ["bounds"]);
    cluster.list_lengths.later = Some(20);
    assert_eq!(case.check(&cluster, 0), ["stream"]);
}

#[test]
fn a_ranking_that_would_move_too_many_keys_is_refused() {
    let cluster = identical_shards(3, (0..100).map(|tea| format!("tea{tea}")));
    let mut plan = cluster.plan(&TermsCase::by("_count", true).body());
    plan.settings.max_keys_moved = 200;
    let error = cluster.run(&plan, &mut |_, _| {}).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::TooManyKeys);
}

#[test]
fn rare_terms_finds_exactly_the_keys_that_are_rare_overall() {
    for seed in 0..40 {
        let cluster = Cluster::random(&mut Rng::with_seed(seed), 100);
        let rare_terms = json!({"rare_terms": {"field": "tea", "max_doc_count": 2}});
        let response = cluster.search(&json!({"size": 0, "aggs": {"rare": rare_terms}}));
        let Body::Buckets(list) = &response.aggregations[0].body else {
            panic!("[rare] has no buckets");
        };
        let found = list
            .buckets
            .iter()
            .map(|bucket| (bucket.doc_count, bucket.label().into_owned()));
        let groups = group_by("tea", cluster.documents()).into_iter();
        let all = groups.map(|(tea, members)| (members.len() as u64, tea.to_owned()));
        let rare: BTreeSet<_> = all.filter(|(count, _)| *count <= 2).collect();
        assert_eq!(Vec::from_iter(found), Vec::from_iter(rare), "seed {seed}");
    }
}

#[derive(Default)]
struct ExportedGroups {
    groups: Vec<Group>,
    batch_count: usize,
}

impl GroupSink for ExportedGroups {
    fn begin(&mut self, key_names: Vec<String>, _empty_group: &Bucket) -> Result<()> {
        assert_eq!(key_names, ["tea"]);
        Ok(())
    }

    fn write(&mut self, groups: &[Bucket]) -> Result<()> {
        self.groups.extend(groups.iter().map(read_group));
        self.batch_count += 1;
        Ok(())
    }
}

#[test]
fn an_export_merges_many_pages_into_every_group_in_key_order() {
    // Long keys keep the pages at their smallest size, so a few hundred keys fill several pages.
    let padding = "x".repeat(20_000);
    let mut rng = Rng::with_seed(1);
    let mut shard = |size| {
        let document = |_| Document {
            tea: format!("{}{padding}", rng.u32(..600)),
            price: Some(rng.i64(0..10)),
            ..Document::default()
        };
        (0..size).map(document).collect()
    };
    let cluster = Cluster::new([400, 30, 0, 250].map(&mut shard).into());
    let case = TermsCase {
        size: 600,
        ..TermsCase::by("_key", false)
    };
    let plan = cluster.plan(&case.body());
    let mut exported = ExportedGroups::default();
    export(
        &plan,
        &mut cluster.transport(&plan, &mut |_, _| {}),
        &mut exported,
    )
    .unwrap();
    assert!(exported.batch_count > 3, "{} batches", exported.batch_count);
    // `assert_eq` would print megabytes of keys.
    assert!(exported.groups == case.expected(&cluster.documents()).groups);
}
