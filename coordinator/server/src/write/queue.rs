//! Sends the items of one request that belong to one shard, in order and one message at a time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use prost::Message;
use reckon_base::{Error, Result};
use reckon_proto::shard::operation::Kind;
use reckon_proto::shard::operation_result::{Copies, Effect};
use reckon_proto::shard::{Operation, OperationResult, UnmappedDocument};

use super::delivery::{Delivered, Delivery};
use super::growth::{Refusals, Unmapped};
use super::{Item, Options, Outcomes};
use crate::cluster::{Cluster, IndexState};

/// gRPC limits a message to 4 MiB. This leaves room for the request's other fields.
const MESSAGE_BYTES: usize = (4 << 20) - 1024;
/// The bytes that protobuf adds to each operation for its tag and length.
const FRAMING_BYTES: usize = 5;
/// The most operations in one message. The limit keeps the answer small, and lets other writers
/// reach the shard in between.
const MESSAGE_OPERATIONS: usize = 16_384;
/// The most times that the mapping is extended for one message. Once is enough, unless other
/// writers keep changing the documents that the message updates.
const MAX_GROWTHS: u32 = 32;
/// How long a write waits for `wait_for_active_shards` if the request has no `timeout`.
const ACTIVE_COPIES_TIMEOUT: Duration = Duration::from_secs(60);

pub struct ShardQueue<'a> {
    shard: u32,
    items: &'a [Item],
    options: Options,
    /// The positions in `items` that have no outcome yet, in ascending order.
    waiting: VecDeque<usize>,
    outcomes: Outcomes,
    /// True if the request asks for a refresh, and the shard has applied writes since the last
    /// refresh.
    needs_refresh: bool,
    growths: u32,
    /// The most operations in the next message. It shrinks when the shard answers only part of a
    /// message, so that the other operations are not sent and parsed over and over.
    max_operations: usize,
    /// Waiting items up to this position may have been written already.
    last_in_doubt: Option<usize>,
}

impl<'a> ShardQueue<'a> {
    pub fn new(shard: u32, items: &'a [Item], options: Options) -> Self {
        Self {
            shard,
            items,
            options,
            waiting: VecDeque::new(),
            outcomes: Outcomes::new(),
            needs_refresh: false,
            growths: 0,
            max_operations: MESSAGE_OPERATIONS,
            last_in_doubt: None,
        }
    }

    pub fn push(&mut self, position: usize) {
        self.waiting.push_back(position);
    }

    /// Sends messages until every item has an outcome, or until the shard reports documents with
    /// unmapped fields. Returns those documents.
    pub async fn send(&mut self, cluster: &Cluster, index: &Arc<IndexState>) -> Vec<Unmapped> {
        self.try_send(cluster, index).await.unwrap_or_else(|error| {
            self.fail_rest(
                &error
                    .with_text("index", &index.name)
                    .with_text("shard", self.shard.to_string()),
            );
            Vec::new()
        })
    }

    pub fn refuse(&mut self, refusals: &Refusals) {
        self.waiting.retain(|position| {
            let refusal = refusals.get(position);
            self.outcomes
                .extend(refusal.map(|error| (*position, Err(error.clone()))));
            refusal.is_none()
        });
    }

    pub fn fail_rest(&mut self, error: &Error) {
        let failed = self
            .waiting
            .drain(..)
            .map(|position| (position, Err(error.clone())));
        self.outcomes.extend(failed);
        self.needs_refresh = false;
    }

    pub fn into_outcomes(self) -> Outcomes {
        self.outcomes
    }

    async fn try_send(
        &mut self,
        cluster: &Cluster,
        index: &Arc<IndexState>,
    ) -> Result<Vec<Unmapped>> {
        while !self.waiting.is_empty() || self.needs_refresh {
            let deadline = Instant::now() + self.options.timeout.unwrap_or(ACTIVE_COPIES_TIMEOUT);
            let copies = self.options.active_copies;
            copies
                .wait(&cluster.nodes, index, self.shard, deadline)
                .await?;
            let count = message_length(self.waiting_operations().take(self.max_operations));
            let delivery = Delivery {
                cluster,
                index,
                shard: self.shard,
                refresh: self.options.refresh && count == self.waiting.len(),
                timeout: self.options.timeout,
            };
            match delivery.send(|| self.message(count)).await? {
                Delivered::InDoubt(error) => self.keep_repeatable(count, &error),
                Delivered::Answered(answer, _) if !answer.unmapped.is_empty() => {
                    return self.locate(answer.unmapped);
                }
                Delivered::Answered(answer, copies) => {
                    self.record(answer.results, copies, count)?;
                }
            }
        }
        Ok(Vec::new())
    }

    /// Builds a message from the first `count` waiting operations.
    fn message(&self, count: usize) -> Vec<Operation> {
        let operation = |&position: &usize| {
            let mut operation = self.items[position].operation.clone();
            if self.resends_new_id(position) {
                operation.id_is_new = false;
                operation.set_kind(Kind::Index);
            }
            operation
        };
        self.waiting.iter().take(count).map(operation).collect()
    }

    fn resends_new_id(&self, position: usize) -> bool {
        Some(position) <= self.last_in_doubt && self.items[position].operation.id_is_new
    }

    /// Handles a message of `count` items that may or may not have been written. Items that are not
    /// safe to repeat fail with `error`, and the others are sent again.
    fn keep_repeatable(&mut self, count: usize, error: &Error) {
        let sent = self.waiting.iter().take(count);
        self.last_in_doubt = self.last_in_doubt.max(sent.clone().next_back().copied());
        let refusals = sent
            .filter(|position| !is_repeatable(&self.items[**position].operation))
            .map(|position| (*position, error.clone()))
            .collect();
        self.refuse(&refusals);
    }

    fn waiting_operations(&self) -> impl Iterator<Item = &Operation> {
        self.waiting
            .iter()
            .map(|position| &self.items[*position].operation)
    }

    fn record(
        &mut self,
        results: Vec<OperationResult>,
        copies: Copies,
        count: usize,
    ) -> Result<()> {
        if !(count.min(1)..=count).contains(&results.len()) {
            return Err(Error::internal(
                "the shard's answer has the wrong number of results",
            ));
        }
        let fitted = if results.len() < count {
            results.len()
        } else {
            self.max_operations
        };
        self.max_operations = MESSAGE_OPERATIONS.min(2 * fitted);
        let sent: Vec<_> = self.waiting.drain(..results.len()).collect();
        for (position, mut result) in sent.into_iter().zip(results) {
            result.copies = Some(copies);
            if self.resends_new_id(position) {
                result.set_effect(Effect::Created);
            }
            let outcome = match result.failure.take() {
                Some(failure) => Err(failure.into()),
                None => Ok(result),
            };
            self.outcomes.push((position, outcome));
        }
        self.needs_refresh = self.options.refresh && !self.waiting.is_empty();
        self.growths = 0;
        Ok(())
    }

    fn locate(&mut self, documents: Vec<UnmappedDocument>) -> Result<Vec<Unmapped>> {
        self.growths += 1;
        if self.growths > MAX_GROWTHS {
            return Err(Error::internal(
                "the shard keeps asking for the mapping to grow",
            ));
        }
        let locate =
            |document: UnmappedDocument| match self.waiting.get(document.operation as usize) {
                Some(&position) => Ok(Unmapped {
                    position,
                    source: document.source,
                }),
                None => Err(Error::internal(
                    "the shard named an operation that it was not sent",
                )),
            };
        documents.into_iter().map(locate).collect()
    }
}

/// True if applying `operation` twice leaves the same document as applying it once, and causes no
/// conflict.
fn is_repeatable(operation: &Operation) -> bool {
    let has_condition = operation.if_seq_no.is_some() || operation.version.is_some();
    let overwrites = matches!(operation.kind(), Kind::Index | Kind::Delete);
    operation.id_is_new || (overwrites && !has_condition)
}

/// Returns how many of `operations` fit in the next message. An operation that is too large for any
/// message is sent alone.
fn message_length<'a>(operations: impl Iterator<Item = &'a Operation>) -> usize {
    let mut bytes = 0;
    let fitting = operations
        .take(MESSAGE_OPERATIONS)
        .enumerate()
        .take_while(|(nth, operation)| {
            bytes += operation.encoded_len() + FRAMING_BYTES;
            *nth == 0 || bytes <= MESSAGE_BYTES
        });
    fitting.count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_stay_under_four_mebibytes() {
        let length = |mebibytes: &[usize]| {
            let sized = |size: &usize| Operation {
                source: vec![0; size << 20].into(),
                ..Operation::default()
            };
            message_length(mebibytes.iter().map(sized).collect::<Vec<_>>().iter())
        };
        assert_eq!(length(&[1, 1, 1, 1]), 3);
        assert_eq!(length(&[5, 0]), 1);
        assert_eq!(length(&[0, 5]), 1);
        assert_eq!(length(&[]), 0);
    }
}
