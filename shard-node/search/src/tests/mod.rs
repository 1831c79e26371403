//! Tests that search a small shard in a temporary folder.

mod malformed_input;
mod rankings;

use std::sync::Arc;

use reckon_base::Result;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{self as proto, Choice, Operation, Task, operation, task};
use reckon_query::partial::KeyList;
use reckon_query::request::{Environment, Parser, SearchRequest};
use reckon_store::{Fielddata, IndexDefinition, Shard, Written};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::scan::{Limits, ShardReader};
use crate::searcher::{Searcher, ShardNumbers};
use crate::tasks::ShardSearch;

const DOCS: usize = 300;
const TAGS: usize = 90;
const WORDS: [&str; 6] = ["quick", "brown", "fox", "Straße", "東京", "a.b"];

/// A shard with three segments of random documents.
struct TestShard {
    shard: Shard,
    documents: Vec<Value>,
    _folder: TempDir,
}

impl TestShard {
    fn new() -> Self {
        let mapping = json!({"properties": {
            "title": {"type": "text"},
            "tag": {"type": "keyword"},
            "n": {"type": "long"},
            "price": {"type": "float"},
            "at": {"type": "date"},
            "ip": {"type": "ip"},
        }});
        let definition = proto::IndexDefinition {
            uuid: "uuid".to_owned(),
            name: "things".to_owned(),
            version: 1,
            mapping_json: mapping.to_string(),
            settings_json: r#"{"index.refresh_interval": "-1"}"#.to_owned(),
        };
        let definition = Arc::new(IndexDefinition::parse(&definition).unwrap());
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("0");
        Shard::create(&path, 1).unwrap();
        let shard = Shard::open(&path, definition).unwrap();

        let mut random = fastrand::Rng::with_seed(1);
        let documents: Vec<Value> = (0..DOCS).map(|n| document(n, &mut random)).collect();
        for segment in documents.chunks(DOCS / 3) {
            let operations: Vec<Operation> = segment.iter().map(index_operation).collect();
            let written = shard.write(1, &operations).unwrap();
            assert!(matches!(written, Written::Done(_)));
            shard.refresh().unwrap();
        }
        Self {
            shard,
            documents,
            _folder: folder,
        }
    }

    /// Parses a search request, and opens the search on this shard.
    fn open(&self, body: &Value) -> Result<ShardSearch> {
        let definition = self.shard.definition();
        let mappings = [Arc::new(definition.mapping.clone())];
        let mut environment = Environment::at(0);
        let request = SearchRequest::parse(body, &mut Parser::new(&mut environment, &mappings))?;
        let limits = Limits::new(64 << 20, 10_000, None);
        let searcher = Searcher::new(
            ShardReader::new(self.shard.snapshot()?, limits),
            definition,
            ShardNumbers {
                in_index: 0,
                in_search: 0,
            },
            environment.now_millis,
            &environment.runtime_mappings,
            Arc::new(Fielddata::new(1 << 20)),
        )?;
        Ok(ShardSearch::new(
            searcher,
            Arc::new(request),
            Vec::new(),
            1.0,
        ))
    }
}

/// Returns a document whose `n` is unique. Tags with low numbers are the most frequent.
fn document(n: usize, random: &mut fastrand::Rng) -> Value {
    let words: Vec<&str> = (0..5).map(|_| WORDS[random.usize(..WORDS.len())]).collect();
    json!({
        "title": words.join(" "),
        "tag": format!("t{:02}", random.usize(..TAGS).min(random.usize(..TAGS))),
        "n": n,
        "price": f64::from(random.u8(..)) / 4.0,
        "at": random.u32(..),
        "ip": format!("10.0.0.{}", random.u8(..)),
    })
}

fn index_operation(document: &Value) -> Operation {
    Operation {
        kind: operation::Kind::Index.into(),
        id: document["n"].to_string().into(),
        source: document.to_string().into(),
        ..Operation::default()
    }
}

fn run(search: &ShardSearch, kind: task::Kind) -> Result<Outcome> {
    search.run(&Task { kind: Some(kind) })
}

/// Returns a choice of keys under a single parent bucket.
fn choice(keys: &[&[u8]]) -> Choice {
    let mut choice = Choice {
        ends: vec![keys.len() as u32],
        keys: None,
    };
    for key in keys {
        choice.keys.push_key(key).unwrap();
    }
    choice
}
