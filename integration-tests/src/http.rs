//! A small REST client, for which an error status is a reply like any other.

use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::process::PATIENCE;

pub enum Body {
    Empty,
    Json(String),
    Lines(String),
}

impl Body {
    /// NDJSON. A string stands for itself, so a line can be malformed.
    pub fn lines(lines: impl IntoIterator<Item = Value>) -> Self {
        let lines = lines.into_iter().map(|line| match line {
            Value::String(text) => text + "\n",
            json => format!("{json}\n"),
        });
        Self::Lines(lines.collect())
    }
}

impl From<Value> for Body {
    fn from(json: Value) -> Self {
        Self::Json(json.to_string())
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    /// A body that is not JSON is a string here.
    pub body: Value,
    pub warnings: Vec<String>,
}

impl Reply {
    pub fn is_ok(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// The body, if the status is a success.
    pub fn ok(self) -> Result<Value> {
        ensure!(self.is_ok(), "status {}: {}", self.status, self.body);
        Ok(self.body)
    }
}

#[derive(Clone)]
pub struct Http {
    url: String,
    agent: ureq::Agent,
}

impl Http {
    pub fn new(url: &str) -> Self {
        // A kept connection would be dead after a restart.
        Self::with(url, 0, PATIENCE)
    }

    /// Keeps its connections, as real clients do, and waits out slow work on much data.
    pub fn for_measuring(url: &str) -> Self {
        Self::with(url, 16, 10 * PATIENCE)
    }

    fn with(url: &str, kept_connections: usize, patience: Duration) -> Self {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .max_idle_connections(kept_connections)
            .max_idle_connections_per_host(kept_connections)
            .timeout_global(Some(patience))
            .build();
        Self {
            url: url.to_owned(),
            agent: config.new_agent(),
        }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn get(&self, path: &str) -> Result<Reply> {
        self.send("GET", path, Body::Empty)
    }

    pub fn put(&self, path: &str, body: impl Into<Body>) -> Result<Reply> {
        self.send("PUT", path, body.into())
    }

    pub fn post(&self, path: &str, body: impl Into<Body>) -> Result<Reply> {
        self.send("POST", path, body.into())
    }

    pub fn send(&self, method: &str, path: &str, body: Body) -> Result<Reply> {
        let request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.url));
        let response = match body {
            Body::Empty => self.agent.run(request.body(())?),
            Body::Json(text) => self.agent.run(
                request
                    .header("content-type", "application/json")
                    .body(text)?,
            ),
            Body::Lines(text) => self.agent.run(
                request
                    .header("content-type", "application/x-ndjson")
                    .body(text)?,
            ),
        };
        let (head, body) = response?.into_parts();
        let text = std::io::read_to_string(body.into_reader())?;
        let warnings = head.headers.get_all("warning").iter();
        Ok(Reply {
            status: head.status.as_u16(),
            body: serde_json::from_str(&text).unwrap_or(Value::String(text)),
            warnings: warnings
                .map(|text| String::from_utf8_lossy(text.as_bytes()).into())
                .collect(),
        })
    }
}
