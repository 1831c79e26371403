//! A shard that answers the coordinator's tasks in the simplest way, from a list of documents.
//!
//! It supports `terms` on a keyword, statistics of `price`, and a `collapse` whose sorts read `day`
//! and `cups`. It keeps nothing between rounds. Unlike a real shard, it cuts its lists short even
//! if it has few keys, so that small data needs a proof.

use std::collections::BTreeMap;

use reckon_messages::shard::rank_task::{Best, Page, Question};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{
    Choice, Fetched, FetchedHit, Partials, QueryResult, RankTask, Scope, Sums, task,
};
use reckon_query::partial::buckets::{self, Cut};
use reckon_query::partial::hits::{Address, Hit};
use reckon_query::partial::{self, Buckets, Hits, KeyList, Partial, PartialState, Stats, span};
use reckon_query::ranking::ranker_of;
use reckon_query::request::SearchRequest;
use reckon_query::request::aggregation::terms::Terms;
use reckon_query::request::aggregation::{Aggregation, AggregationKind};
use reckon_query::request::sort::{SortBy, SortKey};
use reckon_values::tuple;
use reckon_values::value::Scalar;

use crate::documents::{Document, group_by};

/// Overrides the number of keys that a shard lists for a `terms` aggregation.
#[derive(Clone, Copy, Default)]
pub struct ListLengths {
    pub first: Option<usize>,
    /// The most keys in each list after the first. The bounds of such short lists are still true,
    /// but rarely prove anything, so the coordinator falls back to a scan.
    pub later: Option<usize>,
}

pub struct ModelShard<'a> {
    pub shard_index: u32,
    pub documents: &'a [Document],
    pub request: &'a SearchRequest,
    pub list_lengths: ListLengths,
}

/// The documents of each parent bucket.
type Parents<'a> = Vec<Vec<&'a Document>>;

impl<'a> ModelShard<'a> {
    pub fn answer(&self, task: &task::Kind) -> Outcome {
        let partials = |partials| Outcome::Partials(Partials { partials });
        match task {
            task::Kind::Query(_) => {
                let hits = Hits {
                    ends: vec![0],
                    totals: vec![self.documents.len() as u64],
                    max_scores: vec![f32::NAN],
                    ..Hits::default()
                };
                let parents = self.parents(None);
                let aggregations = self.request.aggregations.iter();
                Outcome::Query(QueryResult {
                    hits: Some(hits.into_partial()),
                    aggregations: aggregations
                        .map(|each| self.collect(each, &parents))
                        .collect(),
                    terminated_early: false,
                })
            }
            task::Kind::Aggregate(task) => {
                let parents = self.parents(task.scope.as_ref());
                let collect = |id: &u32| self.collect(self.aggregation(*id), &parents);
                partials(task.aggregations.iter().map(collect).collect())
            }
            task::Kind::Rank(task) => partials(vec![self.rank(task).into_partial()]),
            task::Kind::Fetch(task) => {
                let fetch = |doc| FetchedHit {
                    id: format!("{}:{doc}", self.shard_index),
                    ..FetchedHit::default()
                };
                let hits = task.hits.iter().map(|hit| fetch(hit.doc)).collect();
                Outcome::Fetched(Fetched { hits })
            }
            _ => panic!("the model shard does not support {task:?}"),
        }
    }

    fn aggregation(&self, id: u32) -> &'a Aggregation {
        self.request.aggregation(id).unwrap()
    }

    fn parents(&self, scope: Option<&Scope>) -> Parents<'a> {
        let mut parents = vec![self.documents.iter().collect::<Vec<_>>()];
        for step in scope.map_or(&[][..], |scope| &scope.steps) {
            let field = field_of(terms_of(self.aggregation(step.aggregation)));
            let choice = step.choice.as_ref().unwrap();
            let mut chosen = Vec::new();
            for (parent, documents) in parents.into_iter().enumerate() {
                let groups = group_by(field, documents);
                for bucket in span(&choice.ends, parent) {
                    let key = String::from_utf8_lossy(choice.keys.key(bucket));
                    chosen.push(groups.get(key.as_ref()).cloned().unwrap_or_default());
                }
            }
            parents = chosen;
        }
        parents
    }

    /// Returns the first answer for an aggregation: its statistics, or its first lists.
    fn collect(&self, aggregation: &Aggregation, parents: &Parents<'_>) -> Partial {
        let AggregationKind::Terms(terms) = &aggregation.kind else {
            return price_stats(parents);
        };
        let size = terms.extensions.from + terms.size;
        let limit = match self.list_lengths.first {
            _ if terms.extensions.sees_every_key => 0,
            Some(limit) => limit,
            None => Terms::usual_shard_size(&terms.order, size),
        };
        let threshold = terms
            .max_doc_count
            .map_or(f64::NEG_INFINITY, |count| -(count as f64));
        let all = all_buckets(aggregation, parents);
        best_buckets(aggregation, &all, limit, |_| Some(threshold)).into_partial()
    }

    fn rank(&self, task: &RankTask) -> Buckets {
        let is_collapse = task.aggregation == SearchRequest::OWN_HITS;
        let all = match is_collapse {
            true => self.all_groups(),
            false => all_buckets(
                self.aggregation(task.aggregation),
                &self.parents(task.scope.as_ref()),
            ),
        };
        match task.question.as_ref().unwrap() {
            Question::Best(best) if is_collapse => self.best_groups(&all, best.limit as usize),
            Question::Best(Best {
                owners,
                floors,
                limit,
            }) => {
                let limit = self
                    .list_lengths
                    .later
                    .unwrap_or(usize::MAX)
                    .min(*limit as usize);
                let threshold = |parent| Some(floors[owners.binary_search(&(parent as u32)).ok()?]);
                best_buckets(self.aggregation(task.aggregation), &all, limit, threshold)
            }
            Question::LookUp(choice) => look_up(&all, choice),
            Question::Page(page) => next_page(&all, page),
        }
    }

    /// Returns every group of the `collapse`, each with its group head.
    fn all_groups(&self) -> Buckets {
        let request = &self.request.hits;
        let collapse = request.collapse.as_ref().unwrap();
        let sort_keys = || request.head_keys().iter().chain(&request.sort.keys);
        let groups = group_by(&collapse.field, self.documents);
        let mut all = Buckets {
            ends: vec![groups.len() as u32],
            ..Buckets::default()
        };
        let mut heads = Hits {
            limit: 1,
            ends: (1..=groups.len() as u32).collect(),
            totals: vec![1; groups.len()],
            max_scores: vec![f32::NAN; groups.len()],
            ..Hits::default()
        };
        for (group, documents) in groups {
            let place = collapse.place();
            all.keys
                .push_with(|key| place.write(Some(group.as_bytes()), key))
                .unwrap();
            all.counts.push(documents.len() as u64);
            let positions = documents
                .iter()
                .map(|each| (encode(sort_keys(), each), each.number));
            let (sort_key, doc) = positions.min().unwrap();
            let head = Hit {
                sort_key: &sort_key,
                address: Address {
                    slot: self.shard_index,
                    segment: 0,
                    doc,
                },
                score: f32::NAN,
                values: &[],
            };
            head.append_to(&mut heads).unwrap();
        }
        if request.compares_all_heads() {
            all.children.push(heads.into_partial());
        }
        all
    }

    fn best_groups(&self, all: &Buckets, limit: usize) -> Buckets {
        let request = &self.request.hits;
        let after = request.after.as_ref();
        let after = after.map(|after| tuple::encode(request.sort.places(), &after.values));
        let mut ranked = BTreeMap::new();
        for (&doc, group) in Hits::of(&all.children[0]).unwrap().docs.iter().zip(0..) {
            let sort_key = encode(&request.sort.keys, &self.documents[doc as usize]);
            if Some(&sort_key) > after.as_ref() {
                ranked.insert((sort_key, doc), group);
            }
        }
        let mut best: Vec<u32> = ranked.into_values().take(limit).collect();
        best.sort_unstable();
        buckets::keep(all, &best).unwrap()
    }
}

fn terms_of(aggregation: &Aggregation) -> &Terms {
    let AggregationKind::Terms(terms) = &aggregation.kind else {
        panic!("[{}] is not a terms aggregation", aggregation.name);
    };
    terms
}

fn field_of(terms: &Terms) -> &str {
    terms.sources[0].field.as_deref().unwrap()
}

/// Returns a document's sort key.
fn encode<'k>(keys: impl IntoIterator<Item = &'k SortKey>, document: &Document) -> Vec<u8> {
    let mut encoded = Vec::new();
    for key in keys {
        let is_by_day = matches!(&key.by, SortBy::Field(sort) if sort.field == "day");
        let value = if is_by_day {
            document.day
        } else {
            document.cups
        };
        key.place()
            .write_value(Some(&Scalar::Long(value)), &mut encoded);
    }
    encoded
}

fn price_stats(buckets: &Parents<'_>) -> Partial {
    let (mut stats, mut sums) = (Stats::default(), Sums::default());
    for documents in buckets {
        let prices = || documents.iter().filter_map(|each| Some(each.price? as f64));
        stats.counts.push(prices().count() as u64);
        stats.mins.push(prices().fold(f64::INFINITY, f64::min));
        stats.maxs.push(prices().fold(f64::NEG_INFINITY, f64::max));
        sums.rounded.push(prices().sum());
        sums.errors.push(0.0);
    }
    stats.sums = Some(sums);
    stats.into_partial()
}

/// Returns every bucket of a `terms` aggregation. Only the sub-aggregations that its `order` or
/// `having` reads are computed.
fn all_buckets(aggregation: &Aggregation, parents: &Parents<'_>) -> Buckets {
    let terms = terms_of(aggregation);
    let (mut all, mut members) = (Buckets::default(), Vec::new());
    for documents in parents {
        for (key, documents) in group_by(field_of(terms), documents.iter().copied()) {
            all.keys.push_key(key.as_bytes()).unwrap();
            all.counts.push(documents.len() as u64);
            members.push(documents);
        }
        all.ends.push(all.counts.len() as u32);
    }
    let child = |position| match terms.reads_child(position) {
        true => price_stats(&members),
        false => partial::deferred(),
    };
    all.children = (0..aggregation.children.len()).map(child).collect();
    all
}

/// Lists the best buckets of each parent bucket that has a threshold, with a bound on the rest.
fn best_buckets(
    aggregation: &Aggregation,
    all: &Buckets,
    limit: usize,
    threshold_of: impl Fn(usize) -> Option<f64>,
) -> Buckets {
    let order = &terms_of(aggregation).order;
    let (mut listed, mut cuts) = (Vec::new(), Vec::new());
    for parent in 0..all.ends.len() {
        let Some(threshold) = threshold_of(parent) else {
            cuts.push(Cut::on_shard(0, 0, None));
            continue;
        };
        let ranker = ranker_of(order, &aggregation.children, all, parent).unwrap();
        let mut ranked: Vec<usize> = span(&all.ends, parent).collect();
        ranked.sort_by(|a, b| ranker.compare(*a, *b));
        let length = ranked
            .partition_point(|bucket| ranker.sort_value(*bucket) >= threshold)
            .min(limit);
        let bound = ranked.get(length).map(|bucket| ranker.sort_value(*bucket));
        let total = all.counts[span(&all.ends, parent)].iter().sum();
        cuts.push(Cut::on_shard(total, ranked.len() as u64, bound));
        listed.extend(ranked[..length].iter().map(|bucket| *bucket as u32));
    }
    listed.sort_unstable();
    let mut list = buckets::keep(all, &listed).unwrap();
    list.cuts = Some(Cut::column(&cuts, &list.ends));
    list
}

/// Returns the parent bucket and the key of each bucket in a list.
fn positions<'k>(ends: &'k [u32], keys: &'k impl KeyList) -> impl Iterator<Item = (u32, &'k [u8])> {
    (0..ends.len()).flat_map(move |parent| {
        span(ends, parent).map(move |bucket| (parent as u32, keys.key(bucket)))
    })
}

fn look_up(all: &Buckets, choice: &Choice) -> Buckets {
    let wanted: Vec<_> = positions(&choice.ends, &choice.keys).collect();
    let found = positions(&all.ends, &all.keys)
        .zip(0..)
        .filter(|(position, _)| wanted.binary_search(position).is_ok());
    buckets::keep(all, &found.map(|(_, bucket)| bucket).collect::<Vec<_>>()).unwrap()
}

fn next_page(all: &Buckets, page: &Page) -> Buckets {
    let after = page
        .after
        .as_ref()
        .map(|after| (after.owner, after.key.as_slice()));
    let following = positions(&all.ends, &all.keys)
        .zip(0..)
        .filter(|(position, _)| page.owners.contains(&position.0) && Some(*position) > after);
    let listed = following
        .map(|(_, bucket)| bucket)
        .take(page.limit as usize);
    buckets::keep(all, &listed.collect::<Vec<_>>()).unwrap()
}
