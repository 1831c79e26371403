//! The answers that a replica can give to its primary, and their encoding on the wire.
//!
//! On the wire, every answer except success is a `Failure`, and three error kinds have a special
//! meaning there. Nodes of different versions replicate to each other during an upgrade, so those
//! kinds must not change. Only this file looks at them. All other code matches on
//! [`ReplicaOutcome`].

use reckon_base::error::Detail;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::{Outcome, Position};
use reckon_store::Replayed;

/// The names of the error details in which a replica that has diverged reports its position.
const LAST_TERM: &str = "replica_last_term";
const NEXT_SEQ_NO: &str = "replica_next_seq_no";

/// What happened to the changes that a primary sent to one replica. Each text is the reason, for
/// logs and error messages.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ReplicaOutcome {
    /// The replica has synced these changes and all earlier changes.
    Synced,
    /// The replica lacks the index definition that the changes were parsed with. The primary should
    /// send the changes again, together with the definition.
    NeedsDefinition(String),
    /// The replica has seen a higher primary term, so the sender is no longer the primary.
    NewerPrimary(String),
    /// The replica has changes that the primary wrote but no longer has. The primary is damaged,
    /// and the replica must be kept.
    AheadOfPrimary(String),
    /// The replica is unreachable, out of sync or broken. It must be removed from the in-sync copies
    /// before the write is acknowledged.
    Failed(Error),
}

impl ReplicaOutcome {
    /// Classifies the result of replaying changes on this node.
    pub fn of_replay(replayed: Result<Replayed>) -> Self {
        match replayed {
            Ok(Replayed::Applied) => Self::Synced,
            Ok(Replayed::AheadOfPrimary(mismatch)) => Self::AheadOfPrimary(mismatch.to_string()),
            Ok(Replayed::Diverged(mismatch)) => Self::Failed(
                Error::new(ErrorKind::ShardUnavailable, mismatch.to_string())
                    .with_number(LAST_TERM, mismatch.replica.last_term as i64)
                    .with_number(NEXT_SEQ_NO, mismatch.replica.next_seq_no as i64),
            ),
            Err(error) if error.kind() == ErrorKind::StalePrimaryTerm => {
                Self::NewerPrimary(error.reason().to_owned())
            }
            Err(error) => Self::Failed(error),
        }
    }

    /// Returns the position of a replica that failed because it is not where its primary expected.
    /// Nodes of version 0.1.0 do not report it.
    pub fn diverged_position(&self) -> Option<Position> {
        let Self::Failed(error) = self else {
            return None;
        };
        let number = |wanted: &str| match error.details().iter().find(|(name, _)| name == wanted)? {
            (_, Detail::Number(number)) => Some(*number as u64),
            (_, Detail::Text(_)) => None,
        };
        Some(Position {
            last_term: number(LAST_TERM)?,
            next_seq_no: number(NEXT_SEQ_NO)?,
        })
    }

    /// Converts every outcome except `Synced` to an error.
    pub fn into_result(self) -> Result<()> {
        Err(match self {
            Self::Synced => return Ok(()),
            Self::NeedsDefinition(reason) => Error::new(ErrorKind::StaleDefinition, reason),
            Self::NewerPrimary(reason) => Error::new(ErrorKind::StalePrimaryTerm, reason),
            Self::AheadOfPrimary(reason) => Error::new(ErrorKind::VersionConflict, reason),
            Self::Failed(error) => error,
        })
    }

    /// Returns the constructor of the outcome that an error kind stands for on the wire, if the kind
    /// has a special meaning there.
    fn encoded_as(kind: ErrorKind) -> Option<fn(String) -> Self> {
        match kind {
            ErrorKind::StaleDefinition => Some(Self::NeedsDefinition),
            ErrorKind::StalePrimaryTerm => Some(Self::NewerPrimary),
            ErrorKind::VersionConflict => Some(Self::AheadOfPrimary),
            _ => None,
        }
    }
}

impl From<ReplicaOutcome> for Outcome {
    fn from(outcome: ReplicaOutcome) -> Self {
        let error = match outcome {
            // An ordinary error may have one of the special kinds by coincidence. Sent as it is, a
            // `VersionConflict` would make the primary mark itself as damaged.
            ReplicaOutcome::Failed(error) if ReplicaOutcome::encoded_as(error.kind()).is_some() => {
                Some(Error::internal(error.reason().to_owned()).caused_by(error))
            }
            outcome => outcome.into_result().err(),
        };
        Self {
            failure: error.map(Into::into),
        }
    }
}

impl From<Outcome> for ReplicaOutcome {
    fn from(message: Outcome) -> Self {
        let Some(error) = message.failure.map(Error::from) else {
            return Self::Synced;
        };
        match Self::encoded_as(error.kind()) {
            Some(outcome) => outcome(error.reason().to_owned()),
            None => Self::Failed(error),
        }
    }
}
