//! Sends a value as JSON. A small value is sent in one piece, and a large value is streamed in
//! chunks as the client reads them.

mod filter_path;
mod reshape;

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use bytes::Bytes;
use reckon_base::pool;
use serde::Serialize;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use self::filter_path::FilterPath;
use self::reshape::Reshape;
use super::warnings;

/// The most JSON that is serialised on one of tokio's threads.
const SMALL_BYTES: usize = 64 << 10;
const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_AHEAD: usize = 4;
/// A reply is abandoned if the client reads nothing for this long, which frees the thread that
/// writes it.
const STALL_LIMIT: Duration = Duration::from_secs(60);

/// The status, warnings and formatting of a reply. [`Reply::json`] adds the body.
#[derive(Default)]
pub struct Reply {
    status: StatusCode,
    pretty: bool,
    filter: FilterPath,
    warnings: Vec<String>,
}

impl Reply {
    pub(super) fn new(pretty: bool, filter_path: &[String]) -> Self {
        Self {
            pretty,
            filter: FilterPath::new(filter_path),
            ..Self::default()
        }
    }

    pub fn status(mut self, status: StatusCode) -> Self {
        self.status = status;
        self
    }

    /// Adds a `Warning` header for each of `texts`.
    pub fn warnings(mut self, texts: impl IntoIterator<Item = String>) -> Self {
        self.warnings.extend(texts);
        self
    }

    /// True if `filter_path` may keep the member at the path `keys`, or anything inside that
    /// member.
    pub fn may_keep(&self, keys: &[&str]) -> bool {
        let mut keys = keys.iter();
        keys.try_fold(self.filter.root(), |position, key| {
            self.filter.enter(&position, key)
        })
        .is_some()
    }

    /// Builds the response. If `value` turns out to be large, it is serialised again from the start
    /// on another thread.
    pub fn json(self, value: impl Serialize + Send + 'static) -> Response {
        let mut response = Response::new(Body::empty());
        *response.status_mut() = self.status;
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        for text in &self.warnings {
            warnings::append(headers, text);
        }
        *response.body_mut() = match self.write_small(&value) {
            Ok(bytes) => bytes.into(),
            Err(_) => self.stream(value),
        };
        response
    }

    fn is_plain(&self) -> bool {
        !self.pretty && self.filter.is_empty()
    }

    fn write_small(&self, value: &impl Serialize) -> io::Result<Vec<u8>> {
        let mut small = Small(Vec::with_capacity(1024));
        serde_json::to_writer(&mut small, value)?;
        if self.is_plain() {
            return Ok(small.0);
        }
        let mut reshape = Reshape::new(Vec::new(), &self.filter, self.pretty);
        reshape.write_all(&small.0)?;
        reshape.finish()
    }

    fn stream(self, value: impl Serialize + Send + 'static) -> Body {
        let (sender, receiver) = mpsc::channel(CHUNKS_AHEAD);
        tokio::task::spawn_blocking(move || {
            let chunks = Chunks(sender);
            if let Err(error) = pool::guarded(|| Ok(self.write_large(&value, &chunks)?)) {
                // An error breaks the connection, so that the client cannot mistake a partial reply
                // for a complete one.
                drop(chunks.0.blocking_send(Err(io::Error::other(error))));
            }
        });
        Body::from_stream(ReceiverStream::new(receiver))
    }

    fn write_large(&self, value: &impl Serialize, chunks: &Chunks) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(CHUNK_BYTES, chunks);
        if self.is_plain() {
            serde_json::to_writer(&mut out, value)?;
        } else {
            let mut reshape = Reshape::new(&mut out, &self.filter, self.pretty);
            serde_json::to_writer(&mut reshape, value)?;
            reshape.finish()?;
        }
        out.flush()
    }
}

/// A buffer that refuses to grow past [`SMALL_BYTES`].
struct Small(Vec<u8>);

impl Write for Small {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.0.len() + bytes.len() > SMALL_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Passes each write to the connection, and blocks while the client is not reading fast enough.
struct Chunks(mpsc::Sender<io::Result<Bytes>>);

impl Write for &Chunks {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = self
            .0
            .send_timeout(Ok(Bytes::copy_from_slice(bytes)), STALL_LIMIT);
        match Handle::current().block_on(sent) {
            Ok(()) => Ok(bytes.len()),
            Err(_) => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::value::RawValue;
    use serde_json::{Value, json};

    use super::*;

    async fn sent(reply: Reply, value: impl Serialize + Send + 'static) -> String {
        let body = reply.json(value).into_body();
        let bytes = axum::body::to_bytes(body, usize::MAX).await.unwrap();
        String::from_utf8(bytes.into()).unwrap()
    }

    fn filtering(paths: &str) -> Reply {
        Reply::new(
            false,
            &paths.split(',').map(str::to_owned).collect::<Vec<_>>(),
        )
    }

    #[tokio::test]
    async fn filter_path_keeps_and_drops_members() {
        let text = r#"{"took": 3, "a.b": [], "hits": [{"id": "x\"}", "doc": {"n": 1.50, "m": {}}}, {"id": "y"}]}"#;
        for (paths, expected) in [
            ("took", r#"{"took":3}"#),
            ("nothing", "{}"),
            ("-*", "{}"),
            ("took.deeper", "{}"),
            (r"a\.b", r#"{"a.b":[]}"#),
            ("h*.id", r#"{"hits":[{"id":"x\"}"},{"id":"y"}]}"#),
            ("**.n,**.took", r#"{"took":3,"hits":[{"doc":{"n":1.50}}]}"#),
            ("hits.doc.**", r#"{"hits":[{"doc":{"n":1.50,"m":{}}}]}"#),
            ("**.doc,-**.n", r#"{"hits":[{"doc":{"m":{}}}]}"#),
            ("-hits", r#"{"took":3,"a.b":[]}"#),
        ] {
            let value = RawValue::from_string(text.to_owned()).unwrap();
            assert_eq!(sent(filtering(paths), value).await, expected, "{paths}");
        }
    }

    #[tokio::test]
    async fn pretty_indents_every_level() {
        let text = sent(
            Reply::new(true, &[]),
            json!({"a": [1, {"b": {}}], "c": null}),
        )
        .await;
        let expected =
            "{\n  \"a\" : [\n    1,\n    {\n      \"b\" : {}\n    }\n  ],\n  \"c\" : null\n}\n";
        assert_eq!(text, expected);
    }

    #[tokio::test]
    async fn a_large_reply_arrives_complete() {
        let items =
            |item: fn(u32) -> Value| json!({"items": (0..20_000).map(item).collect::<Vec<_>>()});
        let large = items(|n| json!({"n": n, "text": "a\\b"}));
        assert_eq!(
            sent(Reply::default(), large.clone()).await,
            large.to_string()
        );
        assert_eq!(
            sent(filtering("items.n"), large).await,
            items(|n| json!({"n": n})).to_string()
        );
    }
}
