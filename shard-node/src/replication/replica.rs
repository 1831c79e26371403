//! Applies the changes that a primary sends to a replica.

use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use reckon_base::{Error, Result};
use reckon_proto::shard::ReplicateRequest;
use reckon_store::{Change, IndexDefinition, Replayed, Shard};

use super::outcome::ReplicaOutcome;
use crate::message::required;

/// Applies the changes in `request`, and blocks until they are durable.
pub(super) fn apply_changes(
    replica: &Shard,
    term: u64,
    request: ReplicateRequest,
) -> ReplicaOutcome {
    // The documents must be parsed with the same definition as on the primary. A later mapping
    // might index them differently, or refuse them.
    let (own, version) = (replica.definition(), request.definition_version);
    let definition = match &request.definition {
        _ if own.version == version => Ok(own),
        Some(sent) => IndexDefinition::parse(sent).map(Arc::new),
        None => {
            let reason = format!("the replica lacks version [{version}] of [{}]", own.name);
            return ReplicaOutcome::NeedsDefinition(reason);
        }
    };
    ReplicaOutcome::of_replay(
        definition.and_then(|definition| replay(replica, term, &definition, request)),
    )
}

fn replay(
    replica: &Shard,
    term: u64,
    definition: &IndexDefinition,
    request: ReplicateRequest,
) -> Result<Replayed> {
    let after = required(request.after, "after")?;
    let replayed = replica.replay(term, after, definition, &decode_changes(request.changes)?)?;
    if request.refresh && replayed == Replayed::Applied {
        replica.refresh()?;
    }
    Ok(replayed)
}

pub(crate) fn decode_changes(changes: Vec<Bytes>) -> Result<Vec<Change>> {
    let decoded: Result<_, _> = changes.into_iter().map(Change::decode).collect();
    decoded.map_err(|error| Error::internal(format!("a change cannot be read: {error}")))
}
