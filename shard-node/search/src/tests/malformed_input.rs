//! Arbitrary and mutated input gets an answer or an error, and never causes a panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

use prost::Message;
use reckon_messages::shard::rank_task::{Best, Page, Position, Question};
use reckon_messages::shard::scope::Step;
use reckon_messages::shard::{
    AggregateTask, BackgroundTask, CountTask, ExpandTask, FetchTask, QueryTask, RankTask, Scope,
    fetch_task,
};

use super::*;

const CASES: usize = 1_000;

/// Replaces, inserts or removes a few bytes. `new_byte` supplies the bytes that are added.
fn mutate(
    bytes: &[u8],
    random: &mut fastrand::Rng,
    new_byte: impl Fn(&mut fastrand::Rng) -> u8,
) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.usize(1..4) {
        let position = random.usize(..=bytes.len());
        match random.u8(..6) {
            0 if position < bytes.len() => _ = bytes.remove(position),
            1.. if position < bytes.len() => bytes[position] = new_byte(random),
            _ => bytes.insert(position, new_byte(random)),
        }
    }
    bytes
}

/// Runs `work`, and returns true if it succeeds. A panic fails the test and prints `input`.
fn succeeds<T>(input: &dyn std::fmt::Debug, work: impl FnOnce() -> Result<T>) -> bool {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    outcome
        .unwrap_or_else(|_| panic!("panicked on {input:?}"))
        .is_ok()
}

fn fetch_first_doc() -> task::Kind {
    task::Kind::Fetch(FetchTask {
        hits: vec![fetch_task::Address::default()],
    })
}

#[test]
fn any_query_text_is_searched_highlighted_and_explained_or_refused() {
    const SYNTAX: &[u8] = b"*?\\\"'~^:/()[]{}<>=+-|&!#@., 0129aTO\0\xff";
    const EXAMPLES: [&str; 10] = [
        "title:(quick OR brwn~1)^2 -tag:t0?",
        "\"quick fox fox\"~3 +Stra* | 東京",
        "n:[1 TO 50} AND price:>=1.5e1",
        "at:[now-1d/d TO 2020-01-01||+1M]",
        "tag:/t[0-4]{1,2}(a|b)*/ _exists_:ip",
        "t<01-20>&~(t1.)",
        "10.0.0.0/25",
        "q*i?k\\*",
        "-9223372036854775808",
        "",
    ];
    const FIELDS: [&str; 7] = ["title", "tag", "n", "price", "at", "ip", "_index"];
    const FIELD_QUERIES: [&str; 9] = [
        "term",
        "prefix",
        "wildcard",
        "regexp",
        "fuzzy",
        "match",
        "match_phrase",
        "match_phrase_prefix",
        "match_bool_prefix",
    ];
    let shard = TestShard::new();
    let mut random = fastrand::Rng::with_seed(2);
    let (mut answered, mut refused) = (0, 0);
    for _ in 0..CASES {
        let example = random.choice(EXAMPLES).unwrap().as_bytes();
        let bytes = mutate(example, &mut random, |random| match random.bool() {
            true => *random.choice(SYNTAX).unwrap(),
            false => random.u8(..),
        });
        let text = String::from_utf8_lossy(&bytes);
        let field = random.choice(FIELDS).unwrap();
        let query = match random.u8(..5) {
            0 => json!({"query_string": {"query": text}}),
            1 => json!({"simple_query_string": {"query": text}}),
            2 => json!({"range": {field: {"gte": text}}}),
            _ => json!({random.choice(FIELD_QUERIES).unwrap(): {field: text}}),
        };
        let body = json!({"query": query, "explain": true, "highlight": {"fields": {"*": {}}}});
        let is_answered = succeeds(&query, || {
            let search = shard.open(&body)?;
            run(&search, task::Kind::Query(QueryTask::default()))?;
            run(&search, fetch_first_doc())
        });
        *if is_answered {
            &mut answered
        } else {
            &mut refused
        } += 1;
    }
    assert!(
        answered > CASES / 10 && refused > CASES / 10,
        "{answered} answered, {refused} refused"
    );
}

/// Returns one valid task of each kind for [`request_with_every_task`].
fn valid_tasks() -> Vec<task::Kind> {
    let tags = || choice(&[b"t00", b"t01", b"t02"]);
    let step = Step {
        id: 1,
        aggregation: 1,
        choice: Some(tags()),
        ..Step::default()
    };
    let scope = || {
        Some(Scope {
            steps: vec![step.clone()],
        })
    };
    let rank = |scope, aggregation, question| {
        task::Kind::Rank(RankTask {
            scope,
            aggregation,
            question: Some(question),
        })
    };
    let best = Best {
        owners: vec![0, 2],
        floors: vec![1.0, 2.0],
        limit: 3,
    };
    let page = Page {
        owners: vec![0, 1],
        after: Some(Position {
            owner: 1,
            key: vec![1],
        }),
        limit: 3,
    };
    vec![
        task::Kind::Query(QueryTask::default()),
        rank(scope(), 2, Question::Best(best.clone())),
        rank(scope(), 2, Question::Page(page)),
        rank(None, 1, Question::LookUp(tags())),
        rank(None, SearchRequest::OWN_HITS, Question::Best(best)),
        task::Kind::Aggregate(AggregateTask {
            scope: scope(),
            aggregations: vec![2, 3, 4],
        }),
        task::Kind::Count(CountTask { scope: scope() }),
        task::Kind::Background(BackgroundTask {
            scope: None,
            aggregation: 5,
            keys: Some(tags()),
        }),
        task::Kind::Expand(ExpandTask {
            groups: Some(tags()),
        }),
        fetch_first_doc(),
    ]
}

/// The aggregations are named after their ids.
fn request_with_every_task() -> Value {
    json!({
        "collapse": {"field": "tag", "sort": [{"n": "asc"}], "inner_hits": {"name": "all"}},
        "sort": [{"n": "desc"}],
        "aggs": {
            "1": {"terms": {"field": "tag"}, "aggs": {
                "2": {"terms": {"field": "price"}},
                "3": {"avg": {"field": "n"}},
                "4": {"top_hits": {"size": 2}},
            }},
            "5": {"significant_terms": {"field": "tag"}},
            "6": {"composite": {"sources": [{"tag": {"terms": {"field": "tag"}}}]}},
            "7": {"auto_date_histogram": {"field": "at"}},
            "8": {"global": {}},
        },
    })
}

#[test]
fn a_mutated_task_is_answered_or_refused() {
    let (shard, body, tasks) = (TestShard::new(), request_with_every_task(), valid_tasks());
    let search = shard.open(&body).unwrap();
    for task in &tasks {
        run(&search, task.clone()).unwrap();
    }
    let mut random = fastrand::Rng::with_seed(3);
    let mut refused = 0;
    // A search keeps state between tasks, so each search gets a series of tasks.
    for _ in 0..CASES / 10 {
        let search = shard.open(&body).unwrap();
        for _ in 0..100 {
            let valid = Task {
                kind: random.choice(&tasks).cloned(),
            };
            // A byte with a small value is likely to be read as an id or an offset that is almost
            // valid.
            let bytes = mutate(&valid.encode_to_vec(), &mut random, |random| {
                match random.u8(..4) {
                    0 => random.u8(..),
                    _ => random.u8(..10),
                }
            });
            if let Ok(task) = Task::decode(bytes.as_slice()) {
                refused += usize::from(!succeeds(&task, || search.run(&task)));
            }
        }
    }
    assert!(refused > 0);
}
