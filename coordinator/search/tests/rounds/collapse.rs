//! Compares the pages of a `collapse` with the answer that sorting all group heads gives.

use std::collections::BTreeMap;

use fastrand::Rng;
use reckon_messages::shard::rank_task::Question;
use reckon_messages::shard::task;
use serde_json::{Value, json};

use crate::cluster::Cluster;
use crate::documents::{Document, pick};

/// A search that sorts by `day` and collapses on `tea`.
#[derive(Debug)]
pub struct CollapseCase {
    descends: bool,
    /// True if `collapse.sort` makes the document with the most cups the head of its group.
    heads_by_cups: bool,
    after_day: Option<i64>,
    from: usize,
    size: usize,
    counts_groups: bool,
}

impl CollapseCase {
    /// Returns a case whose page the first round cannot decide.
    pub fn random(rng: &mut Rng) -> Self {
        let heads_by_cups = rng.u8(..3) > 0;
        let after_day = (!heads_by_cups || rng.bool()).then(|| pick(rng, &[0, 1, 100, 900]));
        Self {
            descends: rng.bool(),
            heads_by_cups,
            after_day,
            from: if after_day.is_some() {
                0
            } else {
                pick(rng, &[0, 4])
            },
            // With many shards, a size of 2000 needs lists that are too long for a proof, so the
            // coordinator scans.
            size: pick(rng, &[1, 1, 3, 10, 2000]),
            counts_groups: rng.u8(..5) == 0,
        }
    }

    pub fn body(&self) -> Value {
        let mut body = json!({
            "from": self.from,
            "size": self.size,
            "sort": {"day": if self.descends { "desc" } else { "asc" }},
            "collapse": {"field": "tea", "count_groups": self.counts_groups},
        });
        if self.heads_by_cups {
            body["collapse"]["sort"] = json!({"cups": "desc"});
        }
        if let Some(day) = self.after_day {
            body["search_after"] = json!([day]);
        }
        body
    }

    /// Returns the ids of the page's hits, and the number of groups.
    fn expected(&self, shards: &[Vec<Document>]) -> (Vec<String>, u64) {
        let directed = |day: i64| if self.descends { -day } else { day };
        let mut heads = BTreeMap::new();
        for (shard_index, documents) in shards.iter().enumerate() {
            for document in documents {
                let within_group = if self.heads_by_cups {
                    -document.cups
                } else {
                    0
                };
                let rank = (
                    within_group,
                    (directed(document.day), shard_index, document.number),
                );
                let head = heads.entry(&document.tea).or_insert(rank);
                *head = rank.min(*head);
            }
        }
        let mut ranked: Vec<_> = heads.values().map(|(_, position)| *position).collect();
        ranked.retain(|(day, ..)| Some(*day) > self.after_day.map(directed));
        ranked.sort_unstable();
        let page = ranked.iter().skip(self.from).take(self.size);
        let ids = page.map(|(_, shard_index, doc)| format!("{shard_index}:{doc}"));
        (ids.collect(), heads.len() as u64)
    }
}

#[test]
fn the_page_holds_the_best_group_heads_of_all_shards() {
    let (mut needed_longer_lists, mut fell_back_to_a_scan) = (false, false);
    for seed in 0..250 {
        let mut rng = Rng::with_seed(seed);
        let (cluster, case) = (
            Cluster::random(&mut rng, 120),
            CollapseCase::random(&mut rng),
        );
        let response = cluster.run(&cluster.plan(&case.body()), &mut |task, _| {
            let task::Kind::Rank(task) = task else { return };
            match task.question.as_ref().unwrap() {
                Question::Best(best) => {
                    needed_longer_lists |= best.limit as usize > 2 * (case.from + case.size)
                }
                Question::Page(_) => fell_back_to_a_scan |= !case.counts_groups,
                Question::LookUp(_) => {}
            }
        });
        let hits = response.unwrap().hits;
        let ids: Vec<_> = hits.hits.into_iter().map(|hit| hit.document.id).collect();
        let (expected_ids, group_count) = case.expected(&cluster.shards);
        assert_eq!(ids, expected_ids, "seed {seed}: {case:?}");
        assert_eq!(
            hits.total_groups,
            case.counts_groups.then_some(group_count),
            "seed {seed}"
        );
        assert_eq!(hits.total, cluster.documents().len() as u64, "seed {seed}");
    }
    assert!(needed_longer_lists && fell_back_to_a_scan);
}

#[test]
fn groups_are_counted_without_their_heads() {
    for seed in 0..20 {
        let cluster = Cluster::random(&mut Rng::with_seed(seed), 200);
        let body = json!({"size": 0, "collapse": {"field": "tea", "count_groups": true}});
        let group_count = crate::documents::group_by("tea", cluster.documents()).len() as u64;
        assert_eq!(
            cluster.search(&body).hits.total_groups,
            Some(group_count),
            "seed {seed}"
        );
    }
}
