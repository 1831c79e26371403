//! Sends one request of a case, and checks its reply.

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde_json::{Value, json};

use super::check;
use crate::{Body, Http, Reply};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// The body of a search on the scenario's index.
    search: Option<Value>,
    /// Any other request, written as `METHOD /path?query`.
    request: Option<String>,
    body: Option<Value>,

    status: Option<u16>,
    expect: Option<Value>,
    /// The ids of the hits, in order.
    hits: Option<Vec<Value>>,
    /// The ids of the hits, in any order.
    matches: Option<Vec<Value>>,
    error: Option<ExpectedError>,
    warnings: Option<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExpectedError {
    status: u16,
    /// The type that the error, or one of its causes, must have.
    #[serde(rename = "type")]
    kind: Option<String>,
    /// Text that must occur in the reason of the error, or of one of its causes.
    mentions: Option<String>,
}

impl Step {
    pub fn expects_something(&self) -> bool {
        self.status.is_some()
            || self.expect.is_some()
            || self.hits.is_some()
            || self.matches.is_some()
            || self.error.is_some()
            || self.warnings.is_some()
    }

    pub fn run(&self, http: &Http, index: &str) -> Result<()> {
        let (request, body) = match (&self.search, &self.request, &self.body) {
            (Some(search), None, None) => (format!("POST /{index}/_search"), Some(search)),
            (None, Some(request), body) => (request.clone(), body.as_ref()),
            _ => bail!("give either `search`, or `request` and its `body`"),
        };
        let (method, path) = request.split_once(' ').context("write `METHOD /path`")?;
        let sent = match body.cloned() {
            None => Body::Empty,
            Some(Value::String(text)) => Body::Json(text),
            Some(Value::Array(lines)) => Body::lines(lines),
            Some(json) => json.into(),
        };
        let reply = http.send(method, path, sent).context(request.clone())?;
        if let Err(difference) = self.verify(&reply) {
            let body = body.map(Value::to_string).unwrap_or_default();
            let got = reply.body.to_string();
            bail!(
                "{difference}\n  sent {request} {body}\n  got {} {got:.2000}",
                reply.status
            );
        }
        Ok(())
    }

    fn verify(&self, reply: &Reply) -> Result<()> {
        match self
            .status
            .or(self.error.as_ref().map(|error| error.status))
        {
            Some(status) => ensure!(reply.status == status, "expected status {status}"),
            None => ensure!(reply.is_ok(), "expected success"),
        }
        if let Some(error) = &self.error {
            error.verify(&reply.body["error"])?;
        }
        if let Some(expected) = &self.expect {
            check(expected, &reply.body)?;
        }
        if let Some(expected) = &self.warnings {
            check(
                &json!({"warnings": expected}),
                &json!({"warnings": reply.warnings}),
            )?;
        }
        self.verify_ids(&reply.body)
    }

    fn verify_ids(&self, reply: &Value) -> Result<()> {
        let hits = reply["hits"]["hits"].as_array();
        let found = hits.map(|hits| ids(hits.iter().map(|hit| &hit["_id"])));
        if let Some(expected) = self.hits.as_ref().map(ids) {
            let found = found.as_ref().context("expected hits")?;
            ensure!(
                *found == expected,
                "expected hits {expected:?}, got {found:?}"
            );
        }
        if let Some(mut expected) = self.matches.as_ref().map(ids) {
            let mut found = found.context("expected hits")?;
            found.sort();
            expected.sort();
            ensure!(
                found == expected,
                "expected matches {expected:?}, got {found:?}"
            );
        }
        Ok(())
    }
}

fn ids<'a>(values: impl IntoIterator<Item = &'a Value>) -> Vec<String> {
    let text = |id: &Value| id.as_str().map_or_else(|| id.to_string(), str::to_owned);
    values.into_iter().map(text).collect()
}

impl ExpectedError {
    fn verify(&self, error: &Value) -> Result<()> {
        let chain = std::iter::successors(Some(error), |error| error.get("caused_by"));
        let causes: Vec<_> = chain.chain([&error["root_cause"][0]]).collect();
        if let Some(kind) = &self.kind {
            let found = causes.iter().any(|cause| cause["type"] == *kind);
            ensure!(found, "expected an error of type {kind}");
        }
        if let Some(text) = &self.mentions {
            let mut reasons = causes.iter().filter_map(|cause| cause["reason"].as_str());
            let found = reasons.any(|reason| reason.contains(text));
            ensure!(found, "expected a reason that mentions [{text}]");
        }
        Ok(())
    }
}
