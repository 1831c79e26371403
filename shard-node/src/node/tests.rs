//! Tests of a node's data folder.

use std::fs;

use super::*;

fn definition_message(version: u64) -> proto::IndexDefinition {
    proto::IndexDefinition {
        uuid: "uuid".to_owned(),
        name: "things".to_owned(),
        version,
        mapping_json: "{}".to_owned(),
        settings_json: r#"{"index.refresh_interval": "-1"}"#.to_owned(),
    }
}

fn index(id: &'static str, source: &'static str) -> proto::Operation {
    proto::Operation {
        kind: proto::operation::Kind::Index.into(),
        id: id.to_owned().into(),
        source: source.into(),
        ..proto::Operation::default()
    }
}

fn shard_id(number: u32) -> ShardId {
    let index_uuid = "uuid".to_owned();
    ShardId { index_uuid, number }
}

fn configure(node: &Node, version: u64, create: bool) {
    let shards = [0, 1, 2].map(|number| Assignment {
        number,
        primary_term: 1,
        create,
    });
    let definition = definition_message(version);
    node.configure(&definition, &shards).unwrap();
}

#[test]
fn a_lost_or_damaged_shard_does_not_affect_other_shards() {
    let data = tempfile::tempdir().unwrap();
    let node = Node::open(data.path(), 0).unwrap();
    configure(&node, 2, true);
    let shard = node.shard(&shard_id(0)).unwrap();
    shard.write(1, &[index("a", "{}")]).unwrap();
    node.close().unwrap();
    fs::write(data.path().join("indices/uuid/1/log"), "rubbish").unwrap();
    fs::remove_dir_all(data.path().join("indices/uuid/2")).unwrap();

    let again = Node::open(data.path(), 0).unwrap();
    configure(&again, 1, false);
    assert_eq!(again.id(), node.id());
    let shards = again.describe_shards();
    assert_eq!((shards[0].documents, shards[0].definition_version), (1, 2));
    let failure = |number| again.shard(&shard_id(number)).err().map(|e| e.kind());
    assert_eq!(failure(0), None);
    assert_eq!(failure(1), Some(ErrorKind::Corrupt));
    assert_eq!(failure(2), Some(ErrorKind::ShardUnavailable));
    assert!(shards[1..].iter().all(|shard| shard.failure.is_some()));
}

#[test]
fn a_folder_serves_one_node_at_a_time() {
    let data = tempfile::tempdir().unwrap();
    let _first = Node::open(data.path(), 0).unwrap();
    let error = Node::open(data.path(), 0).err().unwrap();
    assert!(error.reason().contains("another shard node"));
}

#[test]
fn a_request_for_a_newer_definition_fails_until_the_node_has_it() {
    let data = tempfile::tempdir().unwrap();
    let node = Node::open(data.path(), 0).unwrap();
    configure(&node, 1, true);
    let error = node.shard_as_of(&shard_id(0), 2).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::StaleDefinition);
    configure(&node, 2, false);
    let shard = node.shard_as_of(&shard_id(0), 2).unwrap();
    assert_eq!(shard.definition().version, 2);
}

#[test]
fn removal_can_be_repeated_and_stays_in_its_folder() {
    let data = tempfile::tempdir().unwrap();
    let node = Node::open(&data.path().join("node"), 0).unwrap();
    configure(&node, 1, true);
    for uuid in ["", ".", "..", "uuid/0", "../indices"] {
        let error = node.remove(uuid).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::IllegalArgument);
    }
    node.remove("uuid").unwrap();
    node.remove("uuid").unwrap();
    let left = fs::read_dir(data.path().join("node/indices")).unwrap();
    assert_eq!((left.count(), node.shards().len()), (0, 0));
}

#[test]
fn a_damaged_definition_file_is_refused_or_yields_the_same_definition() {
    let data = tempfile::tempdir().unwrap();
    let folder = DataFolder::open(data.path())
        .unwrap()
        .index("uuid")
        .unwrap();
    let message = proto::IndexDefinition {
        mapping_json: r#"{"properties": {"at": {"type": "date", "format": "yyyy-MM-dd"}}}"#
            .to_owned(),
        ..definition_message(1)
    };
    folder.write_definition(&message).unwrap();
    let path = data.path().join("indices/uuid/definition.json");
    let intact = fs::read(&path).unwrap();
    let expected = folder.read_definition().unwrap().to_message();
    let mut rng = fastrand::Rng::with_seed(1);
    for at in 0..intact.trim_ascii_end().len() {
        fs::write(&path, &intact[..at]).unwrap();
        assert_eq!(
            folder.read_definition().err().map(|error| error.kind()),
            Some(ErrorKind::Corrupt)
        );

        let mut changed = intact.clone();
        changed[at] = rng.u8(..);
        fs::write(&path, changed).unwrap();
        if let Ok(definition) = folder.read_definition() {
            assert_eq!(definition.to_message(), expected);
        }
    }
}
