//! Reads a request's body, whatever its content type. The size limit applies both before and after
//! decompression.

use std::io::Read;
use std::time::{Duration, Instant};

use axum::body::{BodyDataStream, HttpBody};
use axum::extract::{FromRequest, Request, State};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, EXPECT};
use axum::middleware::Next;
use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use futures::StreamExt;
use reckon_base::{Error, ErrorKind, Result, json};
use serde_json::{Map, Value};

use super::budget::BodyBudget;
use super::route::RouteInfo;
use super::{ApiError, ApiResult};
use crate::offload;
use crate::services::Services;

/// The most memory that is preallocated from a `Content-Length` header, which a client could
/// overstate.
const MAX_PREALLOCATED_BYTES: usize = 8 << 20;
const DISCARD_TIMEOUT: Duration = Duration::from_secs(5);
/// A request fails if no part of its body arrives for this long. It would otherwise hold its memory
/// for ever.
const STALL_LIMIT: Duration = Duration::from_secs(60);
/// Beyond [`STALL_LIMIT`], a body gets one more second for each of this many bytes that it has sent.
/// A client could otherwise keep its request open for ever with one byte a minute.
const MIN_BYTES_PER_SECOND: usize = 1024;
const INFLATE_STEP_BYTES: u64 = 1 << 20;

#[derive(Clone, Default)]
pub struct Body(pub Bytes);

impl Body {
    /// Parses the body as JSON. An empty body stands for `{}`.
    pub async fn json(self) -> Result<Value> {
        self.read(Ok).await
    }

    /// Parses the body as JSON and passes it to `read`. For a large body, both steps run on the CPU
    /// pool instead of on one of tokio's threads.
    pub(crate) async fn read<T: Send + 'static>(
        self,
        read: impl FnOnce(Value) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if self.0.trim_ascii().is_empty() {
            return read(Value::Object(Map::new()));
        }
        offload::sized(self.0.len(), move || read(json::parse(&self.0)?)).await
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

/// A layer that reads the body before the handler runs. It does so for every route, because the
/// connection of a request with an unread body cannot be reused.
pub async fn read_ahead(
    State(services): State<Services>,
    request: Request,
    next: Next,
) -> ApiResult {
    let kind = RouteInfo::of(&request).body;
    let (mut parts, body) = request.into_parts();
    let mut budget = BodyBudget::new(
        services.cluster.state().settings(),
        services.admission.body_bytes.clone(),
    );
    let is_gzip = is_gzip(&parts.headers)?;
    let mut bytes = receive(&parts.headers, body, &mut budget).await?;
    let is_gzip = is_gzip && !bytes.is_empty();
    let cost = if is_gzip { usize::MAX } else { bytes.len() };
    let unpack = move || {
        if is_gzip {
            bytes = inflate(&bytes, &mut budget)?;
        }
        budget.reserve_for_parsing(&bytes, kind)?;
        Ok((bytes, budget))
    };
    let (bytes, _budget) = offload::sized(cost, unpack).await?;
    parts.extensions.insert(Body(bytes.into()));
    Ok(next
        .run(Request::from_parts(parts, axum::body::Body::empty()))
        .await)
}

fn is_gzip(headers: &HeaderMap) -> Result<bool> {
    let encoding = headers.get(CONTENT_ENCODING);
    let encoding = encoding.map(|value| String::from_utf8_lossy(value.as_bytes()));
    let choices = [("identity", false), ("gzip", true), ("x-gzip", true)];
    let encoding = encoding.as_deref().unwrap_or("identity").into();
    json::choice("Content-Encoding", &encoding, &choices)
}

async fn receive(
    headers: &HeaderMap,
    body: axum::body::Body,
    budget: &mut BodyBudget,
) -> Result<Vec<u8>> {
    let announced = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
    let mut chunks = body.into_data_stream();
    if let Err(error) = budget.check_length(announced) {
        if !headers.contains_key(EXPECT) {
            discard(chunks).await;
        }
        return Err(error);
    }
    let mut bytes = Vec::with_capacity(MAX_PREALLOCATED_BYTES.min(announced));
    let started = Instant::now();
    while let Some(chunk) =
        next_chunk(&mut chunks, patience(started.elapsed(), bytes.len())).await?
    {
        if let Err(error) = budget.reserve(bytes.len() + chunk.len()) {
            drop(bytes);
            budget.release();
            discard(chunks).await;
            return Err(error);
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

/// Returns how long to wait for the next part of a body, of which `received` bytes came in `elapsed`.
fn patience(elapsed: Duration, received: usize) -> Duration {
    let earned = Duration::from_secs((received / MIN_BYTES_PER_SECOND) as u64);
    (STALL_LIMIT + earned)
        .saturating_sub(elapsed)
        .min(STALL_LIMIT)
}

async fn next_chunk(chunks: &mut BodyDataStream, patience: Duration) -> Result<Option<Bytes>> {
    let cause = match tokio::time::timeout(patience, chunks.next()).await {
        Ok(None) => return Ok(None),
        Ok(Some(Ok(chunk))) => return Ok(Some(chunk)),
        Ok(Some(Err(error))) => error.to_string(),
        Err(_) => format!(
            "it stalled for {STALL_LIMIT:?}, or came slower than {MIN_BYTES_PER_SECOND} bytes a second"
        ),
    };
    Err(Error::illegal_argument(format!(
        "the body broke off: {cause}"
    )))
}

/// Reads and drops the rest of a refused body. Most clients read the reply only after they have
/// sent everything, so they would otherwise see a broken pipe instead of the error.
pub async fn discard(mut chunks: BodyDataStream) {
    let to_the_end = async { while let Some(Ok(_)) = chunks.next().await {} };
    drop(tokio::time::timeout(DISCARD_TIMEOUT, to_the_end).await);
}

/// Discards the body of a refused request in the background. Does nothing if the client sent
/// `Expect`, because such a client has not sent its body yet.
pub fn discard_unread(request: Request) {
    if !request.headers().contains_key(EXPECT) {
        tokio::spawn(discard(request.into_body().into_data_stream()));
    }
}

fn inflate(compressed: &[u8], budget: &mut BodyBudget) -> Result<Vec<u8>> {
    let mut decoder = MultiGzDecoder::new(compressed);
    let mut bytes = Vec::new();
    loop {
        let step = decoder
            .by_ref()
            .take(INFLATE_STEP_BYTES)
            .read_to_end(&mut bytes);
        let added = step.map_err(|error| {
            Error::illegal_argument(format!("the body is not valid gzip: {error}"))
        })?;
        if added == 0 {
            return Ok(bytes);
        }
        budget.reserve(bytes.len())?;
    }
}

#[cfg(test)]
mod tests {
    use flate2::Compression;
    use flate2::read::GzEncoder;
    use reckon_query::settings::ClusterSettings;

    use super::*;
    use crate::admission::Admission;

    #[test]
    fn a_body_that_trickles_runs_out_of_time() {
        let seconds = Duration::from_secs;
        assert_eq!(patience(seconds(3600), 100 << 20), STALL_LIMIT);
        assert_eq!(patience(seconds(50), 50), seconds(10));
        assert_eq!(patience(seconds(70), 70), Duration::ZERO);
    }

    #[test]
    fn the_limit_applies_after_gzip() {
        let mut compressed = Vec::new();
        GzEncoder::new(&[b' '; 1000][..], Compression::fast())
            .read_to_end(&mut compressed)
            .unwrap();
        let inflate = |compressed: &[u8], max_body_bytes| {
            let settings = ClusterSettings {
                max_body_bytes,
                ..ClusterSettings::default()
            };
            inflate(
                compressed,
                &mut BodyBudget::new(&settings, Admission::default().body_bytes),
            )
        };
        assert_eq!(inflate(&compressed, 1000).unwrap().len(), 1000);
        assert_eq!(inflate(&compressed, 999).unwrap_err().http_status(), 413);
        assert_eq!(inflate(b"plain", 1000).unwrap_err().http_status(), 400);
    }
}
