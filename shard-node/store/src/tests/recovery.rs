//! Tests of crashes, damaged files and failing disks.

use std::fs;

use reckon_base::ErrorKind;

use super::*;
use crate::files::names_in;

#[test]
fn acknowledged_writes_survive_a_crash() {
    let mut shard = TestShard::new();
    shard.run(&["a", "b", "c"].map(|id| index(id, "{}")));
    shard.refresh().unwrap();
    let routed = Operation {
        routing: Some("route".to_owned()),
        ..index("a", r#"{"n":2}"#)
    };
    shard.run(&[routed, delete("b"), index("d", "{}")]);
    let before = shard.get("a", true).unwrap();
    shard.crash();
    assert_eq!(shard.visible_ids(), ["c", "a", "d"]);
    assert_eq!(shard.get("a", true).unwrap(), before);
    let next = &shard.run(&[index("b", "{}")])[0];
    assert_eq!((next.seq_no, next.version), (6, 3));
}

#[test]
fn a_crash_between_commit_and_trim_repeats_nothing() {
    let mut shard = TestShard::new();
    shard.run(&[index("a", "{}")]);
    let path = shard.path().join("log");
    let untrimmed = fs::read(&path).unwrap();
    shard.flush().unwrap();
    assert_eq!(fs::read(&path).unwrap().len(), 8);
    fs::write(&path, untrimmed).unwrap();
    shard.crash();
    assert_eq!(shard.visible_ids(), ["a"]);
}

#[test]
fn replay_uses_the_mapping_that_each_change_was_written_with() {
    let mut shard = TestShard::with_mapping(r#"{"dynamic": false}"#);
    shard.run(&[index("a", r#"{"n": "text", "other": 1}"#)]);
    shard.set_definition(definition(2, r#"{"properties": {"n": {"type": "long"}}}"#));
    shard.run(&[index("b", r#"{"n": 1}"#)]);
    shard.crash();
    assert_eq!(shard.visible_ids(), ["a", "b"]);
}

#[test]
fn a_failed_commit_loses_nothing() {
    let shard = TestShard::new();
    shard.run(&[index("a", "{}"), index("b", "{}")]);
    shard.refresh().unwrap();
    shard.run(&[delete("a"), index("c", "{}")]);
    let (segments, away) = (shard.path().join("segments"), shard.path().join("away"));
    fs::rename(&segments, &away).unwrap();
    assert!(shard.refresh().is_err());
    assert!(shard.write(1, &[index("refused", "{}")]).is_err());
    assert_eq!(shard.source("c").unwrap(), "{}");
    fs::rename(&away, &segments).unwrap();
    shard.refresh().unwrap();
    assert_eq!(shard.visible_ids(), ["b", "c"]);
}

#[test]
fn the_error_for_a_damaged_segment_names_the_file() {
    let shard = TestShard::new();
    shard.run(&[index("a", r#"{"n": 1}"#)]);
    shard.close().unwrap();
    let segments = shard.path().join("segments");
    let names = names_in(&segments).unwrap();
    for extension in [".columns", ".store", ".term"] {
        let name = names.iter().find(|name| name.ends_with(extension)).unwrap();
        let mut bytes = fs::read(segments.join(name)).unwrap();
        bytes[9] ^= 1;
        fs::write(segments.join(name), &bytes).unwrap();
        let error = Shard::open(&shard.path(), shard.definition())
            .err()
            .unwrap();
        assert_eq!(error.kind(), ErrorKind::Corrupt);
        assert!(error.reason().contains(name), "{error}");
        bytes[9] ^= 1;
        fs::write(segments.join(name), &bytes).unwrap();
    }
}
