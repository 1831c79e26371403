//! A small index of tagged posts, for tests that choose their own documents.

use anyhow::Result;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Http};
use serde_json::{Value, json};

pub fn create_posts(http: &Http, shards: usize) -> Result<()> {
    let properties = json!({"tags": {"type": "keyword"}, "n": {"type": "long"}});
    let index =
        json!({"settings": {"number_of_shards": shards}, "mappings": {"properties": properties}});
    http.put("/posts", index)?.ok().map(drop)
}

/// Writes each document with its routing, and refreshes.
pub fn write_posts(http: &Http, posts: impl IntoIterator<Item = (usize, Value)>) -> Result<()> {
    let lines = posts
        .into_iter()
        .flat_map(|(routing, post)| [json!({"index": {"routing": routing.to_string()}}), post]);
    let reply = http.post("/posts/_bulk?refresh=true", Body::lines(lines))?;
    check(&json!({"errors": false}), &reply.ok()?)
}
