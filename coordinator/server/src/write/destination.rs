//! Replaces an alias or a date pattern in each write with the name of the actual index.

use std::sync::Arc;

use hashbrown::HashMap;
use reckon_base::{Error, ErrorKind, Result};

use super::Item;
use crate::cluster::{ClusterState, Destination};

pub fn resolve(state: &ClusterState, items: &mut [Item]) {
    let mut known = HashMap::new();
    for run in items.chunk_by_mut(|one, next| one.index == next.index) {
        let name = Arc::clone(&run[0].index);
        let destination = known
            .entry(name)
            .or_insert_with_key(|name| state.write_destination(name));
        for item in run.iter_mut().filter(|item| item.refusal.is_none()) {
            let destination = destination.as_ref().map_err(Error::clone);
            if let Err(error) = destination.and_then(|destination| redirect(item, destination)) {
                item.refuse(error);
            }
        }
    }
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
