//! Tests of whole shards in temporary folders.

mod copies;
mod damage;
mod disk_faults;
mod merges;
mod reading;
mod recovery;
mod writes;

use std::{ops::Deref, path::PathBuf, sync::Arc};

use reckon_messages::shard::{self as proto, Operation, OperationResult, operation::Kind};
use tempfile::TempDir;

use super::*;

const FIELDS: &str = r#"{"n": {"type": "long"}, "tag": {"type": "keyword"},
    "title": {"type": "text"}, "o": {"properties": {"a": {"type": "long"}, "b": {"type": "long"}}}}"#;

pub fn definition_message(version: u64, mapping: &str) -> proto::IndexDefinition {
    proto::IndexDefinition {
        uuid: "uuid".to_owned(),
        name: "things".to_owned(),
        version,
        mapping_json: mapping.to_owned(),
        settings_json: r#"{"index.refresh_interval": "-1"}"#.to_owned(),
    }
}

pub fn definition(version: u64, mapping: &str) -> Arc<IndexDefinition> {
    Arc::new(IndexDefinition::parse(&definition_message(version, mapping)).unwrap())
}

pub fn operation(kind: Kind, id: &str, source: &str) -> Operation {
    Operation {
        kind: kind.into(),
        id: id.to_owned().into(),
        source: source.to_owned().into(),
        ..Operation::default()
    }
}

pub fn index(id: &str, source: &str) -> Operation {
    operation(Kind::Index, id, source)
}

fn delete(id: &str) -> Operation {
    operation(Kind::Delete, id, "")
}

fn update(id: &str, body: &str) -> Operation {
    operation(Kind::Update, id, body)
}

/// A shard that refreshes only when a test tells it to.
pub struct TestShard {
    shard: Shard,
    folder: TempDir,
}

impl Deref for TestShard {
    type Target = Shard;

    fn deref(&self) -> &Shard {
        &self.shard
    }
}

impl TestShard {
    fn new() -> Self {
        Self::with_mapping(&format!(r#"{{"properties": {FIELDS}}}"#))
    }

    pub fn with_mapping(mapping: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("0");
        Shard::create(&path, 1).unwrap();
        let shard = Shard::open(&path, definition(1, mapping)).unwrap();
        Self { shard, folder }
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("0")
    }

    /// Simulates a crash: stops the shard without a commit, and opens it again.
    fn crash(&mut self) {
        self.abandon();
        self.shard = Shard::open(&self.path(), self.definition()).unwrap();
    }

    pub fn run(&self, operations: &[Operation]) -> Vec<OperationResult> {
        match self.write(1, operations).unwrap() {
            Written::Done(results) => results,
            unmapped => panic!("{unmapped:?}"),
        }
    }

    /// Runs the operations. Returns the effect and version of each, or the type of its error.
    fn outcomes(&self, operations: &[Operation]) -> Vec<String> {
        let describe = |result: OperationResult| match result.failure {
            Some(failure) => failure.kind,
            None => format!("{:?} {}", result.effect(), result.version),
        };
        self.run(operations).into_iter().map(describe).collect()
    }

    fn source(&self, id: &str) -> Option<String> {
        let document = self.get(id, true).unwrap()?;
        Some(String::from_utf8(document.source.into()).unwrap())
    }

    /// Returns the ids that a search would find, in order.
    fn visible_ids(&self) -> Vec<String> {
        ids_in(&self.snapshot().unwrap())
    }

    fn segment_count(&self) -> usize {
        self.snapshot().unwrap().segments().len()
    }
}

fn ids_in(snapshot: &Snapshot) -> Vec<String> {
    let mut ids = Vec::new();
    for segment in snapshot.segments() {
        let docs = segment.alive().iter();
        ids.extend(docs.map(|doc| segment.stored(doc).unwrap().id));
    }
    ids
}
