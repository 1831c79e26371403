//! Tests of disks that return errors or wrong bytes.

use std::collections::BTreeMap;
use std::io::Read;
use std::time::{Duration, Instant};
use std::{fs, thread};

use reckon_base::{ErrorKind, Result};
use tantivy::Directory;

use super::*;
use crate::directory::ShardDirectory;
use crate::disk::faults::with_faults;
use crate::files::names_in;

const EVERY_CHANGE: &str = "create,write,sync,truncate,rename,remove";

/// The states that each document may be in. A write that failed may or may not have happened, so it
/// adds a state. An acknowledged write leaves only its own.
#[derive(Default)]
struct Model(BTreeMap<&'static str, Vec<Option<String>>>);

impl Model {
    /// Writes the number `n` to each of `ids`, or deletes them if there is no number.
    fn write(&mut self, shard: &Shard, ids: &[&'static str], n: Option<u32>) {
        let source = n.map(|n| format!(r#"{{"n":{n}}}"#));
        let operation = |id: &&str| {
            source
                .as_ref()
                .map_or_else(|| delete(id), |source| index(id, source))
        };
        let written = shard.write(1, &Vec::from_iter(ids.iter().map(operation)));
        for (nth, id) in ids.iter().enumerate() {
            let states = self.0.entry(*id).or_insert(vec![None]);
            if matches!(&written, Ok(Written::Done(results)) if results[nth].failure.is_none()) {
                states.clear();
            }
            states.push(source.clone());
        }
    }

    /// Checks that searches find each document at most once, and in one of its allowed states.
    fn check(&self, shard: &TestShard, case: &str) {
        let visible = shard.visible_ids();
        for (id, states) in &self.0 {
            let source = shard.source(id);
            assert!(
                states.contains(&source),
                "{case}: [{id}] is {source:?}, not in {states:?}"
            );
            let copies = visible.iter().filter(|other| other == id).count();
            assert_eq!(
                copies,
                usize::from(source.is_some()),
                "{case}: copies of [{id}]"
            );
        }
    }
}

fn shard_with_two_segments() -> (TestShard, Model) {
    let (shard, mut model) = (TestShard::new(), Model::default());
    for ids in [["a", "b"], ["c", "d"]] {
        model.write(&shard, &ids, Some(0));
        shard.refresh().unwrap();
    }
    (shard, model)
}

/// Runs writes, commits and a merge under `rule`. Then checks the documents on a healthy disk,
/// either in the same process or after a crash. Returns false if the work ended before the rule's
/// first fault.
fn survives(rule: &str, crashes: bool) -> bool {
    let (mut shard, mut model) = shard_with_two_segments();
    let ((), was_hit) = with_faults(&shard.path(), rule, || {
        model.write(&shard, &["a", "e"], Some(1));
        model.write(&shard, &["c"], None);
        let _ = shard.refresh();
        model.write(&shard, &["e", "f"], Some(2));
        thread::scope(|scope| {
            scope.spawn(|| shard.merge(MergeGoal::AtMost(1)));
            model.write(&shard, &["b", "g"], Some(3));
            let _ = shard.flush();
        });
        model.write(&shard, &["g", "h"], Some(4));
    });
    assert_eq!(shard.status().damage, None, "{rule}");
    if crashes {
        shard.crash();
    }
    // The first check fails if it has to drop changes whose sync failed.
    shard.check_disk().or_else(|_| shard.check_disk()).unwrap();
    assert_eq!(shard.disk_failure(), None, "{rule}");
    shard.refresh().unwrap();
    model.check(&shard, rule);
    shard.force_merge(MergeGoal::AtMost(1)).unwrap();
    shard.crash();
    model.check(&shard, rule);
    was_hit
}

/// Injects `count` faults at every `stride`th operation in turn. With `FUZZ_FACTOR` set, it tries
/// every operation.
fn survives_faults_anywhere(operations: &str, fault: &str, count: u64, stride: usize) {
    let stride = if std::env::var_os("FUZZ_FACTOR").is_some() {
        1
    } else {
        stride
    };
    let cases = (0..).step_by(stride).enumerate();
    let hit = cases.take_while(|(nth, skip)| {
        survives(
            &format!("{operations} {fault} {skip} {count}"),
            nth % 2 == 0,
        )
    });
    assert!(hit.count() > 2);
}

#[test]
fn one_failed_operation_loses_and_doubles_nothing() {
    survives_faults_anywhere(EVERY_CHANGE, "eio", 1, 23);
}

#[test]
fn one_torn_operation_loses_and_doubles_nothing() {
    survives_faults_anywhere(EVERY_CHANGE, "tear", 1, 19);
}

#[test]
fn a_disk_that_stays_full_loses_and_doubles_nothing() {
    survives_faults_anywhere("create,write", "enospc", u64::MAX, 13);
}

#[test]
fn a_disk_that_loses_every_sync_loses_no_acknowledged_write() {
    survives_faults_anywhere("sync", "tear", u64::MAX, 7);
}

#[test]
fn a_file_that_is_written_wrongly_is_written_again() {
    for file in [".columns", ".store", ".term", ".del", "meta.json"] {
        assert!(
            survives(&format!("write alter 0 1 {file}"), false),
            "{file}"
        );
    }
}

#[test]
fn a_writer_changes_nothing_after_its_first_failure() {
    let (shard, _) = shard_with_two_segments();
    let folder = shard.path().join("segments");
    let commit = fs::read(folder.join("meta.json")).unwrap();
    let (directory, fence) = ShardDirectory::open(&folder).unwrap().with_new_fence();
    let (synced, _) = with_faults(&folder, "sync enospc 0 1", || directory.sync_directory());
    assert!(
        synced.is_err()
            && fence
                .closed_by()
                .unwrap()
                .reason()
                .contains("No space left")
    );

    assert!(directory.atomic_write("meta.json".as_ref(), b"{}").is_err());
    assert!(directory.delete("meta.json".as_ref()).is_err());
    assert!(directory.open_write("new".as_ref()).is_err());
    assert_eq!(fs::read(folder.join("meta.json")).unwrap(), commit);
    assert!(directory.with_new_fence().0.sync_directory().is_ok());
}

#[test]
fn changes_that_a_failed_sync_has_lost_are_never_confirmed() {
    let (shard, model) = shard_with_two_segments();
    let mut lost = None;
    with_faults(&shard.path(), "sync tear 0 1000", || {
        assert!(
            shard
                .write_and_forward(1, &[delete("a")], |appended| lost = Some(appended))
                .is_err()
        );
        // This failure drops the writer, which had the only other copy of the delete.
        assert!(shard.refresh().is_err());
    });
    assert_eq!(shard.refresh().unwrap_err().kind(), ErrorKind::Io);
    shard.run(&[index("e", "{}")]);
    shard.refresh().unwrap();
    model.check(&shard, "the delete was lost");
    assert!(lost.unwrap().wait_until_durable().is_err());
}

#[test]
fn a_disk_failure_is_reported_until_every_kind_of_operation_works() {
    let (shard, _) = shard_with_two_segments();
    let (written, _) = with_faults(&shard.path(), "sync eio 0 1", || {
        shard.write(1, &[delete("a")])
    });
    assert_eq!(shard.disk_failure(), written.err());
    assert!(shard.is_disk_check_due(Instant::now() + Duration::from_secs(3)));
    for rule in [
        "write eio 0 9 /log",
        "sync eio 0 9 /log",
        "rename eio 0 9",
        "create enospc 0 9",
    ] {
        assert!(
            with_faults(&shard.path(), rule, || shard.check_disk())
                .0
                .is_err(),
            "{rule}"
        );
        assert!(shard.disk_failure().is_some(), "{rule}");
    }
    shard.check_disk().or_else(|_| shard.check_disk()).unwrap();
    assert_eq!(shard.disk_failure(), None);
}

fn scrub(shard: &Arc<Shard>) -> Result<()> {
    let mut scrub = Scrub::start(shard.clone())?;
    while scrub.step()?.is_some() {}
    Ok(())
}

fn export(shard: &Arc<Shard>) -> Result<()> {
    for mut file in shard.export_commit(1, || Ok(()))?.0.files {
        file.content.read_to_end(&mut Vec::new())?;
    }
    Ok(())
}

fn merge(shard: &Arc<Shard>) -> Result<()> {
    shard.force_merge(MergeGoal::AtMost(1))
}

/// Returns an open shard of two segments, one of which has a delete, and the folder of its
/// segments.
fn shard_to_damage() -> (Arc<Shard>, PathBuf, TempDir) {
    let (shard, _) = shard_with_two_segments();
    shard.run(&[delete("a")]);
    shard.flush().unwrap();
    let segments = shard.path().join("segments");
    (Arc::new(shard.shard), segments, shard.folder)
}

/// Flips a bit in the first byte, without replacing the file that the shard has mapped.
fn damage(segments: &std::path::Path, ending: &str) -> String {
    use std::os::unix::fs::FileExt;
    let name = names_in(segments)
        .unwrap()
        .into_iter()
        .find(|name| name.ends_with(ending))
        .unwrap();
    let first = fs::read(segments.join(&name)).unwrap()[0];
    let file = fs::File::options()
        .write(true)
        .open(segments.join(&name))
        .unwrap();
    file.write_all_at(&[first ^ 1], 0).unwrap();
    name
}

#[test]
fn a_merge_an_export_and_a_scrub_each_find_damage_and_stop_the_copy() {
    for find in [merge, export, scrub] {
        for ending in [".columns", ".store", ".del", "meta.json"] {
            let (shard, segments, _folder) = shard_to_damage();
            let name = damage(&segments, ending);
            assert!(find(&shard).unwrap_err().reason().contains(&name), "{name}");
            assert!(shard.status().damage.is_some(), "{name}");
            assert_eq!(
                shard.snapshot().err().map(|error| error.kind()),
                Some(ErrorKind::Corrupt)
            );
            assert_eq!(
                shard.write(1, &[delete("b")]).unwrap_err().kind(),
                ErrorKind::Corrupt
            );
        }
    }
}

#[test]
fn a_commit_does_not_copy_a_damaged_list_of_deletes() {
    let (shard, segments, _folder) = shard_to_damage();
    damage(&segments, ".del");
    shard.write(1, &[delete("c")]).unwrap();
    assert_eq!(shard.refresh().unwrap_err().kind(), ErrorKind::Corrupt);
}

#[test]
fn a_missing_file_is_damage_but_a_merged_file_or_one_bad_read_is_not() {
    let (shard, segments, _folder) = shard_to_damage();
    for rule in [
        "read alter 0 1 .columns",
        "read eio 0 1 .store",
        "read alter 0 1 meta.json",
    ] {
        assert_eq!(
            with_faults(&segments, rule, || scrub(&shard)),
            (Ok(()), true),
            "{rule}"
        );
    }
    let mut begun = Scrub::start(shard.clone()).unwrap();
    merge(&shard).unwrap();
    shard.flush().unwrap();
    while begun.step().unwrap().is_some() {}

    let positions = names_in(&segments)
        .unwrap()
        .into_iter()
        .find(|name| name.ends_with(".pos"));
    fs::remove_file(segments.join(positions.unwrap())).unwrap();
    assert_eq!(scrub(&shard).unwrap_err().kind(), ErrorKind::Corrupt);
}

#[test]
fn analysis_that_multiplies_documents_ends_a_batch_early() {
    let message = proto::IndexDefinition {
        settings_json:
            r#"{"index": {"analysis": {"analyzer": {"default": {"tokenizer": "path_hierarchy"}}}}}"#
                .to_owned(),
        ..definition_message(2, r#"{"properties": {"title": {"type": "text"}}}"#)
    };
    let definition = Arc::new(IndexDefinition::parse(&message).unwrap());
    let (primary, replica) = (TestShard::new(), TestShard::new());
    primary.set_definition(definition.clone());
    // Each of the 1,300 parts of the path is a token with all the parts before it: 21 MB in all.
    let source = format!(
        r#"{{"title": "{}"}}"#,
        "/xxxxxxxxxxxxxxxxxxxxxxxx".repeat(1300)
    );
    let operations = ["a", "b", "c"].map(|id| index(id, &source));
    let write = |operations| {
        primary
            .write_and_forward(1, operations, |appended| appended)
            .unwrap()
            .1
    };
    let (first, second) = (write(&operations[..]), write(&operations[2..]));
    assert_eq!((first.changes.len(), second.changes.len()), (2, 1));

    let changes = [&first.changes[..], &second.changes[..]].concat();
    assert_eq!(
        replica.replay(1, first.after, &definition, &changes),
        Ok(Replayed::Applied)
    );
    assert_eq!(replica.status().position, second.end);
}
