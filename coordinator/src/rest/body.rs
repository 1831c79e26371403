//! Reads a request's body, whatever its content type, within a limit that holds after gzip too.

use std::io::Read;
use std::time::Duration;

use axum::body::{BodyDataStream, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, EXPECT};
use axum::middleware::Next;
use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use futures::StreamExt;
use reckon_common::{Error, ErrorKind, Result, json};
use serde_json::{Map, Value};

use super::{ApiError, ApiResult};
use crate::offload;

const LIMIT_BYTES: usize = 100 << 20;
/// The most that is set aside on the word of a `Content-Length` header.
const TRUSTED_BYTES: usize = 8 << 20;
const DISCARD_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Default)]
pub struct Body(pub Bytes);

impl Body {
    /// The body as JSON. An empty body stands for `{}`.
    pub async fn json(self) -> Result<Value> {
        if self.0.trim_ascii().is_empty() {
            return Ok(Value::Object(Map::new()));
        }
        offload::sized(self.0.len(), move || json::parse(&self.0)).await
    }

    /// Refuses an empty body.
    pub fn required(self) -> Result<Self> {
        if self.0.trim_ascii().is_empty() {
            return Err(Error::new(
                ErrorKind::ValueParsing,
                "this request needs a body",
            ));
        }
        Ok(self)
    }
}

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = ApiError;

    async fn from_request(mut request: Request, _: &S) -> Result<Self, ApiError> {
        Ok(request.extensions_mut().remove().unwrap_or_default())
    }
}

/// Reads the body ahead of every route. Left unread, it would cost the client its connection.
pub async fn read_ahead(request: Request, next: Next) -> ApiResult {
    let (mut parts, body) = request.into_parts();
    let body = Body::read(&parts.headers, body).await?;
    parts.extensions.insert(body);
    Ok(next
        .run(Request::from_parts(parts, axum::body::Body::empty()))
        .await)
}

impl Body {
    async fn read(headers: &HeaderMap, body: axum::body::Body) -> Result<Self> {
        let encoding = headers.get(CONTENT_ENCODING);
        let encoding = encoding.map(|value| String::from_utf8_lossy(value.as_bytes()));
        let choices = [("identity", false), ("gzip", true), ("x-gzip", true)];
        let encoding = encoding.as_deref().unwrap_or("identity").into();
        let is_gzip = json::choice("Content-Encoding", &encoding, &choices)?;

        let mut bytes = receive(headers, body).await?;
        if is_gzip && !bytes.is_empty() {
            bytes = offload::run(move || inflate(&bytes, LIMIT_BYTES)).await?;
        }
        Ok(Self(bytes.into()))
    }
}

async fn receive(headers: &HeaderMap, body: axum::body::Body) -> Result<Vec<u8>> {
    let announced = body.size_hint().lower();
    if announced > LIMIT_BYTES as u64 {
        if !headers.contains_key(EXPECT) {
            discard(body.into_data_stream()).await;
        }
        return Err(too_long());
    }
    let mut bytes = Vec::with_capacity(TRUSTED_BYTES.min(announced as usize));
    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk
            .map_err(|error| Error::illegal_argument(format!("the body broke off: {error}")))?;
        if bytes.len() + chunk.len() > LIMIT_BYTES {
            discard(chunks).await;
            return Err(too_long());
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

/// Most clients read no reply until they have sent everything, and would see only a broken pipe.
pub async fn discard(mut chunks: BodyDataStream) {
    let to_the_end = async { while let Some(Ok(_)) = chunks.next().await {} };
    drop(tokio::time::timeout(DISCARD_PATIENCE, to_the_end).await);
}

fn inflate(compressed: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    MultiGzDecoder::new(compressed)
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| Error::illegal_argument(format!("the body is not valid gzip: {error}")))?;
    if bytes.len() > limit {
        return Err(too_long());
    }
    Ok(bytes)
}

fn too_long() -> Error {
    let reason = format!(
        "the body is larger than {} MB; send it in parts",
        LIMIT_BYTES >> 20
    );
    Error::new(ErrorKind::ContentTooLong, reason)
}

#[cfg(test)]
mod tests {
    use flate2::Compression;
    use flate2::read::GzEncoder;

    use super::*;

    #[test]
    fn the_limit_applies_after_gzip() {
        let mut compressed = Vec::new();
        GzEncoder::new(&[b' '; 1000][..], Compression::fast())
            .read_to_end(&mut compressed)
            .unwrap();
        assert_eq!(inflate(&compressed, 1000).unwrap().len(), 1000);
        assert_eq!(inflate(&compressed, 999).unwrap_err().http_status(), 413);
        assert_eq!(inflate(b"plain", 1000).unwrap_err().http_status(), 400);
    }
}
