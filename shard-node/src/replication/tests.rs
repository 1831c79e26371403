//! Tests of the outcomes of replication: when a replica returns each, how each is encoded, and what
//! the primary does about it.

use std::sync::Arc;

use prost::Message;
use reckon_base::{Error, ErrorKind};
use reckon_proto::shard::{
    self as proto, Failure, Operation, Outcome, ReplicateRequest, WriteRequest,
};
use reckon_proto::transport::Transport;
use reckon_store::{Appended, IndexDefinition, Shard, Written};
use tempfile::TempDir;

use super::outcome::ReplicaOutcome::{
    self, AheadOfPrimary, Failed, NeedsDefinition, NewerPrimary, Synced,
};
use super::primary::replica_failure;
use super::replica::apply_changes;
use super::{Peers, ShardCopy, write};

fn definition(version: u64) -> Arc<IndexDefinition> {
    let message = proto::IndexDefinition {
        uuid: "uuid".to_owned(),
        name: "things".to_owned(),
        version,
        mapping_json: "{}".to_owned(),
        settings_json: "{}".to_owned(),
    };
    Arc::new(IndexDefinition::parse(&message).unwrap())
}

fn empty_shard(folder: &TempDir, name: &str) -> Shard {
    let path = folder.path().join(name);
    Shard::create(&path, 1).unwrap();
    Shard::open(&path, definition(1)).unwrap()
}

fn create(id: &'static str) -> Operation {
    Operation {
        kind: proto::operation::Kind::Create.into(),
        id: id.into(),
        source: "{}".into(),
        ..Operation::default()
    }
}

/// Writes one document to `primary`, and returns the message that its replicas would get.
fn replicate_request(primary: &Shard, id: &'static str) -> ReplicateRequest {
    let to_request = |appended: Appended| ReplicateRequest {
        after: Some(appended.after),
        definition_version: appended.definition.version,
        changes: appended
            .changes
            .iter()
            .map(|change| change.encode_to_vec().into())
            .collect(),
        ..ReplicateRequest::default()
    };
    primary
        .write_and_forward(1, &[create(id)], to_request)
        .unwrap()
        .1
}

#[test]
fn a_replica_returns_the_outcome_that_matches_its_state() {
    let folder = tempfile::tempdir().unwrap();
    let (primary, replica) = (empty_shard(&folder, "0"), empty_shard(&folder, "1"));
    let apply = |term, request: &ReplicateRequest| apply_changes(&replica, term, request.clone());
    let first = replicate_request(&primary, "a");
    let second = replicate_request(&primary, "b");

    assert!(
        matches!(apply(1, &second), Failed(error) if error.kind() == ErrorKind::ShardUnavailable)
    );
    assert_eq!(apply(1, &first), Synced);
    assert!(matches!(apply(1, &first), AheadOfPrimary(_)));
    assert_eq!(apply(1, &second), Synced);

    primary.set_definition(definition(2));
    let mut third = replicate_request(&primary, "c");
    assert!(matches!(apply(1, &third), NeedsDefinition(_)));
    third.definition = Some(definition(2).to_message());
    assert_eq!(apply(1, &third), Synced);

    // A replica that is ahead with changes from an earlier term does not prove that the new primary
    // is damaged, so the replica fails.
    assert!(matches!(apply(2, &first), Failed(_)));
    assert!(matches!(apply(1, &first), NewerPrimary(_)));
    assert_eq!(replica.status().position, primary.status().position);
}

/// Nodes of version 0.1.0 send and expect exactly these names.
#[test]
fn outcomes_keep_their_names_on_the_wire() {
    let why = || "why".to_owned();
    let failed = |kind| Failed(Error::new(kind, why()));
    for (outcome, name) in [
        (Synced, None),
        (NeedsDefinition(why()), Some("stale_definition")),
        (NewerPrimary(why()), Some("stale_primary_term")),
        (
            AheadOfPrimary(why()),
            Some("version_conflict_engine_exception"),
        ),
        (
            failed(ErrorKind::ShardUnavailable),
            Some("no_shard_available_action_exception"),
        ),
        (failed(ErrorKind::Corrupt), Some("corrupt_index_exception")),
    ] {
        let failure = name.map(|name| Failure {
            kind: name.to_owned(),
            reason: why(),
            ..Failure::default()
        });
        let message = Outcome { failure };
        assert_eq!(Outcome::from(outcome.clone()), message);
        assert_eq!(ReplicaOutcome::from(message), outcome);
    }
}

#[test]
fn an_ordinary_error_never_arrives_as_another_outcome() {
    for kind in [
        ErrorKind::VersionConflict,
        ErrorKind::StaleDefinition,
        ErrorKind::StalePrimaryTerm,
    ] {
        let error = Error::new(kind, "why");
        let received = ReplicaOutcome::from(Outcome::from(Failed(error.clone())));
        assert!(matches!(received, Failed(wrapper) if wrapper.cause() == Some(&error)));
    }
}

#[test]
fn only_a_replica_that_is_ahead_marks_the_primary_as_damaged() {
    let folder = tempfile::tempdir().unwrap();
    let primary = empty_shard(&folder, "0");
    let decide = |outcome| match replica_failure(&primary, outcome) {
        Ok(failure) => Ok(failure.as_ref().map(Error::kind)),
        Err(error) => Err(error.kind()),
    };
    let conflict = Error::new(ErrorKind::VersionConflict, "why");
    assert_eq!(decide(Synced), Ok(None));
    assert_eq!(
        decide(Failed(conflict)),
        Ok(Some(ErrorKind::VersionConflict))
    );
    assert_eq!(
        decide(NeedsDefinition(String::new())),
        Ok(Some(ErrorKind::StaleDefinition))
    );
    assert_eq!(
        decide(NewerPrimary(String::new())),
        Err(ErrorKind::StalePrimaryTerm)
    );
    assert!(primary.status().damage.is_none());

    assert_eq!(
        decide(AheadOfPrimary(String::new())),
        Err(ErrorKind::Corrupt)
    );
    assert!(primary.status().damage.is_some());
}

#[tokio::test]
async fn a_version_conflict_fails_only_the_operation_of_the_client() {
    let folder = tempfile::tempdir().unwrap();
    let primary = ShardCopy::new(empty_shard(&folder, "0"));
    let request = WriteRequest {
        shard: Some(proto::ShardId::default()),
        primary_term: 1,
        operations: vec![create("a"), create("a")],
        ..WriteRequest::default()
    };
    let written = write(primary.clone(), Peers::new(Transport::plain()), request).await;
    let Ok((Written::Done(results), failed_copies)) = written else {
        panic!("{written:?}");
    };
    let failures: Vec<_> = results
        .into_iter()
        .map(|result| Some(Error::from(result.failure?).kind()))
        .collect();
    assert_eq!(failures, [None, Some(ErrorKind::VersionConflict)]);
    assert!(failed_copies.is_empty() && primary.shard().status().damage.is_none());
}
