//! Tests taking snapshots, and restoring them in the same or another cluster.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, Http, Reply, eventually};
use serde_json::{Value, json};

use crate::disks::{await_green, await_numbers, files_under, flip_a_bit, write_numbers};

const REPOSITORY: &str = "/_snapshot/backups";

fn cluster_with_repository(nodes: usize, root: &Path) -> Result<Cluster> {
    let mut cluster = Cluster::start(nodes)?;
    let root = root.to_str().context("the folder's name is not UTF-8")?;
    cluster
        .coordinator
        .restart_with(&["--repositories", root])?;
    cluster.await_ready()?;
    register(&cluster.http, json!({"location": "backups"}))?.ok()?;
    Ok(cluster)
}

fn register(http: &Http, settings: Value) -> Result<Reply> {
    http.put(REPOSITORY, json!({"type": "fs", "settings": settings}))
}

fn take(http: &Http, name: &str) -> Result<Reply> {
    let path = format!("{REPOSITORY}/{name}?wait_for_completion=true");
    http.put(&path, Body::Empty)
}

fn restore(http: &Http, name: &str, options: Value) -> Result<Reply> {
    let path = format!("{REPOSITORY}/{name}/_restore?wait_for_completion=true");
    http.post(&path, options)
}

fn delete(http: &Http, path: &str) -> Result<Reply> {
    http.send("DELETE", path, Body::Empty)
}

fn check_refusal(reply: Reply, kind: &str, mentions: &str) -> Result<()> {
    let error = json!({"type": kind, "reason": {"$contains": mentions}});
    check(&json!({"error": error}), &reply.body)
}

fn shared_files(root: &Path) -> Result<Vec<PathBuf>> {
    files_under(&root.join("backups/files"))
}

#[test]
fn a_snapshot_restores_into_an_empty_cluster() -> Result<()> {
    let root = tempfile::tempdir()?;
    let source = cluster_with_repository(1, root.path())?;
    let http = &source.http;
    let template = json!({"index_patterns": ["logs-*"]});
    http.put("/_index_template/logs", template)?.ok()?;
    let settings = json!({"number_of_shards": 3, "refresh_interval": -1});
    let index = json!({"settings": settings, "aliases": {"all": {}}});
    http.put("/numbers", index)?.ok()?;
    write_numbers(http, 0..100)?;
    http.post("/numbers/_refresh", Body::Empty)?.ok()?;
    write_numbers(http, 50..201)?;
    delete(http, "/numbers/_doc/200")?.ok()?;
    let shards = json!({"total": 3, "successful": 3});
    let expected = json!({"snapshot": {"state": "SUCCESS", "shards": shards}});
    check(&expected, &take(http, "first")?.ok()?)?;
    write_numbers(http, 300..310)?;
    let document = http.get("/numbers/_doc/70")?.ok()?;
    drop(source);

    let mut target = cluster_with_repository(2, root.path())?;
    let http = &target.http.clone();
    register(http, json!({"location": "backups", "readonly": true}))?.ok()?;
    check_refusal(take(http, "second")?, "repository_exception", "readonly")?;
    let settings = json!({"index.number_of_replicas": 1});
    let options = json!({"include_global_state": true, "index_settings": settings});
    let expected = json!({"snapshot": {"indices": ["numbers"], "shards": shards}});
    check(&expected, &restore(http, "first", options)?.ok()?)?;
    check(&json!({"count": 200}), &http.get("/all/_count")?.ok()?)?;
    assert_eq!(http.get("/numbers/_doc/70")?.ok()?, document);
    http.get("/_index_template/logs")?.ok()?;

    await_green(http)?;
    write_numbers(http, 200..220)?;
    target.nodes[0].kill()?;
    await_numbers(http, 0..220)
}

#[test]
fn snapshots_share_files_and_outlive_each_other() -> Result<()> {
    let root = tempfile::tempdir()?;
    let cluster = cluster_with_repository(1, root.path())?;
    let http = &cluster.http;
    http.put("/numbers", json!({"aliases": {"all": {}}}))?
        .ok()?;
    write_numbers(http, 0..50)?;
    take(http, "first")?.ok()?;
    let files = shared_files(root.path())?;
    let accepted = http.put(&format!("{REPOSITORY}/second"), Body::Empty)?;
    check(&json!({"accepted": true}), &accepted.ok()?)?;
    let both = json!({"snapshots": [{"snapshot": "first"}, {"state": "SUCCESS"}]});
    eventually(|| check(&both, &http.get(&format!("{REPOSITORY}/_all"))?.ok()?))?;
    assert_eq!(shared_files(root.path())?, files);

    eventually(|| delete(http, &format!("{REPOSITORY}/first"))?.ok())?;
    let gone = restore(http, "first", json!({}))?;
    check_refusal(gone, "snapshot_missing_exception", "[first]")?;
    let clash = restore(http, "second", json!({}))?;
    check_refusal(clash, "snapshot_restore_exception", "[numbers]")?;
    let renaming =
        json!({"rename_pattern": "(.+)", "rename_replacement": "$1_old", "include_aliases": false});
    restore(http, "second", renaming)?.ok()?;
    for name in ["numbers_old", "all"] {
        let counted = http.get(&format!("/{name}/_count"))?.ok()?;
        check(&json!({"count": 50}), &counted)?;
    }

    delete(http, &format!("{REPOSITORY}/*"))?.ok()?;
    assert_eq!(shared_files(root.path())?, [] as [PathBuf; 0]);
    delete(http, REPOSITORY)?.ok()?;
    check(&json!({"$exactly": {}}), &http.get("/_snapshot")?.ok()?)
}

#[test]
fn a_repository_splits_files_and_compresses_manifests_on_request() -> Result<()> {
    let root = tempfile::tempdir()?;
    let cluster = cluster_with_repository(1, root.path())?;
    let http = &cluster.http;
    let tiny = register(http, json!({"location": "backups", "chunk_size": "1b"}))?;
    check_refusal(tiny, "illegal_argument_exception", "[chunk_size]")?;
    let settings = json!({"location": "backups", "compress": true, "chunk_size": "1kb"});
    register(http, settings)?.ok()?;
    write_numbers(http, 0..500)?;
    take(http, "first")?.ok()?;

    let mut longest = 0;
    for file in shared_files(root.path())? {
        longest = longest.max(fs::metadata(file)?.len());
    }
    assert_eq!(longest, 1024);
    let manifest = fs::read(root.path().join("backups/snapshots/first"))?;
    assert_eq!(manifest[..2], [0x1f, 0x8b]);

    register(http, json!({"location": "backups"}))?.ok()?;
    delete(http, "/numbers")?.ok()?;
    restore(http, "first", json!({}))?.ok()?;
    await_numbers(http, 0..500)
}

#[test]
fn a_failed_snapshot_or_restore_leaves_no_partial_index() -> Result<()> {
    let root = tempfile::tempdir()?;
    let mut cluster = cluster_with_repository(1, root.path())?;
    let http = &cluster.http.clone();
    let index = json!({"settings": {"number_of_shards": 2}});
    http.put("/numbers", index)?.ok()?;
    write_numbers(http, 0..50)?;
    take(http, "first")?.ok()?;

    cluster.nodes[0].kill()?;
    assert!(!take(http, "second")?.is_ok());
    let listed = http.get(&format!("{REPOSITORY}/second"))?.ok()?;
    check(&json!({"snapshots": [{"state": "FAILED"}]}), &listed)?;
    cluster.nodes[0].restart()?;
    cluster.await_ready()?;
    delete(http, "/numbers")?.ok()?;
    let failed = restore(http, "second", json!({}))?;
    check_refusal(failed, "snapshot_restore_exception", "failed")?;

    let files = shared_files(root.path())?;
    let file = files.first().context("the repository is empty")?;
    flip_a_bit(file)?;
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let damaged = restore(http, "first", json!({}))?;
    check_refusal(damaged, "corrupt_index_exception", &name)?;
    assert_eq!(http.get("/numbers")?.status, 404);
    eventually(|| {
        let left = files_under(&cluster.nodes[0].data().join("indices"))?;
        ensure!(left.is_empty(), "the node keeps {left:?}");
        Ok(())
    })
}

#[test]
fn a_name_cannot_escape_the_folder_of_repositories() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let root = folder.path().join("root");
    fs::create_dir(&root)?;
    let cluster = cluster_with_repository(1, &root)?;
    let http = &cluster.http;
    for location in [Path::new("../outside"), &folder.path().join("outside")] {
        let reply = register(http, json!({"location": location}))?;
        check_refusal(reply, "repository_exception", "--repositories")?;
    }
    let name = "..%2F..%2F..%2Foutside";
    for reply in [take(http, name)?, restore(http, name, json!({}))?] {
        check_refusal(reply, "invalid_snapshot_name_exception", "'/'")?;
    }
    write_numbers(http, 0..1)?;
    take(http, "first")?.ok()?;
    let renaming = json!({"rename_pattern": ".+", "rename_replacement": "../outside"});
    let reply = restore(http, "first", renaming)?;
    check_refusal(reply, "invalid_index_name_exception", "'/'")?;
    assert_eq!(fs::read_dir(folder.path())?.count(), 1);
    Ok(())
}

#[test]
fn a_repository_whose_mount_has_gone_is_refused_until_it_is_back() -> Result<()> {
    let root = tempfile::tempdir()?;
    let cluster = cluster_with_repository(1, root.path())?;
    let http = &cluster.http;
    write_numbers(http, 0..10)?;
    take(http, "first")?.ok()?;
    let (mount, away) = (root.path().join("backups"), root.path().join("away"));
    fs::rename(&mount, &away)?;
    fs::create_dir(&mount)?;

    for reply in [
        take(http, "second")?,
        restore(http, "first", json!({}))?,
        http.get(&format!("{REPOSITORY}/_all?ignore_unavailable=true"))?,
        delete(http, &format!("{REPOSITORY}/*"))?,
        register(http, json!({"location": "backups"}))?,
    ] {
        check_refusal(reply, "repository_exception", "mount")?;
    }
    // This fails unless the folder is still empty.
    fs::remove_dir(&mount)?;
    fs::rename(&away, &mount)?;
    take(http, "second")?.ok()?;

    // Unregistering is how an operator accepts the loss. An unverified repository is recognised
    // from its first snapshot on.
    fs::remove_dir_all(&mount)?;
    delete(http, REPOSITORY)?.ok()?;
    let unverified = json!({"type": "fs", "settings": {"location": "backups"}});
    http.put(&format!("{REPOSITORY}?verify=false"), unverified)?
        .ok()?;
    take(http, "first")?.ok()?;
    fs::remove_dir_all(&mount)?;
    check_refusal(take(http, "second")?, "repository_exception", "mount")
}
