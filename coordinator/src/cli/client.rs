//! The blocking HTTP client of the commands that talk to a running cluster.

use std::fmt;
use std::io::Read;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use reckon_server::security;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use ureq::Body;
use ureq::http::{Method, Request, Response};
use ureq::tls::{RootCerts, TlsConfig};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The error for a request that got no reply. It has an exit code of its own.
#[derive(Debug, thiserror::Error)]
#[error(
    "no answer from {url} ({cause}); start a cluster with `coordinator local`, or name one with --url"
)]
pub struct Unreachable {
    url: String,
    cause: ureq::Error,
}

/// An error that the cluster returned: the `error` object of a reply or of a bulk item.
#[derive(Debug, Deserialize)]
pub struct Refusal {
    #[serde(rename = "type")]
    pub kind: String,
    reason: Option<String>,
    caused_by: Option<Box<Refusal>>,
    /// The HTTP status, if the whole request failed.
    #[serde(skip)]
    pub status: Option<u16>,
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reason = self.reason.as_deref().unwrap_or("refused");
        match &self.caused_by {
            Some(cause)
                if cause
                    .reason
                    .as_ref()
                    .is_some_and(|own| reason.ends_with(own)) =>
            {
                write!(out, "{reason} ({})", cause.kind)
            }
            Some(cause) => write!(out, "{reason}: {cause}"),
            None => write!(out, "{reason} ({})", self.kind),
        }
    }
}

impl std::error::Error for Refusal {}

/// True if the cluster answered with an error of this kind.
pub fn is_refusal(error: &anyhow::Error, kind: reckon_base::ErrorKind) -> bool {
    let refusal = error.downcast_ref::<Refusal>();
    refusal.is_some_and(|refusal| refusal.kind == kind.name())
}

/// The `_shards` object of a reply.
#[derive(Default, Deserialize)]
pub struct Shards {
    pub total: u64,
    pub failed: u64,
    #[serde(default)]
    pub failures: Vec<ShardFailure>,
}

#[derive(Deserialize)]
pub struct ShardFailure {
    pub reason: Refusal,
}

/// The body of a successful reply, and the texts of its `Warning` headers.
pub struct Reply {
    pub text: String,
    pub warnings: Vec<String>,
}

impl Reply {
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_str(&self.text).context(
            "the reply does not look like it came from Reckon; does --url name a coordinator?",
        )
    }
}

pub struct Client {
    url: String,
    agent: ureq::Agent,
    authorization: Option<String>,
    /// The time limit for each whole request.
    timeout: Option<Duration>,
}

impl Client {
    pub fn new(url: String) -> Self {
        Self::secured(url, RootCerts::WebPki, None)
    }

    pub fn secured(url: String, roots: RootCerts, authorization: Option<String>) -> Self {
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(security::tls_provider())
            .root_certs(roots);
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .tls_config(tls.build())
            .proxy(None)
            .max_redirects(0)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .build();
        let agent = config.new_agent();
        Self {
            url,
            agent,
            authorization,
            timeout: None,
        }
    }

    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self {
            timeout: Some(timeout),
            ..self
        }
    }

    pub fn get(&self, path: &str) -> Result<Reply> {
        self.send(Method::GET, path, "application/json", &[])
    }

    pub fn put(&self, path: &str, json: &str) -> Result<Reply> {
        self.send(Method::PUT, path, "application/json", json.as_bytes())
    }

    pub fn post(&self, path: &str, json: &str) -> Result<Reply> {
        self.send(Method::POST, path, "application/json", json.as_bytes())
    }

    pub fn delete(&self, path: &str) -> Result<Reply> {
        self.send(Method::DELETE, path, "application/json", &[])
    }

    pub fn post_lines(&self, path: &str, lines: &[u8]) -> Result<Reply> {
        self.send(Method::POST, path, "application/x-ndjson", lines)
    }

    /// Returns a reader of the reply's body. Reading fails if the connection breaks before the body
    /// ends.
    pub fn post_for_stream(&self, path: &str, json: &str) -> Result<impl Read + use<>> {
        let response = self.open(Method::POST, path, "application/json", json.as_bytes())?;
        Ok(response.into_body().into_reader())
    }

    fn send(&self, method: Method, path: &str, media_type: &str, body: &[u8]) -> Result<Reply> {
        self.read(self.open(method, path, media_type, body)?)
    }

    /// Sends a request, and returns the response with its body still unread. An error status
    /// becomes a [`Refusal`].
    fn open(
        &self,
        method: Method,
        path: &str,
        media_type: &str,
        body: &[u8],
    ) -> Result<Response<Body>> {
        #[derive(Deserialize)]
        struct Envelope {
            error: Refusal,
        }

        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.url))
            .header("content-type", media_type);
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization);
        }
        let request = self.agent.configure_request(request.body(body)?);
        let response = self.agent.run(request.timeout_global(self.timeout).build());
        let response = response.map_err(|cause| self.unreachable(cause))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let reply = self.read(response)?;
        match reply.parse::<Envelope>() {
            Ok(Envelope { mut error }) => {
                error.status = Some(status.as_u16());
                Err(error.into())
            }
            Err(_) => bail!("{}{path} answered {status}: {:.200}", self.url, reply.text),
        }
    }

    fn read(&self, response: Response<Body>) -> Result<Reply> {
        let (head, body) = response.into_parts();
        let text = std::io::read_to_string(body.into_reader());
        let text = text.map_err(|cause| self.unreachable(cause.into()))?;
        let warnings = head.headers.get_all("warning").iter();
        let warnings = warnings.filter_map(|header| header.to_str().ok());
        let warnings = warnings.map(warning_text).collect();
        Ok(Reply { text, warnings })
    }

    fn unreachable(&self, cause: ureq::Error) -> Unreachable {
        let url = self.url.clone();
        Unreachable { url, cause }
    }
}

/// Returns the text of a `Warning` header, which has the form `299 agent "text"`.
fn warning_text(header: &str) -> String {
    let quoted = header.split_once('"').map_or(header, |(_, text)| text);
    let text = quoted.strip_suffix('"').unwrap_or(quoted);
    text.replace("\\\"", "\"")
}

/// Returns the URL path of an index, or of a list or pattern of indices.
pub fn index_path(index: &str) -> String {
    format!("/{}", url_encoded(index))
}

pub fn url_encoded(text: &str) -> String {
    const RESERVED: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'_')
        .remove(b'.');
    percent_encoding::utf8_percent_encode(text, RESERVED).to_string()
}
