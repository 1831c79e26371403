//! Writes to a primary, and waits for its replicas. A shard without replicas takes the same path,
//! and has nobody to wait for.

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::{FailedCopy, Peer, ResyncRequest, WriteRequest};
use reckon_store::{Shard, Written};

use super::outcome::ReplicaOutcome;
use super::peers::Peers;
use super::queue::{Destination, PendingOutcome};
use super::shard_copy::ShardCopy;
use crate::message::required;
use crate::offload::blocking;

/// The replicas that a write has to wait for, by node id.
type Awaited = Vec<(String, PendingOutcome)>;

/// Runs a batch of operations on the primary, and returns once each replica has either synced the
/// changes or failed. The failed replicas are returned.
///
/// After the errors `StalePrimaryTerm` and `ShardUnavailable`, nothing was written, so the
/// coordinator may retry. After any other error, the operations may or may not have taken effect.
pub(crate) async fn write(
    primary: ShardCopy,
    peers: Peers,
    request: WriteRequest,
) -> Result<(Written, Vec<FailedCopy>)> {
    let copy = primary.clone();
    let (written, awaited) = blocking(move || {
        let (written, awaited) = write_and_enqueue(&copy, &peers, &request)?;
        if request.refresh && matches!(written, Written::Done(_)) {
            copy.shard().refresh().map_err(|error| match error.kind() {
                ErrorKind::ShardUnavailable => unconfirmed(&error),
                _ => error,
            })?;
        }
        Ok((written, awaited))
    })
    .await?;
    if matches!(written, Written::Unmapped(_)) {
        return Ok((written, Vec::new()));
    }
    let failed = wait_for_replicas(primary.shard(), awaited).await;
    Ok((written, failed.map_err(|error| unconfirmed(&error))?))
}

/// Sends an empty write to the replicas. It tells each replica the primary term, and makes it
/// compare its position with the primary's. Returns the replicas that differ or do not answer.
pub(crate) async fn resync(
    primary: ShardCopy,
    peers: Peers,
    request: ResyncRequest,
) -> Result<Vec<FailedCopy>> {
    let empty = WriteRequest {
        shard: request.shard,
        primary_term: request.primary_term,
        replicas: request.replicas,
        ..WriteRequest::default()
    };
    let copy = primary.clone();
    let (_, awaited) = blocking(move || write_and_enqueue(&copy, &peers, &empty)).await?;
    wait_for_replicas(primary.shard(), awaited).await
}

fn write_and_enqueue(
    primary: &ShardCopy,
    peers: &Peers,
    request: &WriteRequest,
) -> Result<(Written, Awaited)> {
    let id = required(request.shard.as_ref(), "shard")?;
    let destination = |peer: &Peer| Destination {
        peers: peers.clone(),
        shard: id.clone(),
        peer: peer.clone(),
    };
    primary.write(
        request.primary_term,
        &request.operations,
        |replicas, appended| {
            let mut awaited = Awaited::new();
            for peer in &request.replicas {
                let pending = replicas.send(&destination(peer), appended, request.refresh);
                awaited.push((peer.node_id.clone(), pending));
            }
            for peer in &request.recovering {
                let pending =
                    replicas.send_to_recovering(&destination(peer), appended, request.refresh);
                awaited.extend(pending.map(|pending| (peer.node_id.clone(), pending)));
            }
            awaited
        },
    )
}

/// Returns the replicas that failed, or an error if a replica shows that this copy must not be the
/// primary.
async fn wait_for_replicas(primary: &Shard, awaited: Awaited) -> Result<Vec<FailedCopy>> {
    let mut failed = Vec::new();
    for (node_id, pending) in awaited {
        if let Some(error) = replica_failure(primary, pending.wait().await)? {
            let failure = Some(error.into());
            failed.push(FailedCopy { node_id, failure });
        }
    }
    Ok(failed)
}

/// Decides which side is at fault for `outcome`. Returns `Ok(Some(_))` if the replica is at fault,
/// `Err` if the primary is, and `Ok(None)` if the replica has synced.
pub(super) fn replica_failure(primary: &Shard, outcome: ReplicaOutcome) -> Result<Option<Error>> {
    match outcome {
        ReplicaOutcome::Synced => Ok(None),
        // The queue has already sent the definition once, so a replica that still asks for it has
        // failed.
        ReplicaOutcome::Failed(_) | ReplicaOutcome::NeedsDefinition(_) => {
            Ok(outcome.into_result().err())
        }
        ReplicaOutcome::NewerPrimary(reason) => {
            Err(Error::new(ErrorKind::StalePrimaryTerm, reason))
        }
        ReplicaOutcome::AheadOfPrimary(reason) => Err(mark_as_damaged(primary, &reason)),
    }
}

/// Marks a primary whose log has lost its last changes as damaged, so that a replica takes over.
///
/// At startup, damage to the end of a log looks like a write that a crash interrupted, and is cut
/// off. A replica that has those changes proves that they were synced. They may have been
/// acknowledged, so dropping the replica instead of the primary would lose them.
fn mark_as_damaged(primary: &Shard, evidence: &str) -> Error {
    let index = &primary.definition().name;
    let reason = format!("the log of a primary of [{index}] has lost its last changes: {evidence}");
    let damage = Error::new(ErrorKind::Corrupt, reason);
    primary.report_damage(damage.clone());
    damage
}

/// Wraps an error that happened after the primary had written. The original kind would tell the
/// coordinator that nothing was written, and that a retry is safe.
fn unconfirmed(cause: &Error) -> Error {
    let reason = format!("the primary cannot confirm the write: {}", cause.reason());
    Error::new(ErrorKind::NodeUnavailable, reason)
}
