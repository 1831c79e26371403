//! The items of one request that go to one shard, sent in order, a message at a time.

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

/// Leaves room below 4 MiB for the rest of the request.
const MESSAGE_BYTES: usize = (4 << 20) - 1024;
/// An operation's tag and length in a message.
const FRAMING_BYTES: usize = 5;
/// Keeps the answer small, and lets other writers have their turn at the shard.
const MESSAGE_OPERATIONS: usize = 16_384;
/// One growth is enough for a message, unless other writers keep changing what it updates.
const MOST_GROWTHS: u32 = 32;
/// How long a write without a `timeout` waits for the copies that it asks for.
const COPIES_PATIENCE: Duration = Duration::from_secs(60);

pub struct ShardQueue<'a> {
    shard: u32,
    items: &'a [Item],
    options: Options,
    /// Positions in `items`, ascending.
    waiting: VecDeque<usize>,
    outcomes: Outcomes,
    /// Whether the shard has taken writes that are yet to be refreshed.
    owes_refresh: bool,
    growths: u32,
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
            owes_refresh: false,
            growths: 0,
            last_in_doubt: None,
        }
    }

    pub fn push(&mut self, position: usize) {
        self.waiting.push_back(position);
    }

    /// Sends until every item has an outcome, or the shard needs the mapping to grow for some.
    pub async fn send(&mut self, cluster: &Arc<Cluster>, index: &Arc<IndexState>) -> Vec<Unmapped> {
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
        self.owes_refresh = false;
    }

    pub fn into_outcomes(self) -> Outcomes {
        self.outcomes
    }

    async fn try_send(
        &mut self,
        cluster: &Arc<Cluster>,
        index: &Arc<IndexState>,
    ) -> Result<Vec<Unmapped>> {
        while !self.waiting.is_empty() || self.owes_refresh {
            let deadline = Instant::now() + self.options.timeout.unwrap_or(COPIES_PATIENCE);
            let copies = self.options.active_copies;
            copies
                .wait(&cluster.nodes, index, self.shard, deadline)
                .await?;
            let count = message_length(self.waiting_operations());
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

    /// The first `count` waiting operations.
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

    /// Of the first `count` waiting items, fails those that must not happen twice.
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
        if results.len() != count {
            return Err(Error::internal(
                "the shard did not answer for every operation",
            ));
        }
        let sent: Vec<_> = self.waiting.drain(..count).collect();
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
        self.owes_refresh = self.options.refresh && !self.waiting.is_empty();
        self.growths = 0;
        Ok(())
    }

    fn locate(&mut self, documents: Vec<UnmappedDocument>) -> Result<Vec<Unmapped>> {
        self.growths += 1;
        if self.growths > MOST_GROWTHS {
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

/// Whether doing `operation` twice leaves the same document as doing it once, without a conflict.
fn is_repeatable(operation: &Operation) -> bool {
    let has_condition = operation.if_seq_no.is_some() || operation.version.is_some();
    let overwrites = matches!(operation.kind(), Kind::Index | Kind::Delete);
    operation.id_is_new || (overwrites && !has_condition)
}

/// How many of `operations` the next message takes. One that is too large for any goes alone.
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
