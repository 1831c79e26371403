//! Finds the shard copies of an index, and reads the documents of each copy.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Http};
use serde::Deserialize;
use serde_json::{Value, json};

/// A row of `_cat/shards`.
#[derive(Debug, Deserialize)]
pub struct ShardCopy {
    pub shard: String,
    prirep: String,
    state: String,
    pub node: Option<String>,
}

/// Hits by their field `key`, each with its source, version, sequence number and term.
pub type Contents = BTreeMap<String, Value>;

impl ShardCopy {
    pub fn is_primary(&self) -> bool {
        self.prirep == "p"
    }

    pub fn node(&self) -> Result<&str> {
        self.node.as_deref().context("the copy has no node")
    }

    fn contents(&self, http: &Http, index: &str) -> Result<Contents> {
        let preference = format!("_shards:{}%7C_only_nodes:{}", self.shard, self.node()?);
        let path = format!("/{index}/_search?preference={preference}");
        let everything = json!({"size": 1_000_000, "version": true, "seq_no_primary_term": true});
        let reply = http.post(&path, everything)?.ok()?;
        check(&json!({"_shards": {"failed": 0}}), &reply)?;
        let mut contents = Contents::new();
        for hit in reply["hits"]["hits"].as_array().context("no hits")? {
            let id = hit["_source"]["key"]
                .as_str()
                .with_context(|| format!("no key in {hit}"))?;
            let duplicate = contents.insert(id.to_owned(), hit.clone());
            ensure!(duplicate.is_none(), "document {id} is twice in {self:?}");
        }
        Ok(contents)
    }
}

/// Returns every shard copy of `index`. Fails unless all of them have started.
pub fn list(http: &Http, index: &str) -> Result<Vec<ShardCopy>> {
    let rows = http.get(&format!("/_cat/shards/{index}?format=json"))?;
    let copies: Vec<ShardCopy> = serde_json::from_value(rows.ok()?)?;
    let all_serve = copies.iter().all(|copy| copy.state == "STARTED");
    ensure!(all_serve, "some copies do not serve: {copies:?}");
    Ok(copies)
}

/// Reads the whole index twice: from its primaries, and from its replicas. Each shard must have one
/// replica.
pub fn read_both(http: &Http, index: &str) -> Result<[Contents; 2]> {
    let refreshed = http.post(&format!("/{index}/_refresh"), Body::Empty)?;
    check(&json!({"_shards": {"failed": 0}}), &refreshed.ok()?)?;
    let mut sides = [Contents::new(), Contents::new()];
    for copy in list(http, index)? {
        sides[usize::from(!copy.is_primary())].extend(copy.contents(http, index)?);
    }
    Ok(sides)
}

pub fn check_identical([primaries, replicas]: &[Contents; 2]) -> Result<()> {
    for id in primaries.keys().chain(replicas.keys()) {
        let (primary, replica) = (primaries.get(id), replicas.get(id));
        ensure!(
            primary == replica,
            "document {id} is {primary:?} on its primary and {replica:?} on its replica"
        );
    }
    Ok(())
}
