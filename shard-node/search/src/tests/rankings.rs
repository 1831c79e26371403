//! `terms` and `collapse` answer the same three top-N questions.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use reckon_messages::shard::RankTask;
use reckon_messages::shard::rank_task::{Best, Page, Position, Question};
use reckon_query::partial::{Buckets, PartialState};

use super::*;

/// The id of the first aggregation of a request.
const TERMS: u32 = 1;

fn search(shard: &TestShard) -> ShardSearch {
    let body = json!({
        "aggs": {"tags": {"terms": {"field": "tag"}}},
        "collapse": {"field": "tag", "sort": [{"n": "asc"}]},
        "sort": [{"n": "desc"}],
    });
    shard.open(&body).unwrap()
}

fn ask(search: &ShardSearch, aggregation: u32, question: Question) -> Buckets {
    let task = RankTask {
        scope: None,
        aggregation,
        question: Some(question),
    };
    let Outcome::Partials(answer) = run(search, task::Kind::Rank(task)).unwrap() else {
        panic!("a rank task is answered with partial results");
    };
    Buckets::of(&answer.partials[0]).unwrap().clone()
}

fn keys_of(buckets: &Buckets) -> Vec<&[u8]> {
    (0..buckets.counts.len())
        .map(|bucket| buckets.keys.key(bucket))
        .collect()
}

/// Returns the values of `n` that occur with each tag, in ascending order.
fn numbers_by_tag(shard: &TestShard) -> BTreeMap<&str, Vec<usize>> {
    let mut by_tag = BTreeMap::<_, Vec<_>>::new();
    for (n, document) in shard.documents.iter().enumerate() {
        by_tag
            .entry(document["tag"].as_str().unwrap())
            .or_default()
            .push(n);
    }
    by_tag
}

#[test]
fn the_best_terms_are_the_most_frequent_keys_that_reach_the_threshold() {
    let shard = TestShard::new();
    let search = search(&shard);
    let mut ranked = Vec::from_iter(numbers_by_tag(&shard));
    ranked.sort_by_key(|(_, docs)| Reverse(docs.len()));
    for limit in [1, 2, 7, 40, TAGS] {
        for threshold in [0, 3, 6, DOCS] {
            let reaching = ranked.iter().filter(|(_, docs)| docs.len() >= threshold);
            let expected = reaching
                .take(limit)
                .map(|(tag, docs)| (tag.as_bytes(), docs.len() as u64));
            let best = Best {
                owners: vec![0],
                floors: vec![threshold as f64],
                limit: limit as u32,
            };
            let answer = ask(&search, TERMS, Question::Best(best));
            let found = keys_of(&answer)
                .into_iter()
                .zip(answer.counts.iter().copied());
            assert_eq!(
                Vec::from_iter(found),
                Vec::from_iter(BTreeMap::from_iter(expected))
            );
        }
    }
}

#[test]
fn the_best_groups_are_those_whose_heads_sort_first() {
    let shard = TestShard::new();
    let search = search(&shard);
    let mut ranked = Vec::from_iter(numbers_by_tag(&shard).into_values().enumerate());
    ranked.sort_by_key(|(_, numbers)| Reverse(numbers[0]));
    let page = Page {
        owners: vec![0],
        after: None,
        limit: TAGS as u32,
    };
    let all = ask(&search, SearchRequest::OWN_HITS, Question::Page(page));
    for limit in [1, 2, 7, 40, TAGS] {
        let mut expected: Vec<_> = ranked
            .iter()
            .take(limit)
            .map(|(group, _)| all.keys.key(*group))
            .collect();
        expected.sort_unstable();
        let best = Best {
            limit: limit as u32,
            ..Best::default()
        };
        let answer = ask(&search, SearchRequest::OWN_HITS, Question::Best(best));
        assert_eq!(keys_of(&answer), expected);
    }
}

#[test]
fn pages_list_every_key_once_and_a_look_up_finds_the_same_buckets() {
    let shard = TestShard::new();
    let search = search(&shard);
    for ranking in [TERMS, SearchRequest::OWN_HITS] {
        let mut listed: Vec<Vec<u8>> = Vec::new();
        loop {
            let after = listed.last().map(|key| Position {
                owner: 0,
                key: key.clone(),
            });
            let page = Page {
                owners: vec![0],
                after,
                limit: 7,
            };
            let page = ask(&search, ranking, Question::Page(page));
            let keys = keys_of(&page);
            if keys.is_empty() {
                break;
            }
            let found = ask(&search, ranking, Question::LookUp(choice(&keys)));
            assert_eq!((&found.keys, &found.counts), (&page.keys, &page.counts));
            listed.extend(keys.into_iter().map(<[u8]>::to_vec));
        }
        assert!(listed.is_sorted_by(|key, next| key < next));
        assert_eq!(listed.len(), numbers_by_tag(&shard).len());
    }
}
