//! A small REST client. It returns a reply with an error status like any other reply, so that tests
//! can check it.

use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::waiting::TIMEOUT;

pub enum Body {
    Empty,
    Json(String),
    Lines(String),
}

impl Body {
    /// Returns an NDJSON body. A JSON string is sent without quotes, so that a test can send a
    /// malformed line.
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
    /// The parsed body. If the body is not JSON, this is its text as a string.
    pub body: Value,
    pub warnings: Vec<String>,
}

impl Reply {
    pub fn is_ok(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// Returns the body if the status is 2xx, and an error otherwise.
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
        // Connections are not reused, because they would be dead after a server restarts.
        Self::with(url, 0, TIMEOUT)
    }

    /// Returns a client for benchmarks. It reuses connections as real clients do, and has a long
    /// timeout for slow work on large data.
    pub fn for_measuring(url: &str) -> Self {
        Self::with(url, 16, 10 * TIMEOUT)
    }

    fn with(url: &str, kept_connections: usize, timeout: Duration) -> Self {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .max_idle_connections(kept_connections)
            .max_idle_connections_per_host(kept_connections)
            .timeout_global(Some(timeout))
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
