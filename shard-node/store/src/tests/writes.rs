//! Tests of what each write operation does, and when it is refused.

use std::{slice, thread};

use reckon_base::ErrorKind;
use reckon_messages::shard::operation::VersionType;

use super::*;

const CONFLICT: &str = "version_conflict_engine_exception";

/// Checks the outcome of each step three times: in one batch, in separate batches, and with a
/// commit after each step.
fn check(steps: &[(Operation, &str)]) -> TestShard {
    let (operations, expected): (Vec<_>, Vec<_>) = steps.iter().cloned().unzip();
    let [batched, single, committed] = [(); 3].map(|()| TestShard::new());
    assert_eq!(batched.outcomes(&operations), expected);
    for (operation, outcome) in steps {
        assert_eq!(single.outcomes(slice::from_ref(operation)), [*outcome]);
        assert_eq!(committed.outcomes(slice::from_ref(operation)), [*outcome]);
        committed.refresh().unwrap();
    }
    for shard in [&batched, &single] {
        shard.refresh().unwrap();
        assert_eq!(shard.visible_ids(), committed.visible_ids());
    }
    batched
}

#[test]
fn versions_keep_rising_after_a_delete() {
    let create = || operation(Kind::Create, "a", "{}");
    let shard = check(&[
        (create(), "Created 1"),
        (create(), CONFLICT),
        (index("a", "{}"), "Updated 2"),
        (delete("a"), "Deleted 3"),
        (delete("a"), "NotFound 4"),
        (create(), "Created 5"),
    ]);
    assert_eq!(shard.visible_ids(), ["a"]);
}

#[test]
fn ids_that_share_a_stem_or_an_end_stay_apart() {
    let id = |stem: &str, end| format!("{}{end}", stem.repeat(19));
    let ids = [
        id("a", "x"),
        id("a", "y"),
        id("b", "x"),
        id("a", ""),
        "x".to_owned(),
        "é".repeat(10),
    ];
    let mut steps = Vec::from_iter(ids.iter().map(|id| (index(id, "{}"), "Created 1")));
    steps.extend([
        (delete(&id("b", "y")), "NotFound 1"),
        (delete(&ids[0]), "Deleted 2"),
        (index(&ids[5], "{}"), "Updated 2"),
    ]);
    let shard = check(&steps);
    assert_eq!(shard.visible_ids(), ids[1..]);
    assert!(shard.source(&ids[0]).is_none());
    assert!(ids[1..].iter().all(|id| shard.source(id).is_some()));

    let segment = shard.snapshot().unwrap().segments()[0].clone();
    let listed = segment.ids().unwrap().into_iter().map(|(_, id)| id);
    assert!(listed.take(ids.len()).eq(ids.map(String::into_bytes)));
}

#[test]
fn conditions_are_checked() {
    let external = |version, version_type: VersionType, operation| Operation {
        version: Some(version),
        version_type: version_type.into(),
        ..operation
    };
    let if_at = |seq_no, primary_term| Operation {
        if_seq_no: Some(seq_no),
        if_primary_term: Some(primary_term),
        ..put()
    };
    fn put() -> Operation {
        index("a", "{}")
    }
    check(&[
        (if_at(0, 1), CONFLICT),
        (external(5, VersionType::External, put()), "Created 5"),
        (external(5, VersionType::External, put()), CONFLICT),
        (external(5, VersionType::ExternalGte, put()), "Updated 5"),
        (if_at(0, 1), CONFLICT),
        (if_at(1, 2), CONFLICT),
        (if_at(1, 1), "Updated 6"),
        (external(9, VersionType::External, delete("a")), "Deleted 9"),
        (external(8, VersionType::ExternalGte, put()), CONFLICT),
    ]);
}

#[test]
fn updates_merge_and_upsert() {
    let first = r#"{"doc": {"n": 1}, "upsert": {"o": {"a": 1}}}"#;
    let same = r#"{"doc": {"o": {"a": 1}}, "detect_noop": false}"#;
    let as_upsert = r#"{"doc": {"n": 7}, "doc_as_upsert": true}"#;
    let shard = check(&[
        (update("a", r#"{"doc": {}}"#), "document_missing_exception"),
        (update("a", first), "Created 1"),
        (update("a", r#"{"doc": {"o": {"b": 2}}}"#), "Updated 2"),
        (update("a", r#"{"doc": {"o": {"a": 1}}}"#), "Noop 2"),
        (update("a", same), "Updated 3"),
        (update("b", as_upsert), "Created 1"),
    ]);
    assert_eq!(shard.source("a").unwrap(), r#"{"o":{"a":1,"b":2}}"#);
    assert_eq!(shard.source("b").unwrap(), r#"{"n":7}"#);
}

#[test]
fn a_bad_document_does_not_fail_its_batch() {
    let huge = format!(r#"{{"tag": "{}"}}"#, "x".repeat(40_000));
    let shard = check(&[
        (index("a", r#"{"n": "x"}"#), "document_parsing_exception"),
        (index("b", &huge), "document_parsing_exception"),
        (index("", "{}"), "action_request_validation_exception"),
        (index("c", "{}"), "Created 1"),
    ]);
    assert_eq!(shard.visible_ids(), ["c"]);
}

#[test]
fn a_batch_that_needs_a_mapping_writes_nothing() {
    let shard = TestShard::new();
    let grow = update("a", r#"{"doc": {"new": 2}}"#);
    let written = shard.write(1, &[index("a", r#"{"n":1}"#), grow]).unwrap();
    let Written::Unmapped(unmapped) = written else {
        panic!("{written:?}");
    };
    assert_eq!(unmapped[0].operation, 1);
    assert_eq!(unmapped[0].source, r#"{"n":1,"new":2}"#);
    assert_eq!(shard.source("a"), None);
}

#[test]
fn an_older_primary_term_is_refused_even_after_a_restart() {
    let mut shard = TestShard::new();
    shard.write(2, &[]).unwrap();
    shard.crash();
    let error = shard.write(1, &[index("a", "{}")]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StalePrimaryTerm);
}

#[test]
fn only_a_refresh_shows_writes_to_searches() {
    let shard = TestShard::new();
    shard.run(&[index("a", "{}")]);
    shard.flush().unwrap();
    assert_eq!(shard.source("a").unwrap(), "{}");
    assert_eq!(shard.get("a", false).unwrap(), None);
    shard.refresh().unwrap();
    assert_eq!(shard.visible_ids(), ["a"]);
}

#[test]
fn concurrent_writers_lose_nothing() {
    let mut shard = TestShard::new();
    let write = |writer| {
        for round in 0..25 {
            let own = index(&format!("{writer}-{round}"), "{}");
            shard.run(&[own, index("shared", "{}")]);
        }
    };
    thread::scope(|scope| {
        let writers = [0, 1, 2, 3].map(|writer| scope.spawn(move || write(writer)));
        scope.spawn(|| (0..10).try_for_each(|_| shard.refresh()).unwrap());
        while !writers.iter().all(|writer| writer.is_finished()) {
            shard.force_merge(MergeGoal::AtMost(1)).unwrap();
        }
    });
    shard.crash();
    assert_eq!(shard.visible_ids().len(), 101);
    assert_eq!(shard.get("shared", true).unwrap().unwrap().version, 100);
}

#[test]
fn an_update_keeps_other_values_as_they_were_written() {
    let shard = TestShard::with_mapping(r#"{"dynamic": false}"#);
    let source = |n| format!(r#"{{"price":1.10,"o":{{"id":123456789012345678901234,"n":{n}}}}}"#);
    shard.run(&[
        index("a", &source(1)),
        update("a", r#"{"doc": {"o": {"n": 2}}}"#),
    ]);
    assert_eq!(shard.source("a"), Some(source(2)));
}
