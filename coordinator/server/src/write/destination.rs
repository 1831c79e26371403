//! Replaces an alias or a date pattern in each write with the name of the actual index.

use std::sync::Arc;

use hashbrown::HashMap;
use reckon_base::{Error, ErrorKind, Result};

use super::Item;
use crate::cluster::{ClusterState, Destination};

/// `outage` is the reason why `state` could not be confirmed, if it may be stale.
///
/// A write to an existing index is safe on a stale state, because nodes refuse an old primary term
/// or a deleted index. Nodes know nothing of aliases and stored scripts, so a write that depends on
/// either is refused.
pub fn resolve(state: &ClusterState, outage: Option<&Error>, items: &mut [Item]) {
    let mut known = HashMap::new();
    for run in items.chunk_by_mut(|one, next| one.index == next.index) {
        let name = Arc::clone(&run[0].index);
        let destination = known
            .entry(name)
            .or_insert_with_key(|name| find(state, outage, name));
        for item in run.iter_mut().filter(|item| item.refusal.is_none()) {
            let destination = match outage {
                Some(outage) if item.stored_script.is_some() => {
                    Err(unconfirmed("the stored script", outage))
                }
                Some(_) | None => destination.as_ref().map_err(Error::clone),
            };
            if let Err(error) = destination.and_then(|destination| redirect(item, destination)) {
                item.refuse(error);
            }
        }
    }
}

fn find(state: &ClusterState, outage: Option<&Error>, name: &str) -> Result<Destination> {
    let found = state.write_destination(name);
    let is_existing_index =
        |found: &Destination| found.alias.is_none() && state.indices.contains_key(&*found.index);
    match outage {
        Some(outage) if !found.as_ref().is_ok_and(is_existing_index) => Err(unconfirmed(
            &format!("which index [{name:.300}] stands for"),
            outage,
        )),
        Some(_) | None => found,
    }
}

/// Returns the error for a write that was refused because `what` may have changed.
pub fn unconfirmed(what: &str, outage: &Error) -> Error {
    let reason = format!(
        "nothing was written, because this coordinator cannot confirm {what}: {}",
        outage.reason()
    );
    Error::new(ErrorKind::StoreUnavailable, reason)
}

fn redirect(item: &mut Item, destination: &Destination) -> Result<()> {
    if item.requires_alias && destination.alias.is_none() {
        let reason = format!(
            "[{}] is not an alias, and [require_alias] is set",
            item.index
        );
        return Err(Error::new(ErrorKind::IndexNotFound, reason).with_text("index", &*item.index));
    }
    if item.index != destination.index {
        item.operation.routing = destination.routing(item.operation.routing.take())?;
        item.index = Arc::clone(&destination.index);
    }
    Ok(())
}
