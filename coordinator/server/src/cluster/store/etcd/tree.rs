//! Keeps a tree of parts in etcd: the root under `PREFIX/state`, and each other part under
//! `PREFIX/parts/ID`.
//!
//! A change of any size is atomic, because new parts mean nothing until the root links to them. Two
//! rules ensure that every part that the root needs exists:
//!
//! - Every transaction requires that the root is still the one that its writer has read.
//! - A transaction that deletes parts also writes the root. Any other writer, which might have
//!   counted on those parts, then fails the first rule and starts again.

use std::collections::HashSet;
use std::sync::Arc;

use futures::stream::{self, StreamExt};
use parking_lot::Mutex;
use prost::Message;
use reckon_base::{Error, Result};
use reckon_proto::etcd::{Delete, Equality, Operation, Put, RangeRequest};

use super::client::{Client, has_revision, has_value, key_request};
use super::value::{self, Value};
use crate::cluster::store::parts::{Assembler, Part, PartId, decompress, lost_part};
use crate::cluster::store::{Contents, Revision};
use crate::offload;

/// By default, etcd refuses a transaction with more than 128 operations or 1.5 MiB.
const MAX_OPERATIONS: usize = 128;
const MAX_TRANSACTION_BYTES: usize = 1 << 20;
const CONCURRENT_READS: usize = 16;
/// etcd keeps every old value until it is compacted. A coordinator compacts each time that it has
/// written this many bytes, but only up to its previous compaction, so that readers can finish.
const BYTES_BETWEEN_COMPACTIONS: usize = 2 << 20;

pub struct Tree {
    etcd: Arc<Client>,
    pub root_key: String,
    parts_prefix: String,
    /// The tree that was last read or written. Its parts are neither fetched nor written again.
    cached: Mutex<Option<(Revision, Arc<Part>)>>,
    history: Mutex<History>,
}

/// What this coordinator has written since it last compacted.
#[derive(Default)]
struct History {
    bytes: usize,
    /// The revision at which counting began. The next compaction goes up to this revision.
    since: Option<Revision>,
}

impl Tree {
    pub fn new(etcd: Arc<Client>, prefix: &str) -> Self {
        Self {
            etcd,
            root_key: format!("{prefix}/state"),
            parts_prefix: format!("{prefix}/parts/"),
            cached: Mutex::default(),
            history: Mutex::default(),
        }
    }

    /// Returns the revision at which the root was last written.
    pub async fn revision(&self) -> Result<Revision> {
        let request = RangeRequest {
            keys_only: true,
            ..key_request(&self.root_key)
        };
        let entry = self.etcd.range(request).await?.entries.pop();
        Ok(entry.map_or(Revision::NONE, |entry| Revision(entry.mod_revision)))
    }

    pub async fn load(&self) -> Result<Option<(Revision, Contents)>> {
        let cached = self.cached.lock().clone();
        let mut assembler =
            cached.map_or_else(Assembler::default, |(_, root)| Assembler::reusing(&root));
        loop {
            let mut answer = self.etcd.range(key_request(&self.root_key)).await?;
            let Some(entry) = answer.entries.pop() else {
                return Ok(None);
            };
            let revision = Revision(entry.mod_revision);
            let root = match Value::read(&entry.value)? {
                Value::Root(bytes) => assembler.add(bytes.to_vec()),
                Value::Compressed(gzip) => {
                    let gzip = gzip.to_vec();
                    let state = offload::blocking(move || decompress(&gzip)).await?;
                    return Ok(Some((revision, Contents::Bytes(state))));
                }
            };
            let read_at = answer.header.map_or(0, |header| header.revision);
            if let Err(error) = self.fetch_parts(&mut assembler, root, read_at).await {
                // During a long load, writers may compact the revision that is being read. The next
                // attempt keeps the parts that have arrived.
                if self.revision().await? == revision {
                    return Err(error);
                }
                continue;
            }
            let root = assembler.build(root)?;
            *self.cached.lock() = Some((revision, root.clone()));
            return Ok(Some((revision, Contents::Parts(root))));
        }
    }

    /// Fetches the parts that `assembler` lacks, as they were at etcd's revision `read_at`.
    async fn fetch_parts(
        &self,
        assembler: &mut Assembler,
        root: PartId,
        read_at: u64,
    ) -> Result<()> {
        loop {
            let missing = assembler.missing(root)?;
            if missing.is_empty() {
                return Ok(());
            }
            let reads = stream::iter(missing).map(|id| self.fetch_part(id, read_at));
            let mut reads = reads.buffer_unordered(CONCURRENT_READS);
            while let Some(read) = reads.next().await {
                let (id, bytes) = read?;
                if assembler.add(bytes) != id {
                    return Err(lost_part(id));
                }
            }
        }
    }

    async fn fetch_part(&self, id: PartId, revision: u64) -> Result<(PartId, Vec<u8>)> {
        let request = RangeRequest {
            revision,
            ..key_request(&self.key_of(id))
        };
        let entry = self.etcd.range(request).await?.entries.pop();
        Ok((id, entry.ok_or_else(|| lost_part(id))?.value))
    }

    /// Replaces the tree of the revision `expected` with `root`, and returns the new revision.
    /// Returns `None` if etcd holds another revision.
    pub async fn swap(&self, expected: Revision, root: Arc<Part>) -> Result<Option<Revision>> {
        let cached = self.cached.lock().clone();
        let stored = match cached {
            Some((revision, root)) if revision == expected => {
                Some((revision, Contents::Parts(root)))
            }
            Some(_) | None => self.load().await?,
        };
        let old_root = match stored {
            Some((revision, _)) if revision != expected => return Ok(None),
            Some((_, Contents::Parts(root))) => Some(root),
            Some((_, Contents::Bytes(_))) | None => None,
        };
        let old = old_root
            .as_deref()
            .map(Part::descendants)
            .unwrap_or_default();
        let new = root.descendants();
        let added = new.values().filter(|part| !old.contains_key(&part.id()));
        let puts = added.map(|part| put(self.key_of(part.id()), part.bytes().to_vec()));
        let mut batches = batches(puts.chain([put(self.root_key.clone(), value::of_root(&root))]));

        // The last batch ends with the root. Old parts that do not fit in it are left for `sweep`.
        let mut last = batches.pop().unwrap_or_default();
        let dropped = old.keys().filter(|id| !new.contains_key(*id));
        last.extend(
            dropped
                .take(MAX_OPERATIONS - last.len())
                .map(|id| delete(self.key_of(*id).into())),
        );

        let conditions = self.root_is(expected, old_root.as_deref());
        for batch in batches {
            if self.write(conditions.clone(), batch).await?.is_none() {
                return Ok(None);
            }
        }
        let swapped = self.write(conditions, last).await.map_err(in_doubt)?;
        if let Some(revision) = swapped {
            *self.cached.lock() = Some((revision, root.clone()));
        }
        Ok(swapped)
    }

    /// Deletes the parts that the root does not need. Very large changes leave such parts behind,
    /// and so do changes that fail halfway.
    pub async fn sweep(&self) -> Result<()> {
        let Some((mut revision, Contents::Parts(root))) = self.load().await? else {
            return Ok(());
        };
        let request = RangeRequest {
            // `0` is the character after `/`, so this range holds every key with the prefix.
            range_end: format!("{}0", self.parts_prefix.trim_end_matches('/')).into(),
            keys_only: true,
            ..key_request(&self.parts_prefix)
        };
        let entries = self.etcd.range(request).await?.entries;
        let needed: HashSet<Vec<u8>> = root
            .descendants()
            .into_keys()
            .map(|id| self.key_of(id).into())
            .collect();
        let mut unused: Vec<Vec<u8>> = entries.into_iter().map(|entry| entry.key).collect();
        // A key that does not end in an id belongs to another cluster, whose prefix starts with ours.
        unused.retain(|key| {
            !needed.contains(key)
                && key
                    .iter()
                    .skip(self.parts_prefix.len())
                    .all(u8::is_ascii_hexdigit)
        });
        for keys in unused.chunks(MAX_OPERATIONS - 1) {
            let mut operations: Vec<_> = keys.iter().cloned().map(delete).collect();
            operations.push(put(self.root_key.clone(), value::of_root(&root)));
            match self
                .write(self.root_is(revision, Some(&root)), operations)
                .await?
            {
                Some(next) => revision = next,
                None => break,
            }
        }
        Ok(())
    }

    /// Returns the conditions that the root is unchanged. Its value is compared too, because an etcd
    /// that was restored from a backup uses the same revisions again for other values.
    fn root_is(&self, revision: Revision, root: Option<&Part>) -> Vec<Equality> {
        let key = self.root_key.as_bytes();
        let mut conditions = vec![has_revision(key, revision)];
        conditions.extend(root.map(|root| has_value(key, value::of_root(root))));
        conditions
    }

    /// Runs one transaction, and starts a compaction if one is due.
    async fn write(
        &self,
        conditions: Vec<Equality>,
        operations: Vec<Operation>,
    ) -> Result<Option<Revision>> {
        let bytes = operations.iter().map(Message::encoded_len).sum();
        let written = self.etcd.transact(conditions, operations).await?;
        if let Some(up_to) =
            written.and_then(|revision| self.history.lock().record(bytes, revision))
        {
            let etcd = self.etcd.clone();
            tokio::spawn(async move {
                if let Err(error) = etcd.compact(up_to).await {
                    tracing::warn!(%error, "cannot compact etcd's history");
                }
            });
        }
        Ok(written)
    }

    fn key_of(&self, id: PartId) -> String {
        format!("{}{id}", self.parts_prefix)
    }
}

impl History {
    /// Counts a write. Returns the revision up to which to compact, if a compaction is due.
    fn record(&mut self, bytes: usize, revision: Revision) -> Option<Revision> {
        self.since.get_or_insert(revision);
        self.bytes += bytes;
        if self.bytes < BYTES_BETWEEN_COMPACTIONS {
            return None;
        }
        self.bytes = 0;
        self.since.replace(revision)
    }
}

/// Splits `operations` into transactions that etcd accepts, keeping their order.
fn batches(operations: impl Iterator<Item = Operation>) -> Vec<Vec<Operation>> {
    let (mut batches, mut bytes) = (Vec::<Vec<Operation>>::new(), 0);
    for operation in operations {
        let length = operation.encoded_len();
        bytes += length;
        match batches.last_mut() {
            Some(batch) if batch.len() < MAX_OPERATIONS && bytes <= MAX_TRANSACTION_BYTES => {
                batch.push(operation)
            }
            Some(_) | None => {
                batches.push(vec![operation]);
                bytes = length;
            }
        }
    }
    batches
}

fn put(key: String, value: Vec<u8>) -> Operation {
    let put = Put {
        key: key.into(),
        value,
        lease: 0,
    };
    Operation {
        put: Some(put),
        delete: None,
    }
}

fn delete(key: Vec<u8>) -> Operation {
    Operation {
        put: None,
        delete: Some(Delete { key }),
    }
}

/// Explains the failure of a write that etcd may have applied all the same.
pub fn in_doubt(error: Error) -> Error {
    let reason = format!("the change may or may not be stored: {}", error.reason());
    Error::new(error.kind(), reason)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transactions_stay_within_the_limits_on_operations_and_bytes() {
        let lengths = |count: usize, bytes: usize| -> Vec<usize> {
            let puts = (0..count).map(|number| put(number.to_string(), vec![0; bytes]));
            batches(puts).iter().map(Vec::len).collect()
        };
        assert_eq!(lengths(300, 1), [128, 128, 44]);
        assert_eq!(lengths(5, 400 << 10), [2, 2, 1]);
    }

    #[test]
    fn a_compaction_spares_the_latest_writes() {
        let mut history = History::default();
        let mut record =
            |revision| history.record(BYTES_BETWEEN_COMPACTIONS / 2, Revision(revision));
        let due = [1, 2, 3, 4].map(&mut record);
        assert_eq!(due, [None, Some(Revision(1)), None, Some(Revision(2))]);
    }
}
