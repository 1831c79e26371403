//! The proof that `docs/exact-rankings.md` works through. Change the two together.

use reckon_coordinator_search::Strategy;
use reckon_coordinator_search::response::Body;
use reckon_messages::shard::rank_task::Question;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{Reply, task};
use reckon_query::partial::buckets::Cut;
use reckon_query::partial::{Buckets, KeyList, PartialState};
use serde_json::json;

use crate::cluster::Cluster;
use crate::documents::Document;

fn shard(sales: &[(&str, usize)]) -> Vec<Document> {
    let sale = |tea: &str| Document {
        tea: tea.to_owned(),
        ..Document::default()
    };
    sales
        .iter()
        .flat_map(|(tea, count)| vec![sale(tea); *count])
        .collect()
}

fn name(keys: &impl KeyList, position: usize) -> &str {
    str::from_utf8(keys.key(position)).unwrap()
}

fn describe_question(task: &task::Kind) -> String {
    let task::Kind::Rank(task) = task else {
        return "first list".to_owned();
    };
    match task.question.as_ref().unwrap() {
        Question::Best(best) => format!("at least {:.0}", best.floors[0]),
        Question::LookUp(choice) => {
            let teas = (0..choice.keys.key_count()).map(|tea| name(&choice.keys, tea));
            format!("look up {}", Vec::from_iter(teas).join(" "))
        }
        Question::Page(_) => "page".to_owned(),
    }
}

fn describe_answer(reply: &Reply) -> String {
    let list = match reply.outcome.as_ref().unwrap() {
        Outcome::Query(result) => Buckets::of(&result.aggregations[0]).unwrap(),
        Outcome::Partials(answer) => Buckets::of(&answer.partials[0]).unwrap(),
        other => panic!("{other:?} is not a list"),
    };
    let entry = |(tea, count)| format!("{} {count}", name(&list.keys, tea));
    let mut entries: Vec<_> = list.counts.iter().enumerate().map(entry).collect();
    if list.cuts.is_some() {
        entries.push(format!("bound {}", Cut::of(list, 0).best_bound));
    }
    entries.join(", ")
}

#[test]
fn the_best_selling_tea_is_on_neither_first_list() {
    let mut cluster = Cluster::new(vec![
        shard(&[("mint", 10), ("chai", 8), ("green", 7), ("black", 1)]),
        shard(&[
            ("black", 9),
            ("white", 8),
            ("green", 7),
            ("mint", 2),
            ("chai", 1),
        ]),
    ]);
    cluster.list_lengths.first = Some(2);
    let best = json!({"terms": {"field": "tea", "size": 1}});
    let plan = cluster.plan(&json!({"size": 0, "profile": true, "aggs": {"best": best}}));
    let mut transcript = Vec::new();
    let response = cluster.run(&plan, &mut |task, reply| {
        let shard = ["A", "B"][reply.slot as usize];
        transcript.push(format!(
            "{shard}, {}: {}",
            describe_question(task),
            describe_answer(reply)
        ));
    });
    let response = response.unwrap();

    assert_eq!(
        transcript,
        [
            "A, first list: chai 8, mint 10, bound 7",
            "B, first list: black 9, white 8, bound 7",
            "A, look up black chai mint white: black 1, chai 8, mint 10",
            "B, look up black chai mint white: black 9, chai 1, mint 2, white 8",
            "A, at least 6: chai 8, green 7, mint 10, bound 1",
            "B, at least 6: black 9, green 7, white 8, bound 2",
        ]
    );
    let Body::Buckets(list) = &response.aggregations[0].body else {
        panic!("[best] has no buckets");
    };
    let winners: Vec<_> = list
        .buckets
        .iter()
        .map(|each| (each.label(), each.doc_count))
        .collect();
    assert_eq!(winners, [("green".into(), 14)]);
    let profile = response.profile.unwrap();
    let ranking = &profile.rankings[0];
    assert_eq!(ranking.strategy, Strategy::Bounds);
    assert_eq!((profile.rounds, ranking.further_rounds), (3, 2));
    assert_eq!((ranking.keys_held, ranking.keys_moved), (9, 25));
}
