//! Writes to a primary, and waits for its replicas. A shard without replicas takes the same path,
//! and has nobody to wait for.

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::{FailedCopy, Peer, Position, ResyncRequest, WriteRequest};
use reckon_store::{PositionMismatch, Shard, Written};

use super::outcome::ReplicaOutcome;
use super::peers::Peers;
use super::queue::{Destination, PendingOutcome};
use super::shard_copy::ShardCopy;
use crate::message::required;
use crate::offload::blocking;

/// The replicas that a write has to wait for, by node id.
struct Awaited {
    in_sync: Vec<(String, PendingOutcome)>,
    recovering: Vec<(String, PendingOutcome)>,
    /// The primary's position after the write.
    end: Position,
}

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
    let end = awaited.end;
    let failed = wait_for_replicas(&primary, awaited).await;
    let failed = failed.map_err(|error| unconfirmed(&error))?;
    // If a replica failed, the write is acknowledged only if the coordinator can drop that replica.
    if failed.is_empty() {
        primary.history().acknowledge(end);
        let save = move || {
            primary.history().save();
            Ok(())
        };
        blocking(save).await?;
    }
    Ok((written, failed))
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
    wait_for_replicas(&primary, awaited).await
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
            let mut awaited = Awaited {
                in_sync: Vec::new(),
                recovering: Vec::new(),
                end: appended.end,
            };
            for peer in &request.replicas {
                let pending = replicas.send(&destination(peer), appended, request.refresh);
                awaited.in_sync.push((peer.node_id.clone(), pending));
            }
            for peer in &request.recovering {
                let pending =
                    replicas.send_to_recovering(&destination(peer), appended, request.refresh);
                awaited
                    .recovering
                    .extend(pending.map(|pending| (peer.node_id.clone(), pending)));
            }
            awaited
        },
    )
}

/// Returns the replicas that failed, or an error if a replica shows that this copy must not be the
/// primary.
async fn wait_for_replicas(primary: &ShardCopy, awaited: Awaited) -> Result<Vec<FailedCopy>> {
    let mut outcomes = Vec::new();
    for (node_id, pending) in awaited.in_sync {
        let outcome = check_for_rollback(primary, &node_id, pending.wait().await);
        outcomes.push((node_id, outcome));
    }
    for (node_id, pending) in awaited.recovering {
        outcomes.push((node_id, pending.wait().await));
    }
    let mut failed = Vec::new();
    for (node_id, outcome) in outcomes {
        if let Some(error) = replica_failure(primary.shard(), outcome)? {
            let failure = Some(error.into());
            failed.push(FailedCopy { node_id, failure });
        }
    }
    Ok(failed)
}

/// Blames the primary if an in-sync replica is ahead of the position at which the primary restarted.
///
/// The primary's disk may have been restored from a backup, and then the replica holds acknowledged
/// writes. If the replica's extra writes were never acknowledged, promoting it still loses nothing.
fn check_for_rollback(
    primary: &ShardCopy,
    node_id: &str,
    outcome: ReplicaOutcome,
) -> ReplicaOutcome {
    let restarted_at = primary.history().unconfirmed_position(node_id);
    match outcome.diverged_position().zip(restarted_at) {
        Some((replica, primary)) if replica > primary => {
            ReplicaOutcome::AheadOfPrimary(PositionMismatch { replica, primary }.to_string())
        }
        Some(_) | None => outcome,
    }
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

/// Marks a primary that has lost its last changes as damaged, so that a replica takes over.
///
/// At startup, damage to the end of a log looks like a write that a crash interrupted, and is cut
/// off. A disk that was restored from a backup looks sound too. A replica that has those changes proves that they were synced. They may have been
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
