//! The items of one request that go to one shard, sent in order, a message at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use prost::Message;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::{
    Operation, OperationResult, UnmappedDocument, WriteRequest, WriteResponse,
};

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
            let count = message_length(self.waiting_operations());
            let answer = self.deliver(cluster, index, count).await?;
            if !answer.unmapped.is_empty() {
                return self.locate(answer.unmapped);
            }
            self.record(answer.results, count)?;
        }
        Ok(Vec::new())
    }

    /// Sends the first `count` waiting items, after the index's definition if the node lacks it.
    async fn deliver(
        &self,
        cluster: &Arc<Cluster>,
        index: &Arc<IndexState>,
        count: usize,
    ) -> Result<WriteResponse> {
        let shard = index.shard(self.shard)?;
        let node = cluster
            .await_node(&shard.primary, self.options.patience)
            .await?;
        let request = || WriteRequest {
            shard: Some(index.shard_id(self.shard)),
            primary_term: shard.primary_term,
            definition_version: index.version,
            operations: self.waiting_operations().take(count).cloned().collect(),
            refresh: self.options.refresh && count == self.waiting.len(),
            ..WriteRequest::default()
        };
        if shard.created {
            match node.write(request()).await {
                Err(error) if error.kind() == ErrorKind::StaleDefinition => {}
                answer => return answer,
            }
        }
        cluster.push_definition(index, &node).await?;
        node.write(request()).await
    }

    fn waiting_operations(&self) -> impl Iterator<Item = &Operation> {
        self.waiting
            .iter()
            .map(|position| &self.items[*position].operation)
    }

    fn record(&mut self, results: Vec<OperationResult>, count: usize) -> Result<()> {
        if results.len() != count {
            return Err(Error::internal(
                "the shard did not answer for every operation",
            ));
        }
        for (position, mut result) in self.waiting.drain(..count).zip(results) {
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
