//! Sends documents in bulk requests, a few requests at a time, and reports the outcome of every
//! document.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use parking_lot::Mutex;
use reckon_loader::BulkItem;
use serde::Deserialize;

use super::rejects::Rejection;
use super::report::Report;
use crate::cli::client::{Client, Refusal, index_path};

const REQUESTS_IN_FLIGHT: usize = 3;
const BATCH_DOCUMENTS: usize = 5_000;
const BATCH_BYTES: usize = 4 << 20;

const TOO_MANY_REQUESTS: u16 = 429;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// The load stops if a busy cluster accepts no document of a batch for this long.
const LONGEST_STALL: Duration = Duration::from_secs(300);

#[derive(Default)]
struct Batch {
    body: Vec<u8>,
    origins: Vec<Origin>,
}

/// Where one item of a batch came from, so that an error can name its file and line.
struct Origin {
    file: Arc<str>,
    line: u64,
    /// The position of the item's lines in the batch's body.
    bytes: Range<usize>,
}

/// Gathers documents into batches, and waits while all senders are busy.
pub struct Batcher {
    batch: Batch,
    senders: SyncSender<Batch>,
}

impl Batcher {
    pub fn push(&mut self, file: &Arc<str>, line: u64, item: &BulkItem) -> Result<()> {
        let Batch { body, origins } = &mut self.batch;
        let start = body.len();
        for text in std::iter::once(&item.action).chain(&item.document) {
            body.extend_from_slice(text.as_bytes());
            body.push(b'\n');
        }
        origins.push(Origin {
            file: Arc::clone(file),
            line,
            bytes: start..body.len(),
        });
        if origins.len() >= BATCH_DOCUMENTS || body.len() >= BATCH_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.batch);
        if batch.origins.is_empty() {
            return Ok(());
        }
        self.senders
            .send(batch)
            .map_err(|_| anyhow!("sending has stopped"))
    }
}

/// Sends the items that `produce` pushes. If a request fails as a whole, the load ends. With
/// `keeps_order`, only one request runs at a time, so that the last row with a given id wins.
pub fn send(
    client: &Client,
    index: &str,
    keeps_order: bool,
    report: &Report,
    produce: impl FnOnce(&mut Batcher) -> Result<()>,
) -> Result<()> {
    let (senders, batches) = sync_channel(1);
    let queue = Queue {
        batches: Mutex::new(Some(batches)),
        failure: Mutex::new(None),
    };
    let path = format!("{}/_bulk", index_path(index));
    let produced = std::thread::scope(|scope| {
        let requests = if keeps_order { 1 } else { REQUESTS_IN_FLIGHT };
        for _ in 0..requests {
            scope.spawn(|| queue.work(|batch| send_batch(client, &path, batch, report)));
        }
        let mut batcher = Batcher {
            batch: Batch::default(),
            senders,
        };
        let produced = produce(&mut batcher);
        // The rows before an error in the input are still sent, so the load stops at a known line.
        produced.and(batcher.flush())
    });
    queue.failure.into_inner().map_or(produced, Err)
}

/// The batches that wait for a sending thread, and the first error of any such thread.
struct Queue {
    /// The receiver is dropped after a failure, which makes the producer stop.
    batches: Mutex<Option<Receiver<Batch>>>,
    failure: Mutex<Option<anyhow::Error>>,
}

impl Queue {
    fn work(&self, send: impl Fn(&Batch) -> Result<()>) {
        while let Some(batch) = self.take() {
            if let Err(error) = send(&batch) {
                self.failure.lock().get_or_insert(error);
                *self.batches.lock() = None;
            }
        }
    }

    fn take(&self) -> Option<Batch> {
        let batches = self.batches.lock();
        let batch = batches.as_ref()?.recv().ok();
        batch.filter(|_| self.failure.lock().is_none())
    }
}

#[derive(Deserialize)]
struct BulkReply {
    /// Each item has one key: the name of its action.
    items: Vec<BTreeMap<String, ItemReply>>,
}

#[derive(Deserialize)]
struct ItemReply {
    status: u16,
    result: Option<String>,
    error: Option<Refusal>,
}

/// Sends a batch. Items that the cluster is too busy to accept are sent again, after longer and
/// longer pauses.
fn send_batch(client: &Client, path: &str, batch: &Batch, report: &Report) -> Result<()> {
    let mut waiting: Vec<&Origin> = batch.origins.iter().collect();
    let (mut pause, mut last_progress) = (FIRST_PAUSE, Instant::now());
    while let Some(Origin { file, line, .. }) = waiting.first().copied() {
        let unconfirmed =
            || format!("some rows from {file}:{line} onwards may not have been stored");
        let before = waiting.len();
        let Some(busy) =
            attempt(client, path, batch, &mut waiting, report).with_context(unconfirmed)?
        else {
            break;
        };
        if waiting.len() < before {
            last_progress = Instant::now();
        }
        if last_progress.elapsed() > LONGEST_STALL {
            return Err(anyhow!(busy)
                .context("the cluster stays busy")
                .context(unconfirmed()));
        }
        report.note_busy(&busy);
        std::thread::sleep(pause.mul_f64(0.5 + fastrand::f64()));
        pause = LONGEST_PAUSE.min(2 * pause);
    }
    Ok(())
}

/// Sends the `waiting` items once. Items that get the status 429 stay in `waiting`, and the error
/// that came with that status is returned. Returns `None` if no item has to be sent again.
fn attempt(
    client: &Client,
    path: &str,
    batch: &Batch,
    waiting: &mut Vec<&Origin>,
    report: &Report,
) -> Result<Option<Refusal>> {
    let lines_of = |origin: &Origin| &batch.body[origin.bytes.clone()];
    let body = waiting
        .iter()
        .map(|origin| lines_of(origin))
        .collect::<Vec<_>>()
        .concat();
    let BulkReply { items } = match client.post_lines(path, &body) {
        Ok(reply) => reply.parse()?,
        Err(error) => {
            let refusal = error.downcast::<Refusal>()?;
            ensure!(refusal.status == Some(TOO_MANY_REQUESTS), refusal);
            return Ok(Some(refusal));
        }
    };
    let answers: Vec<ItemReply> = items.into_iter().flat_map(BTreeMap::into_values).collect();
    ensure!(
        answers.len() == waiting.len(),
        "the cluster answered for {} of {} documents",
        answers.len(),
        waiting.len()
    );
    let mut busy = None;
    for (answer, origin) in answers.into_iter().zip(std::mem::take(waiting)) {
        match answer.error {
            None => report.accept(answer.result.as_deref() == Some("updated")),
            Some(refusal) if answer.status == TOO_MANY_REQUESTS => {
                busy = Some(refusal);
                waiting.push(origin);
            }
            Some(refusal) => {
                let lines = String::from_utf8_lossy(lines_of(origin));
                report.reject(&Rejection {
                    file: &origin.file,
                    line: origin.line,
                    reason: &refusal.to_string(),
                    row: lines.lines().last().unwrap_or_default(),
                });
            }
        }
    }
    Ok(busy)
}
