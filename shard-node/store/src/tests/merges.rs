//! Tests that merges keep the order of documents, and publish no unrefreshed writes.

use reckon_values::FieldId;
use reckon_values::value::ValueKind;

use super::*;
use crate::files::names_in;

#[test]
fn a_random_history_matches_a_model() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut shard = TestShard::new();
    let mut model: Vec<(String, i64)> = Vec::new();
    for n in 0..250 {
        let id = random.u8(..25).to_string();
        model.retain(|(known, _)| *known != id);
        if random.u8(..4) == 0 {
            shard.run(&[delete(&id)]);
        } else {
            shard.run(&[index(&id, &format!(r#"{{"n": {n}}}"#))]);
            model.push((id, n));
        }
        match random.u8(..40) {
            0..4 => shard.refresh().unwrap(),
            4 => shard.merge(MergeGoal::Settle).unwrap(),
            5 => shard.merge(MergeGoal::AtMost(2)).unwrap(),
            6 => shard.run_task(MaintenanceTask::Rest).unwrap(),
            7 => shard.crash(),
            _ => {}
        }
    }
    shard.refresh().unwrap();
    let (ids, values): (Vec<_>, Vec<_>) = model.into_iter().unzip();
    assert_eq!(shard.visible_ids(), ids);

    shard.force_merge(MergeGoal::AtMost(1)).unwrap();
    assert_eq!(shard.visible_ids(), ids);
    let snapshot = shard.snapshot().unwrap();
    let column = snapshot.segments()[0].column(FieldId::of("n"), ValueKind::Long);
    let stored = (0..column.row_count()).map(|row| column.long(row));
    assert_eq!(stored.collect::<Vec<_>>(), values);
}

fn shard_of_two_segments() -> TestShard {
    let shard = TestShard::new();
    for ids in [["a", "b"], ["c", "d"]] {
        shard.run(&ids.map(|id| index(id, "{}")));
        shard.refresh().unwrap();
    }
    shard
}

#[test]
fn a_merge_publishes_no_unrefreshed_write() {
    for commit_first in [false, true] {
        let shard = shard_of_two_segments();
        shard.run_task(MaintenanceTask::Rest).unwrap();
        shard.run(&[delete("a"), index("e", "{}")]);
        if commit_first {
            shard.flush().unwrap();
        }
        shard.merge(MergeGoal::AtMost(1)).unwrap();
        assert_eq!(shard.visible_ids(), ["a", "b", "c", "d"]);
        assert_eq!(shard.segment_count(), if commit_first { 2 } else { 1 });
        shard.refresh().unwrap();
        assert_eq!(shard.visible_ids(), ["b", "c", "d", "e"]);
    }
}

#[test]
fn merged_files_are_deleted_but_stay_readable() {
    let shard = shard_of_two_segments();
    let old = shard.snapshot().unwrap();
    shard.force_merge(MergeGoal::AtMost(1)).unwrap();
    shard.flush().unwrap();
    let merged = shard.snapshot().unwrap().segments()[0].id().uuid_string();
    for name in names_in(&shard.path().join("segments")).unwrap() {
        let is_bookkeeping = name.starts_with('.') || name == "meta.json";
        assert!(is_bookkeeping || name.starts_with(&merged), "{name}");
    }
    assert_eq!(ids_in(&old), ["a", "b", "c", "d"]);
}

#[test]
fn segments_and_ordinals_are_shared_between_snapshots() {
    let shard = shard_of_two_segments();
    let before = shard.snapshot().unwrap();
    shard.run(&[delete("c")]);
    shard.refresh().unwrap();
    let after = shard.snapshot().unwrap();
    assert!(Arc::ptr_eq(&before.segments()[0], &after.segments()[0]));
    let ordinals = |snapshot: &Snapshot| snapshot.global_ordinals(FieldId::of("tag")).unwrap();
    assert!(Arc::ptr_eq(&ordinals(&before), &ordinals(&after)));
    assert_eq!(ids_in(&after), ["a", "b", "d"]);
}
