//! Tests of a repository in a folder, without a cluster.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;
use reckon_base::ErrorKind;

use super::manifest::{MAX_MANIFEST_BYTES, Manifest};
use super::storage::Folder;
use super::{OpenRepository, Progress, Summary};
use crate::cluster::{Identity, Repository};

fn open(path: &Path, identity: Identity) -> OpenRepository {
    let repository = Repository {
        identity,
        ..Repository::default()
    };
    OpenRepository::new(Arc::new(Folder::new(path.to_owned())), &repository)
}

fn verified(path: &Path) -> OpenRepository {
    let mut repository = open(path, Identity::Unused);
    repository.verify().unwrap();
    repository
}

fn summary(name: &str) -> Summary {
    Summary {
        name: name.into(),
        uuid: "u".into(),
        indices: Vec::new(),
        shards: 0,
        include_global_state: false,
        metadata: None,
        start_millis: 0,
        progress: Progress::Running,
    }
}

#[test]
fn a_running_snapshot_is_listed_and_protected_only_while_its_marker_is_locked() {
    let root = tempfile::tempdir().unwrap();
    let (repository, summary) = (verified(root.path()), summary("nightly"));
    let lock = repository.lock_for_snapshot(&summary).unwrap();
    assert_eq!(repository.list("_current", false).unwrap().len(), 1);
    let duplicate = repository
        .lock_for_snapshot(&summary)
        .map(drop)
        .unwrap_err();
    assert_eq!(duplicate.kind(), ErrorKind::SnapshotNameInUse);
    let refusal = repository.delete("*").unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::ConcurrentSnapshot);

    let marker = root.path().join("running/nightly");
    let left_by_a_crash = fs::read(&marker).unwrap();
    drop(lock);
    fs::write(&marker, left_by_a_crash).unwrap();
    assert!(repository.list("_all", false).unwrap().is_empty());
    assert!(repository.lock_for_snapshot(&summary).is_ok());
}

#[test]
fn a_snapshot_is_not_published_in_a_repository_that_replaced_its_own() {
    let root = tempfile::tempdir().unwrap();
    let mount = root.path().join("mount");
    let repository = verified(&mount);
    let lock = repository.lock_for_snapshot(&summary("a")).unwrap();
    fs::rename(&mount, root.path().join("unmounted")).unwrap();
    let other = verified(&mount);

    let manifest = Manifest::without_content(summary("a"));
    let error = repository.publish(&manifest, &*lock).unwrap_err();
    assert!(error.reason().contains("does not hold"), "{error}");
    assert!(other.list("_all", false).unwrap().is_empty());
}

#[test]
fn a_repository_from_before_ids_gets_an_id_only_while_it_is_present() {
    let root = tempfile::tempdir().unwrap();
    let stored = r#"{"location": "a", "readonly": false}"#;
    let registered: Repository = serde_json::from_str(stored).unwrap();
    let mut repository = open(root.path(), registered.identity);
    assert!(repository.prepare_for_writing().is_err());
    assert_eq!(fs::read_dir(root.path()).unwrap().count(), 0);

    fs::create_dir(root.path().join("snapshots")).unwrap();
    repository.prepare_for_writing().unwrap();
    let id = fs::read_to_string(root.path().join("id")).unwrap();
    assert_eq!(*repository.identity(), Identity::Known(id));
}

#[test]
fn files_get_the_same_permissions_as_any_other_new_file() {
    let root = tempfile::tempdir().unwrap();
    let repository = verified(root.path());
    let lock = repository.lock_for_snapshot(&summary("a")).unwrap();
    let sha256 = repository.keep(repository.draft().unwrap()).unwrap();
    let manifest = Manifest::without_content(summary("a"));
    repository.publish(&manifest, &*lock).unwrap();

    fs::write(root.path().join("plain"), "").unwrap();
    let mode = |path: &str| {
        fs::metadata(root.path().join(path))
            .unwrap()
            .permissions()
            .mode()
    };
    for path in [
        "id",
        "lock",
        "running/a",
        "snapshots/a",
        &format!("files/{sha256}"),
    ] {
        assert_eq!(mode(path), mode("plain"), "{path}");
    }
}

#[test]
fn a_manifest_that_is_too_large_counts_as_damaged() {
    let root = tempfile::tempdir().unwrap();
    let repository = verified(root.path());
    let plain = fs::File::create(root.path().join("snapshots/plain")).unwrap();
    plain.set_len(MAX_MANIFEST_BYTES + 1).unwrap();
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    for _ in 0..=MAX_MANIFEST_BYTES >> 20 {
        encoder.write_all(&[b' '; 1 << 20]).unwrap();
    }
    fs::write(
        root.path().join("snapshots/gzip"),
        encoder.finish().unwrap(),
    )
    .unwrap();

    for name in ["plain", "gzip"] {
        let error = repository.list(name, false).map(drop).unwrap_err();
        assert!(error.reason().contains("more than 256 MiB"), "{error}");
    }
    assert!(repository.list("plain", true).unwrap().is_empty());
    repository.delete("*").unwrap();
}
