//! Runs the `http` examples of the manual: each page from top to bottom, on an empty cluster.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::{Body, Cluster, Http, workspace};
use serde_json::{Value, json};

struct Example<'a> {
    line: usize,
    /// The example's first line, in the form `METHOD /path`.
    request: &'a str,
    body: String,
}

#[test]
fn every_example_succeeds() -> Result<()> {
    let (mut count, mut failures) = (0, Vec::new());
    for page in pages()? {
        let text = fs::read_to_string(&page)?;
        let examples = examples(&text);
        if examples.is_empty() {
            continue;
        }
        count += examples.len();
        let cluster = Cluster::start(2)?;
        for example in examples {
            if let Err(error) = example.run(&cluster.http) {
                failures.push(format!("{}:{}: {error:#}", page.display(), example.line));
            }
        }
    }
    ensure!(count > 0, "the manual has no examples");
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

#[test]
fn a_failure_inside_a_successful_reply_is_noticed() {
    assert!(has_failures(&json!({"errors": true})));
    assert!(has_failures(&json!({"_shards": {"failed": 1}})));
    assert!(has_failures(&json!({"responses": [{"error": {}}]})));
    assert!(!has_failures(
        &json!({"errors": false, "_shards": {"failed": 0}})
    ));
}

fn pages() -> Result<Vec<PathBuf>> {
    let root = workspace::root()?;
    let mut pages = vec![root.join("README.md")];
    for entry in fs::read_dir(root.join("docs"))? {
        pages.push(entry?.path());
    }
    pages.retain(|page| page.extension().is_some_and(|ending| ending == "md"));
    pages.sort();
    Ok(pages)
}

fn examples(page: &str) -> Vec<Example<'_>> {
    let mut examples = Vec::new();
    let mut lines = page.lines().map(str::trim).zip(1..);
    while let Some((_, line)) = lines.find(|(text, _)| *text == "```http") {
        let mut block = lines
            .by_ref()
            .map(|(text, _)| text)
            .take_while(|text| *text != "```");
        examples.push(Example {
            line,
            request: block.next().unwrap_or_default(),
            body: block.flat_map(|text| [text, "\n"]).collect(),
        });
    }
    examples
}

impl Example<'_> {
    fn run(&self, http: &Http) -> Result<()> {
        let (method, path) = self
            .request
            .split_once(' ')
            .context("an example starts with a method and a path")?;
        let body = if self.body.is_empty() {
            Body::Empty
        } else if path.contains("/_bulk") || path.contains("/_msearch") {
            Body::Lines(self.body.clone())
        } else {
            Body::Json(self.body.clone())
        };
        let reply = http.send(method, path, body)?.ok()?;
        ensure!(!has_failures(&reply), "a part failed: {reply}");
        Ok(())
    }
}

fn has_failures(reply: &Value) -> bool {
    let list = |name: &str| reply[name].as_array().map_or(&[][..], Vec::as_slice);
    reply["errors"] == true
        || reply["error"].is_object()
        || reply["_shards"]["failed"].as_u64() > Some(0)
        || !list("failures").is_empty()
        || list("responses")
            .iter()
            .chain(list("docs"))
            .any(has_failures)
}
