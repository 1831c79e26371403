//! Writes to a primary and its replicas.

use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::{FailedCopy, Peer, ResyncRequest, WriteRequest};
use reckon_store::{Shard, Written};

use super::{
    Peers,
    sender::{Receipt, Route},
};
use crate::{
    blocking,
    node::{Node, ShardCopy},
    required,
};

/// By node id.
type Receipts = Vec<(String, Receipt)>;

/// Returns once every replica has synced the changes, or is among those returned as failed.
///
/// The errors `StalePrimaryTerm`, `StaleDefinition` and `ShardUnavailable` mean that nothing was
/// written. After any other, the operations may or may not have happened.
pub async fn write(
    node: &Node,
    peers: Peers,
    request: WriteRequest,
) -> Result<(Written, Vec<FailedCopy>)> {
    let id = required(request.shard.as_ref(), "shard")?;
    let copy = node.copy_as_of(id, request.definition_version)?;
    let primary = copy.shard.clone();
    let (written, receipts) = blocking(move || {
        let shard = &copy.shard;
        let (written, receipts) = if request.replicas.is_empty() && request.recovering.is_empty() {
            let written = shard.write(request.primary_term, &request.operations)?;
            (written, Receipts::new())
        } else {
            write_and_queue(&copy, &peers, &request)?
        };
        if request.refresh && matches!(written, Written::Done(_)) {
            shard.refresh().map_err(|error| match error.kind() {
                ErrorKind::ShardUnavailable => unconfirmed(&error),
                _ => error,
            })?;
        }
        Ok((written, receipts))
    })
    .await?;
    if matches!(written, Written::Unmapped(_)) {
        return Ok((written, Vec::new()));
    }
    let failed = failed_copies(&primary, receipts).await;
    Ok((written, failed.map_err(|error| unconfirmed(&error))?))
}

/// A write of nothing: it carries the term to each replica, which checks its position.
pub async fn resync(node: &Node, peers: Peers, request: ResyncRequest) -> Result<Vec<FailedCopy>> {
    let copy = node.copy(required(request.shard.as_ref(), "shard")?)?;
    let nothing = WriteRequest {
        shard: request.shard,
        primary_term: request.primary_term,
        replicas: request.replicas,
        ..WriteRequest::default()
    };
    let primary = copy.shard.clone();
    let (_, receipts) = blocking(move || write_and_queue(&copy, &peers, &nothing)).await?;
    failed_copies(&primary, receipts).await
}

fn write_and_queue(
    ShardCopy { shard, roster }: &ShardCopy,
    peers: &Peers,
    request: &WriteRequest,
) -> Result<(Written, Receipts)> {
    let id = required(request.shard.as_ref(), "shard")?;
    let route = |peer: &Peer| Route {
        peers: peers.clone(),
        shard: id.clone(),
        peer: peer.clone(),
    };
    shard.write_and_forward(request.primary_term, &request.operations, |appended| {
        let mut roster = roster.lock();
        let roster = roster.lead(request.primary_term);
        let mut receipts = Receipts::new();
        for peer in &request.replicas {
            let receipt = roster.send(&route(peer), &appended, request.refresh);
            receipts.push((peer.node_id.clone(), receipt));
        }
        for peer in &request.recovering {
            let receipt = roster.send_to_recovering(&route(peer), &appended, request.refresh);
            receipts.extend(receipt.map(|receipt| (peer.node_id.clone(), receipt)));
        }
        receipts
    })
}

/// Fails if a replica knows of a later primary, or proves this one unfit.
async fn failed_copies(primary: &Shard, receipts: Receipts) -> Result<Vec<FailedCopy>> {
    let mut failed = Vec::new();
    for (node_id, receipt) in receipts {
        match receipt.wait().await {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::StalePrimaryTerm => return Err(error),
            Err(error) if error.kind() == ErrorKind::VersionConflict => {
                return Err(lost_changes(primary, &error));
            }
            Err(error) => failed.push(FailedCopy {
                node_id,
                failure: Some(error.into()),
            }),
        }
    }
    Ok(failed)
}

/// Damage to the end of a log passes for a torn tail, until a replica shows that it was synced.
/// Failing that replica would lose acknowledged writes.
fn lost_changes(primary: &Shard, evidence: &Error) -> Error {
    let (index, evidence) = (&primary.definition().name, evidence.reason());
    let reason = format!("the log of a primary of [{index}] has lost its end: {evidence}");
    let damage = Error::new(ErrorKind::Corrupt, reason);
    primary.report_damage(damage.clone());
    damage
}

fn unconfirmed(cause: &Error) -> Error {
    let reason = format!("the primary cannot confirm the write: {}", cause.reason());
    Error::new(ErrorKind::NodeUnavailable, reason)
}
