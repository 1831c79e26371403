//! Shards that fail, stay silent, or send malformed replies.

use fastrand::Rng;
use prost::Message;
use reckon_base::{Error, ErrorKind, Result};
use reckon_coordinator_search::response::SearchResponse;
use reckon_messages::shard::partial::Shape;
use reckon_messages::shard::rank_task::Question;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{Fetched, Keys, Reply, task};
use reckon_query::partial::{self, Buckets, Hits, Partial, PartialState, SingleBucket, Stats};
use serde_json::{Value, json};

use crate::cluster::Cluster;
use crate::collapse::CollapseCase;
use crate::documents::{Document, pick};
use crate::terms::TermsCase;

/// Returns two shards of 100 documents. Every tea ties, so a ranking takes several rounds.
fn tied_shards() -> Cluster {
    let document = |number| Document {
        number,
        tea: format!("tea{number}"),
        ..Document::default()
    };
    Cluster::new(vec![(0..100).map(document).collect(); 2])
}

/// Returns a search for each kind of round: a proof and a scan, of `terms` and of `collapse`.
fn searches() -> [Value; 4] {
    let terms = |counts: bool| json!({"size": 0, "aggs": {"top": {"terms": {"field": "tea", "count_buckets": counts}}}});
    let collapse = |counts: bool| json!({"sort": "day", "collapse": {"field": "tea", "sort": "cups", "count_groups": counts}});
    [terms(false), terms(true), collapse(false), collapse(true)]
}

fn partials_of(reply: &mut Reply) -> Vec<&mut Partial> {
    match &mut reply.outcome {
        Some(Outcome::Query(result)) => result
            .aggregations
            .iter_mut()
            .chain(&mut result.hits)
            .collect(),
        Some(Outcome::Partials(answer)) => answer.partials.iter_mut().collect(),
        _ => Vec::new(),
    }
}

fn buckets_of(reply: &mut Reply) -> &mut Buckets {
    match &mut partials_of(reply).remove(0).shape {
        Some(Shape::Buckets(buckets)) => buckets,
        other => panic!("{other:?} has no buckets"),
    }
}

/// Runs a search that allows partial results, and changes the replies of its second shard.
fn run_with(
    body: &Value,
    mut change: impl FnMut(&task::Kind, &mut Reply),
) -> Result<SearchResponse> {
    let cluster = tied_shards();
    let mut plan = cluster.plan(body);
    plan.allows_partial_results = true;
    cluster.run(&plan, &mut |task, reply| {
        if reply.slot == 1 {
            change(task, reply);
        }
    })
}

fn fail(reply: &mut Reply) {
    reply.outcome = Some(Outcome::Failure(Error::internal("the disk is gone").into()));
}

#[test]
fn a_shard_that_fails_in_the_first_round_is_left_out() {
    for body in searches() {
        let response = run_with(&body, |_, reply| fail(reply)).unwrap();
        let failed: Vec<_> = response
            .failures
            .iter()
            .map(|failure| failure.shard)
            .collect();
        assert_eq!((failed, response.hits.total), (vec![1], 100), "{body}");
    }
}

#[test]
fn a_shard_that_never_replies_times_out() {
    for body in searches() {
        // The coordinator ignores a reply from a shard that it did not ask.
        let response = run_with(&body, |_, reply| reply.slot = 77).unwrap();
        assert!(response.timed_out(), "{body}");
    }
}

#[test]
fn a_failed_or_malformed_reply_in_a_later_round_fails_the_search() {
    type Fault = fn(&mut Reply);
    let faults: [(&str, Fault); 9] = [
        ("a failure", fail),
        ("no outcome", |reply| reply.outcome = None),
        ("the wrong outcome", |reply| {
            reply.outcome = Some(Outcome::Fetched(Fetched::default()))
        }),
        ("no partial result", |reply| {
            reply.outcome = Some(Outcome::Partials(Default::default()))
        }),
        ("the wrong shape", |reply| {
            *partials_of(reply)[0] = Stats::default().into_partial()
        }),
        ("a count too many", |reply| buckets_of(reply).counts.push(1)),
        ("a parent bucket too many", |reply| {
            buckets_of(reply).ends.insert(0, 0)
        }),
        ("no keys", |reply| buckets_of(reply).keys = None),
        ("keys without bytes", |reply| {
            buckets_of(reply).keys.as_mut().unwrap().data.clear()
        }),
    ];
    for body in searches() {
        for (name, fault) in faults {
            let result = run_with(&body, |task, reply| {
                if matches!(task, task::Kind::Rank(_)) {
                    fault(reply);
                }
            });
            let kind = result.err().map(|error| error.kind());
            assert_eq!(kind, Some(ErrorKind::Internal), "{name} in {body}");
        }
    }
}

#[test]
fn a_shard_that_repeats_its_page_fails_the_search() {
    let [_, scan, ..] = searches();
    let mut first_page = None;
    let result = run_with(&scan, |task, reply| {
        if matches!(task, task::Kind::Rank(task) if matches!(task.question, Some(Question::Page(_))))
        {
            *reply = first_page.get_or_insert_with(|| reply.clone()).clone();
        }
    });
    assert_eq!(
        result.err().map(|error| error.kind()),
        Some(ErrorKind::Internal)
    );
}

#[test]
fn no_corruption_of_a_reply_causes_a_panic() {
    let (mut answered, mut refused) = (0, 0);
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let cluster = Cluster::random(&mut rng, 40);
        let plan = cluster.plan(&match rng.u8(..3) {
            0 => CollapseCase::random(&mut rng).body(),
            _ => TermsCase::random_nested(&mut rng).body(),
        });
        let mut reply_count = 0;
        cluster.run(&plan, &mut |_, _| reply_count += 1).unwrap();
        for _ in 0..12 {
            let mut countdown = rng.i32(0..reply_count);
            let result = cluster.run(&plan, &mut |_, reply| {
                if countdown == 0 {
                    corrupt(&mut rng, reply);
                }
                countdown -= 1;
            });
            match result {
                // A reply can be well formed and still untrue, and the coordinator cannot tell.
                Ok(_) => answered += 1,
                Err(error) => {
                    // This is the message of a panic that the CPU pool caught.
                    assert!(!error.to_string().contains("unexpectedly"), "seed {seed}");
                    refused += 1;
                }
            }
        }
    }
    assert!(
        answered > 50 && refused > 50,
        "{answered} answered, {refused} refused"
    );
}

fn corrupt(rng: &mut Rng, reply: &mut Reply) {
    let mut partials = partials_of(reply);
    if !partials.is_empty() && rng.u8(..4) > 0 {
        let position = rng.usize(..partials.len());
        return corrupt_partial(rng, partials[position]);
    }
    let mut bytes = reply.encode_to_vec();
    let position = rng.usize(..bytes.len());
    bytes[position] = rng.u8(..);
    *reply = Reply::decode(bytes.as_slice()).unwrap_or_default();
}

fn corrupt_partial(rng: &mut Rng, partial: &mut Partial) {
    let keeps_shape = rng.u8(..8) > 0;
    match &mut partial.shape {
        Some(Shape::Buckets(buckets)) if keeps_shape => corrupt_buckets(rng, buckets),
        Some(Shape::Hits(hits)) if keeps_shape => match rng.u8(..5) {
            0 => corrupt_column(rng, &mut hits.ends, &OFFSETS),
            1 => corrupt_column(rng, &mut hits.slots, &OFFSETS),
            2 => corrupt_column(rng, &mut hits.totals, &COUNTS),
            3 => corrupt_keys(rng, &mut hits.sort_keys),
            _ => hits.limit = pick(rng, &OFFSETS),
        },
        Some(Shape::Stats(stats)) if keeps_shape => match rng.u8(..4) {
            0 => corrupt_column(rng, &mut stats.counts, &COUNTS),
            1 => corrupt_column(rng, &mut stats.mins, &DOUBLES),
            2 => corrupt_column(rng, &mut stats.maxs, &DOUBLES),
            _ => corrupt_column(
                rng,
                &mut stats.sums.get_or_insert_default().rounded,
                &DOUBLES,
            ),
        },
        _ => {
            *partial = match rng.u8(..6) {
                0 => Partial::default(),
                1 => partial::deferred(),
                2 => Buckets::default().into_partial(),
                3 => Hits::default().into_partial(),
                4 => SingleBucket::default().into_partial(),
                _ => Stats::default().into_partial(),
            }
        }
    }
}

fn corrupt_buckets(rng: &mut Rng, buckets: &mut Buckets) {
    match (rng.u8(..14), &mut buckets.cuts) {
        (0, _) => corrupt_column(rng, &mut buckets.ends, &OFFSETS),
        (1, _) => corrupt_column(rng, &mut buckets.counts, &COUNTS),
        (2, _) => corrupt_keys(rng, &mut buckets.keys),
        (3, _) => buckets.children.clear(),
        (4, Some(cuts)) => corrupt_column(rng, &mut cuts.totals, &COUNTS),
        (5, Some(cuts)) => corrupt_column(rng, &mut cuts.keys_held, &COUNTS),
        (6, Some(cuts)) => corrupt_column(rng, &mut cuts.shards, &OFFSETS),
        (7, Some(cuts)) => corrupt_column(rng, &mut cuts.bound_sums, &DOUBLES),
        (8, Some(cuts)) => corrupt_column(rng, &mut cuts.best_bounds, &DOUBLES),
        (9, Some(cuts)) => corrupt_column(rng, &mut cuts.shards_heard, &OFFSETS),
        (10, cuts) => *cuts = None,
        _ if buckets.children.is_empty() => buckets.children.push(partial::deferred()),
        _ => {
            let position = rng.usize(..buckets.children.len());
            corrupt_partial(rng, &mut buckets.children[position]);
        }
    }
}

const OFFSETS: [u32; 4] = [0, 1, 9, u32::MAX];
const COUNTS: [u64; 3] = [0, 1, u64::MAX];
const DOUBLES: [f64; 5] = [0.0, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

fn corrupt_keys(rng: &mut Rng, keys: &mut Option<Keys>) {
    let keys = keys.get_or_insert_default();
    match rng.bool() {
        true => corrupt_column(rng, &mut keys.ends, &OFFSETS),
        false => corrupt_column(rng, &mut keys.data, &[0, b'z', u8::MAX]),
    }
}

/// Changes the length or the order of a column, or puts one of `extremes` into it.
fn corrupt_column<T: Copy>(rng: &mut Rng, column: &mut Vec<T>, extremes: &[T]) {
    let extreme = pick(rng, extremes);
    match rng.u8(..6) {
        0 => column.truncate(column.len() / 2),
        1 => column.reverse(),
        2 => column.fill(extreme),
        3 | 4 if !column.is_empty() => {
            let position = rng.usize(..column.len());
            column[position] = extreme;
        }
        _ => column.push(extreme),
    }
}
