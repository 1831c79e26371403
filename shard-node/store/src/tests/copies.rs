//! Tests of replicas, which replay a primary's changes and start from its files.

use std::io::Read;

use reckon_base::{ErrorKind, Result};
use reckon_messages::shard::Position;

use super::*;

fn write_as_primary(primary: &Shard, term: u64, operations: &[Operation]) -> Appended {
    let forwarded = primary.write_and_forward(term, operations, |appended| appended);
    forwarded.unwrap().1
}

fn replay(replica: &Shard, term: u64, write: &Appended) -> Result<Replayed> {
    replica.replay(term, write.after, &write.definition, &write.changes)
}

#[test]
fn a_replica_has_the_versions_and_position_of_its_primary_after_a_restart() {
    let (primary, mut replica) = (TestShard::new(), TestShard::new());
    let first = write_as_primary(&primary, 1, &[index("a", "{}"), index("b", "{}")]);
    let second = write_as_primary(
        &primary,
        3,
        &[update("a", r#"{"doc":{"n":1}}"#), delete("b")],
    );
    assert_eq!(replay(&replica, 3, &first), Ok(Replayed::Applied));
    assert_eq!(replay(&replica, 3, &second), Ok(Replayed::Applied));
    // The first restart reads the position from the log, and commits. The second restart reads the
    // position from that commit.
    for _ in 0..2 {
        replica.crash();
        let expected = Position {
            next_seq_no: 4,
            last_term: 3,
        };
        assert_eq!(replica.status().position, expected);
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
    let [first, second] = ["a", "b"].map(|id| write_as_primary(&old, 1, &[index(id, "{}")]));
    let outcome = |term, write| replay(&replica, term, write);
    assert!(matches!(outcome(1, &second), Ok(Replayed::Diverged(_))));
    assert_eq!(outcome(1, &first), Ok(Replayed::Applied));
    let mismatch = PositionMismatch {
        replica: first.end,
        primary: first.after,
    };
    assert_eq!(outcome(1, &first), Ok(Replayed::AheadOfPrimary(mismatch)));
    let [_, rival] = ["c", "d"].map(|id| write_as_primary(&new, 2, &[index(id, "{}")]));
    assert!(matches!(outcome(2, &rival), Ok(Replayed::Diverged(_))));
    assert_eq!(
        outcome(1, &second).unwrap_err().kind(),
        ErrorKind::StalePrimaryTerm
    );
    let kept = replica.retire(1).unwrap_err();
    assert_eq!(kept.kind(), ErrorKind::StalePrimaryTerm);
    assert_eq!(replica.status().position, first.end);
}

#[test]
fn an_exported_commit_survives_a_merge() {
    let primary = TestShard::new();
    primary.run(&[index("a", "{}"), index("b", "{}")]);
    primary.refresh().unwrap();
    primary.run(&[delete("a"), index("c", "{}")]);
    let (outgoing, ()) = primary.export_commit(2, || Ok(())).unwrap();
    let tail = write_as_primary(&primary, 2, &[index("d", "{}")]);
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
    assert_eq!(replay(&copy, 2, &tail), Ok(Replayed::Applied));
    copy.refresh().unwrap();
    assert_eq!(ids_in(&copy.published()), ["b", "c", "d"]);
    assert_eq!(
        write_as_primary(&copy, 3, &[index("a", "{}")]).changes[0].version,
        3
    );
}
