//! Tests of replicas, which replay a primary's changes and start from its files.

use std::io::Read;

use reckon_common::{ErrorKind, Result};
use reckon_proto::shard::Position;

use super::*;

fn lead(primary: &Shard, term: u64, operations: &[Operation]) -> Appended {
    let forwarded = primary.write_and_forward(term, operations, |appended| appended);
    forwarded.unwrap().1
}

fn follow(replica: &Shard, term: u64, write: &Appended) -> Result<()> {
    replica.follow(term, write.after, &write.definition, &write.changes)
}

#[test]
fn a_replica_repeats_versions_and_keeps_its_position() {
    let (primary, mut replica) = (TestShard::new(), TestShard::new());
    let first = lead(&primary, 1, &[index("a", "{}"), index("b", "{}")]);
    let second = lead(
        &primary,
        3,
        &[update("a", r#"{"doc":{"n":1}}"#), delete("b")],
    );
    follow(&replica, 3, &first).unwrap();
    follow(&replica, 3, &second).unwrap();
    // The first start reads the position from the log, and the second from the commit.
    for _ in 0..2 {
        replica.crash();
        let expected = Position {
            next_seq_no: 4,
            last_term: 3,
        };
        assert_eq!(replica.standing().position, expected);
        assert_eq!(replica.visible_ids(), ["a"]);
        assert_eq!(
            replica.get("a", true).unwrap(),
            primary.get("a", true).unwrap()
        );
    }
}

#[test]
fn gaps_other_histories_and_old_terms_are_refused() {
    let (old, new, replica) = (TestShard::new(), TestShard::new(), TestShard::new());
    let [first, second] = ["a", "b"].map(|id| lead(&old, 1, &[index(id, "{}")]));
    let refusal = |term, write| follow(&replica, term, write).unwrap_err().kind();
    assert_eq!(refusal(1, &second), ErrorKind::ShardUnavailable);
    follow(&replica, 1, &first).unwrap();
    assert_eq!(refusal(1, &first), ErrorKind::VersionConflict);
    let [_, rival] = ["c", "d"].map(|id| lead(&new, 2, &[index(id, "{}")]));
    assert_eq!(refusal(2, &rival), ErrorKind::ShardUnavailable);
    assert_eq!(refusal(1, &second), ErrorKind::StalePrimaryTerm);
    let kept = replica.retire(1).unwrap_err();
    assert_eq!(kept.kind(), ErrorKind::StalePrimaryTerm);
    assert_eq!(replica.standing().position, first.end);
}

#[test]
fn a_commit_is_copied_whole_despite_a_merge() {
    let primary = TestShard::new();
    primary.run(&[index("a", "{}"), index("b", "{}")]);
    primary.refresh().unwrap();
    primary.run(&[delete("a"), index("c", "{}")]);
    let (outgoing, ()) = primary.hand_out(2, || Ok(())).unwrap();
    let tail = lead(&primary, 2, &[index("d", "{}")]);
    primary.force_merge(MergeGoal::AtMost(1)).unwrap();

    let folder = tempfile::tempdir().unwrap();
    let mut incoming = Incoming::create(folder.path().join("0")).unwrap();
    for name in ["", "..", "../log", "/log"] {
        assert!(incoming.append(name, b"").is_err(), "{name}");
    }
    for mut file in outgoing.files {
        let mut bytes = Vec::new();
        file.content.read_to_end(&mut bytes).unwrap();
        incoming.append(&file.name, &bytes).unwrap();
    }
    incoming.complete(2).unwrap();
    let copy = Shard::open(incoming.folder(), outgoing.definition).unwrap();
    copy.remember_deletes(&outgoing.tombstones).unwrap();
    follow(&copy, 2, &tail).unwrap();
    copy.refresh().unwrap();
    assert_eq!(ids_in(&copy.published()), ["b", "c", "d"]);
    assert_eq!(lead(&copy, 3, &[index("a", "{}")]).changes[0].version, 3);
}
