//! Sends documents in bulk requests, a few at a time, and accounts for every one.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use anyhow::{Context, Result, anyhow, ensure};
use parking_lot::Mutex;
use serde::Deserialize;

use super::report::Report;
use crate::cli::client::{Client, Refusal, index_path};

const REQUESTS_IN_FLIGHT: usize = 3;
const BATCH_DOCUMENTS: usize = 5_000;
const BATCH_BYTES: usize = 4 << 20;

#[derive(Default)]
struct Batch {
    body: Vec<u8>,
    /// The file and line of each document.
    origins: Vec<(Arc<str>, u64)>,
}

/// Gathers documents into batches, and waits while all senders are busy.
pub struct Batcher {
    batch: Batch,
    senders: SyncSender<Batch>,
}

impl Batcher {
    pub fn push(&mut self, file: &Arc<str>, line: u64, document: &[u8]) -> Result<()> {
        let Batch { body, origins } = &mut self.batch;
        body.extend_from_slice(b"{\"index\":{}}\n");
        body.extend_from_slice(document);
        body.push(b'\n');
        origins.push((Arc::clone(file), line));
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

/// Sends what `produce` pushes. A request that fails as a whole ends the load.
pub fn send(
    client: &Client,
    index: &str,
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
        for _ in 0..REQUESTS_IN_FLIGHT {
            scope.spawn(|| queue.work(|batch| send_batch(client, &path, batch, report)));
        }
        let mut batcher = Batcher {
            batch: Batch::default(),
            senders,
        };
        let produced = produce(&mut batcher);
        // The rows before a fault in the input are sent too, so the load stops at a known line.
        produced.and(batcher.flush())
    });
    queue.failure.into_inner().map_or(produced, Err)
}

struct Queue {
    /// Dropped on a failure, which stops the producer.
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
    items: Vec<Item>,
}

#[derive(Deserialize)]
struct Item {
    index: Indexed,
}

#[derive(Deserialize)]
struct Indexed {
    error: Option<Refusal>,
}

fn send_batch(client: &Client, path: &str, batch: &Batch, report: &Report) -> Result<()> {
    let reply = client
        .post_lines(path, &batch.body)
        .and_then(|reply| reply.parse());
    let BulkReply { items } = reply.with_context(|| match batch.origins.first() {
        Some((file, line)) => format!("the rows from {file}:{line} on are not all confirmed"),
        None => "the request failed".to_owned(),
    })?;
    ensure!(
        items.len() == batch.origins.len(),
        "the cluster answered for {} of {} documents",
        items.len(),
        batch.origins.len()
    );
    for (item, (file, line)) in items.iter().zip(&batch.origins) {
        match &item.index.error {
            Some(refusal) => report.reject(file, *line, &refusal.to_string()),
            None => report.accept(),
        }
    }
    Ok(())
}
