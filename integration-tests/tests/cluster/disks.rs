//! Tests recovery from partly written files, corrupt files and full disks.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, Http, Process, eventually};
use serde_json::{Value, json};

const IN_OWN_NAMESPACE: &str = "IN_OWN_MOUNT_NAMESPACE";

pub fn write_numbers(http: &Http, numbers: Range<u64>) -> Result<()> {
    let lines = numbers.flat_map(|n| [json!({"index": {"_id": n.to_string()}}), json!({"n": n})]);
    let reply = http.post("/numbers/_bulk", Body::lines(lines))?.ok()?;
    ensure!(reply["errors"] == false, "a write failed: {reply}");
    Ok(())
}

/// Waits until a search of all shards finds exactly these documents.
pub fn await_numbers(http: &Http, numbers: Range<u64>) -> Result<()> {
    let hit = |n: u64| json!({"_id": n.to_string(), "_source": {"n": n}});
    let hits: Value = numbers.map(hit).collect();
    let expected = json!({"_shards": {"failed": 0}, "hits": {"hits": hits}});
    eventually(|| {
        http.post("/numbers/_refresh", Body::Empty)?;
        let all = json!({"size": 10_000, "sort": "n"});
        check(&expected, &http.post("/numbers/_search", all)?.ok()?)
    })
}

pub fn await_green(http: &Http) -> Result<()> {
    let green = json!({"status": "green"});
    eventually(|| check(&green, &http.get("/_cluster/health")?.ok()?))
}

/// Returns the files in `folder` and all its subfolders, sorted by path.
pub fn files_under(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_under(&path)?);
        } else {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

pub fn flip_a_bit(file: &Path) -> Result<()> {
    let mut bytes = fs::read(file)?;
    let position = bytes.len() / 3;
    bytes[position] ^= 0x10;
    Ok(fs::write(file, bytes)?)
}

fn shard_file(node: &Process, ending: &str) -> Result<PathBuf> {
    let mut files = files_under(&node.data().join("indices"))?;
    // Empty files are skipped, because they belong to a segment that was still being written.
    files.retain(|file| fs::metadata(file).is_ok_and(|about| about.len() > 0));
    files.retain(|file| file.to_string_lossy().ends_with(ending));
    let file = files.pop();
    file.with_context(|| format!("no file's name ends with {ending}"))
}

/// Creates an index of one shard. The numbers 0..100 are in a segment, and 100..200 only in the
/// write-ahead log.
fn fill(http: &Http, replicas: usize) -> Result<()> {
    let settings = json!({"number_of_replicas": replicas, "refresh_interval": -1});
    http.put("/numbers", json!({"settings": settings}))?.ok()?;
    await_green(http)?;
    write_numbers(http, 0..100)?;
    http.post("/numbers/_flush", Body::Empty)?.ok()?;
    write_numbers(http, 100..200)
}

#[test]
fn a_torn_log_tail_is_dropped() -> Result<()> {
    let mut cluster = Cluster::start(1)?;
    let (http, node) = (&cluster.http, &mut cluster.nodes[0]);
    fill(http, 0)?;
    write_numbers(http, 200..201)?;
    node.kill()?;
    // Cutting the log short imitates a power failure during the last write.
    let log = File::options()
        .write(true)
        .open(shard_file(node, "/log")?)?;
    log.set_len(log.metadata()?.len() - 5)?;
    node.restart()?;

    await_numbers(http, 0..200)?;
    assert!(node.log().contains("torn tail"));
    write_numbers(http, 200..210)?;
    node.restart()?;
    await_numbers(http, 0..210)
}

/// Damages a file of the first node, and waits until the node logs an error about that file.
/// Returns the error's text.
fn damage(cluster: &mut Cluster, ending: &str) -> Result<String> {
    let node = &mut cluster.nodes[0];
    node.kill()?;
    let file = shard_file(node, ending)?;
    flip_a_bit(&file)?;
    node.restart()?;
    let complaint = format!("[{}] is damaged", file.display());
    eventually(|| {
        ensure!(node.log().contains(&complaint), "no line says {complaint}");
        Ok(complaint.clone())
    })
}

fn damage_is_repaired(ending: &str) -> Result<()> {
    let mut cluster = Cluster::start(2)?;
    fill(&cluster.http, 1)?;
    damage(&mut cluster, ending)?;
    await_green(&cluster.http)?;
    cluster.nodes[1].kill()?;
    await_numbers(&cluster.http, 0..200)
}

#[test]
fn a_corrupt_log_record_is_reported_and_repaired_from_a_replica() -> Result<()> {
    damage_is_repaired("/log")
}

#[test]
fn a_corrupt_segment_is_reported_and_repaired_from_a_replica() -> Result<()> {
    damage_is_repaired(".store")
}

#[test]
fn a_corrupt_last_copy_is_reported_to_clients_and_kept() -> Result<()> {
    let mut cluster = Cluster::start(1)?;
    fill(&cluster.http, 0)?;
    let complaint = damage(&mut cluster, ".columns")?;
    let (http, node) = (&cluster.http, &mut cluster.nodes[0]);
    eventually(|| {
        let reply = http.get("/numbers/_search")?;
        let is_named = !reply.is_ok() && reply.body.to_string().contains(&complaint);
        ensure!(is_named, "the search does not name the file: {reply:?}");
        Ok(())
    })?;
    let health = http.get("/_cluster/health")?.ok()?;
    check(&json!({"status": "red"}), &health)?;

    node.kill()?;
    flip_a_bit(&shard_file(node, ".columns")?)?;
    node.restart()?;
    await_numbers(http, 0..200)
}

#[test]
fn a_full_disk_refuses_writes_loses_nothing_and_recovers() -> Result<()> {
    if std::env::var_os(IN_OWN_NAMESPACE).is_none() {
        return rerun_in_own_mount_namespace();
    }
    let mut cluster = Cluster::start_after(1, |node| {
        node.kill()?;
        fs::create_dir_all(node.data())?;
        let mounted = mount_small_disk(Command::new("env"), &node.data());
        ensure!(mounted, "cannot mount a tmpfs");
        node.restart()
    })?;
    cluster.await_ready()?;
    let (http, node) = (&cluster.http, &mut cluster.nodes[0]);
    fill(http, 0)?;
    let ballast = node.data().join("ballast");

    let acknowledged = write_until_full(http, &ballast, 200)?;
    let refreshed = http.post("/numbers/_refresh", Body::Empty)?;
    check(&json!({"_shards": {"failed": 1}}), &refreshed.body)?;
    check(&json!({"count": 0}), &http.get("/numbers/_count")?.ok()?)?;
    http.get("/numbers/_doc/199")?.ok()?;
    fs::remove_file(&ballast)?;
    await_numbers(http, 0..acknowledged)?;

    // This time the node also has to start on the full disk.
    write_numbers(http, acknowledged..acknowledged + 1)?;
    let acknowledged = write_until_full(http, &ballast, acknowledged + 1)?;
    node.restart()?;
    let red = json!({"status": "red", "number_of_data_nodes": 1});
    eventually(|| check(&red, &http.get("/_cluster/health")?.ok()?))?;
    fs::remove_file(&ballast)?;
    await_numbers(http, 0..acknowledged)?;
    write_numbers(http, acknowledged..acknowledged + 10)?;
    await_numbers(http, 0..acknowledged + 10)
}

/// Fills the disk with the file `ballast`, and writes numbers from `first` on. A few still fit in
/// the log's last page. Returns the first number that is rejected.
fn write_until_full(http: &Http, ballast: &Path, first: u64) -> Result<u64> {
    let filled = fs::write(ballast, vec![0; 8 << 20]).map_err(|error| error.kind());
    assert_eq!(filled, Err(io::ErrorKind::StorageFull));
    for n in first..first + 5_000 {
        let reply = http.put(&format!("/numbers/_doc/{n}"), json!({"n": n}))?;
        if !reply.is_ok() {
            let error = json!({"error": {"reason": {"$contains": "No space left"}}});
            return check(&error, &reply.body).map(|()| n);
        }
    }
    anyhow::bail!("a full disk takes every write")
}

fn mount_small_disk(mut launcher: Command, folder: &Path) -> bool {
    launcher.args(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs"]);
    let output = launcher.arg(folder).output();
    output.is_ok_and(|output| output.status.success())
}

/// Runs the calling test again in its own mount namespace. No other process sees what the test
/// mounts there, and the mounts disappear when it ends.
fn rerun_in_own_mount_namespace() -> Result<()> {
    let thread = std::thread::current();
    let test = thread.name().context("the test has no name")?;
    let unshare = || {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--mount"]);
        command
    };
    let folder = tempfile::tempdir()?;
    if !mount_small_disk(unshare(), folder.path()) {
        // The test runner would hide what `eprintln!` writes.
        let note = format!("left out {test}: it needs `unshare --map-root-user --mount`\n");
        return Ok(io::stderr().write_all(note.as_bytes())?);
    }
    let output = unshare()
        .arg(std::env::current_exe()?)
        .args(["--exact", test])
        .env(IN_OWN_NAMESPACE, "1")
        .env("TMPDIR", folder.path())
        .output()?;
    let report = String::from_utf8_lossy(&output.stdout);
    let passed = output.status.success() && report.contains("1 passed");
    ensure!(passed, "{report}");
    Ok(())
}
