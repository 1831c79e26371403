//! What a primary knows of its replicas: whom it sends to, and whom a write has to wait for.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::SeqCst},
};

use hashbrown::HashMap;
use reckon_common::{Error, ErrorKind, Result};
use reckon_store::Appended;

use super::sender::{Courier, Receipt, Route, Sender};

/// A recovery is given up when this much has been written that its copy has yet to take.
const MAX_BACKLOG_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Writes are queued for the copy, and do not wait for it.
    Behind,
    /// The copy may be declared in sync at any moment.
    Awaited,
}

/// Changed only under the shard's lock, just after that has entered the term.
pub struct Roster {
    /// The stored term when the shard was opened. What was recovered under it is forgotten.
    inherited_term: u64,
    /// The last term in which this copy was addressed as the primary.
    term: Arc<AtomicU64>,
    /// By node id.
    senders: HashMap<String, Sender>,
    /// Those begun in `term`, by node id.
    recoveries: HashMap<String, Stage>,
}

impl Roster {
    pub fn new(inherited_term: u64) -> Self {
        Self {
            inherited_term,
            term: Arc::new(AtomicU64::new(inherited_term)),
            senders: HashMap::new(),
            recoveries: HashMap::new(),
        }
    }

    pub(super) fn lead(&mut self, term: u64) -> &mut Self {
        if self.term.fetch_max(term, SeqCst) < term {
            let recoveries = std::mem::take(&mut self.recoveries);
            self.senders.retain(|node, sender| {
                !sender.has_failed() && recoveries.get(node) != Some(&Stage::Behind)
            });
        }
        self
    }

    pub(super) fn send(&mut self, route: &Route, appended: &Appended, refresh: bool) -> Receipt {
        let known = self.senders.get(&route.peer.node_id);
        if let Some(sender) = known.filter(|sender| sender.address() == route.peer.address) {
            return sender.send(appended, refresh);
        }
        let (sender, courier) = Sender::new(route.clone(), self.term.clone());
        courier.start();
        let receipt = sender.send(appended, refresh);
        self.senders.insert(route.peer.node_id.clone(), sender);
        receipt
    }

    /// `None` if the copy cannot be declared in sync without this write.
    pub(super) fn send_to_recovering(
        &mut self,
        route: &Route,
        appended: &Appended,
        refresh: bool,
    ) -> Option<Receipt> {
        let node = &route.peer.node_id;
        let stage = self.recoveries.get(node).copied();
        if stage == Some(Stage::Awaited) || self.is_in_inherited_term() {
            return Some(self.send(route, appended, refresh));
        }
        // A recovery that has yet to begin will find the write in its commit.
        let sender = stage.and(self.senders.get(node))?;
        if sender.queued_bytes() < MAX_BACKLOG_BYTES {
            sender.send(appended, refresh);
        } else {
            self.senders.remove(node);
        }
        None
    }

    /// Starts queueing for the copy. A second attempt in one term could undo a first that has
    /// succeeded, while the copy already counts as in sync.
    pub(super) fn begin_recovery(&mut self, route: &Route) -> Result<Courier> {
        let node = &route.peer.node_id;
        if self.is_in_inherited_term() || self.recoveries.contains_key(node) {
            let reason = format!("another recovery of the copy on [{node}] needs a new term");
            return Err(Error::new(ErrorKind::ShardUnavailable, reason));
        }
        let (sender, courier) = Sender::new(route.clone(), self.term.clone());
        self.senders.insert(node.clone(), sender);
        self.recoveries.insert(node.clone(), Stage::Behind);
        Ok(courier)
    }

    /// Marks the end of a recovering copy's queue. If that is the `last` mark, later writes wait.
    pub(super) fn mark(&mut self, node: &str, end: &Appended, last: bool) -> Result<Receipt> {
        let sender = self.senders.get(node).ok_or_else(|| {
            let reason = format!("the copy on [{node}] fell too far behind the writes");
            Error::new(ErrorKind::ShardUnavailable, reason)
        })?;
        if last {
            self.recoveries.insert(node.to_owned(), Stage::Awaited);
        }
        Ok(sender.send(end, last))
    }

    fn is_in_inherited_term(&self) -> bool {
        self.term.load(SeqCst) == self.inherited_term
    }
}
