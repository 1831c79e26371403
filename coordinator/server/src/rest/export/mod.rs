//! `_export`: streams every group as NDJSON or CSV.
//!
//! A failure after the first byte breaks the connection without ending the body, so that the client
//! cannot mistake a partial export for a complete one.

mod table;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::Version;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use bytes::Bytes;
use futures::stream::{self, StreamExt};
use reckon_base::{Error, ErrorKind, Result};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use self::table::Table;
use super::{ApiResult, Body, Params, search as rest_search};
use crate::request_id::RequestId;
use crate::search::response::Bucket;
use crate::search::{Call, GroupSink, SearchBody, SearchService};

const DEFAULT_IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// The limit on `idle_timeout`. Shard nodes drop a search's context if it is idle for a little
/// longer than this.
const MAX_IDLE_TIMEOUT: Duration = Duration::from_secs(240);
const CHUNK_GROUPS: usize = 1024;
const CHUNKS_AHEAD: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Ndjson,
    Csv,
}

pub async fn export(
    State(searches): State<Arc<SearchService>>,
    version: Version,
    mut params: Params,
    body: Body,
) -> ApiResult {
    if version < Version::HTTP_11 {
        let reason =
            "an export needs HTTP/1.1 or later: in HTTP/1.0 a truncated body looks complete";
        return Err(Error::illegal_argument(reason).into());
    }
    let format = params
        .choice(
            "format",
            &[("ndjson", Format::Ndjson), ("csv", Format::Csv)],
        )?
        .unwrap_or(Format::Ndjson);
    let idle_timeout = params
        .duration("idle_timeout")?
        .unwrap_or(DEFAULT_IDLE_TIMEOUT);
    if idle_timeout > MAX_IDLE_TIMEOUT {
        return Err(Error::illegal_argument("[idle_timeout] is at most 4m").into());
    }
    let body = SearchBody::new(body.json().await?);
    let mut call = Call::new(params.index());
    call.index_options = params.index_options()?;
    call.routing = params.list("routing").unwrap_or_default();
    params.finish_unshaped()?;

    let (chunks, mut received) = mpsc::channel(CHUNKS_AHEAD);
    let writer = Writer {
        format,
        table: Table::default(),
        chunks,
        idle_timeout,
    };
    let outcome = tokio::spawn(
        RequestId::current().scope(run_until_disconnected(searches, call, body, writer)),
    );
    let outcome = async {
        outcome
            .await
            .unwrap_or_else(|error| Err(Error::internal(error.to_string())))
    };
    let Some(first) = received.recv().await else {
        return Err(outcome
            .await
            .err()
            .unwrap_or_else(|| Error::internal("the export wrote nothing"))
            .into());
    };
    let failure = stream::once(outcome).filter_map(|outcome| async {
        let error = outcome.err()?;
        tracing::warn!(%error, "an export was cut short");
        Some(Err(io::Error::other(error)))
    });
    let chunks = stream::iter([first])
        .chain(ReceiverStream::new(received))
        .map(Ok)
        .chain(failure);
    let content_type = match format {
        Format::Ndjson => "application/x-ndjson",
        Format::Csv => "text/csv; charset=utf-8",
    };
    Ok((
        [(CONTENT_TYPE, content_type)],
        axum::body::Body::from_stream(chunks),
    )
        .into_response())
}

/// Runs the export, and stops it as soon as the client disconnects, even while there is no group to
/// write.
async fn run_until_disconnected(
    searches: Arc<SearchService>,
    call: Call,
    body: SearchBody,
    writer: Writer,
) -> Result<()> {
    let chunks = writer.chunks.clone();
    tokio::select! {
        outcome = searches.export(call, body, writer) => outcome,
        () = chunks.closed() => Err(Error::new(ErrorKind::Cancelled, "the client hung up")),
    }
}

struct Writer {
    format: Format,
    table: Table,
    chunks: mpsc::Sender<Bytes>,
    idle_timeout: Duration,
}

impl Writer {
    /// Sends one chunk, and blocks while the client is not reading fast enough.
    fn send(&self, chunk: Vec<u8>) -> Result<()> {
        let sent =
            Handle::current().block_on(self.chunks.send_timeout(chunk.into(), self.idle_timeout));
        sent.map_err(|_| {
            Error::new(
                ErrorKind::Cancelled,
                "the client hung up, or read nothing within [idle_timeout]",
            )
        })
    }
}

impl GroupSink for Writer {
    fn begin(&mut self, key_names: Vec<String>, empty_group: &Bucket) -> Result<()> {
        self.table = Table::new(key_names, empty_group);
        self.send(match self.format {
            Format::Ndjson => Vec::new(),
            Format::Csv => self.table.header()?,
        })
    }

    fn write(&mut self, groups: &[Bucket]) -> Result<()> {
        for groups in groups.chunks(CHUNK_GROUPS) {
            self.send(match self.format {
                Format::Ndjson => json_lines(groups)?,
                Format::Csv => self.table.rows(groups)?,
            })?;
        }
        Ok(())
    }
}

fn json_lines(groups: &[Bucket]) -> Result<Vec<u8>> {
    let mut lines = Vec::new();
    for group in groups {
        serde_json::to_writer(&mut lines, &rest_search::plain(group)).map_err(io::Error::from)?;
        lines.push(b'\n');
    }
    Ok(lines)
}
