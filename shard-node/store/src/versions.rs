//! A document's version numbers, and the conditions that a write can put on them.

use bytes::Bytes;
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::{
    Document, Operation,
    operation::{Kind, VersionType},
};

const MAX_VERSION: u64 = i64::MAX as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Versions {
    pub version: u64,
    pub seq_no: u64,
    pub primary_term: u64,
}

impl Versions {
    /// Returns the three numbers in the order of [`version_columns`](crate::column_ids::version_columns).
    pub(crate) fn to_columns(self) -> [i64; 3] {
        [self.version, self.seq_no, self.primary_term].map(|number| number as i64)
    }

    pub(crate) fn with_source(self, source: Bytes, routing: Option<String>) -> Document {
        Document {
            source,
            routing,
            version: self.version,
            seq_no: self.seq_no,
            primary_term: self.primary_term,
        }
    }

    #[inline]
    pub(crate) fn from_columns(values: [i64; 3]) -> Self {
        let [version, seq_no, primary_term] = values.map(|number| number as u64);
        Self {
            version,
            seq_no,
            primary_term,
        }
    }
}

/// The latest known state of a document id.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum History {
    Unknown,
    Deleted { version: u64 },
    Alive(Versions),
}

impl History {
    pub fn is_alive(self) -> bool {
        matches!(self, Self::Alive(_))
    }

    fn version(self) -> Option<u64> {
        match self {
            Self::Unknown => None,
            Self::Deleted { version } => Some(version),
            Self::Alive(versions) => Some(versions.version),
        }
    }
}

/// Checks the conditions of `operation`, and returns the version that the document will have
/// afterwards.
pub(crate) fn next_version(operation: &Operation, history: History) -> Result<u64> {
    check_sequence(operation, history)?;
    if let (Kind::Create, History::Alive(current)) = (operation.kind(), history) {
        let why = format!("document already exists, at version [{}]", current.version);
        return Err(conflict(operation, why));
    }
    let version = match operation.version_type() {
        VersionType::Internal => internal_version(operation, history)?,
        VersionType::External | VersionType::ExternalGte => external_version(operation, history)?,
    };
    if version > MAX_VERSION {
        let reason = format!("the version [{version}] is above the highest, [{MAX_VERSION}]");
        return Err(Error::illegal_argument(reason));
    }
    Ok(version)
}

fn check_sequence(operation: &Operation, history: History) -> Result<()> {
    let (seq_no, term) = match (operation.if_seq_no, operation.if_primary_term) {
        (None, None) => return Ok(()),
        (Some(seq_no), Some(term)) => (seq_no, term),
        _ => {
            let reason = "[if_seq_no] and [if_primary_term] have to be given together";
            return Err(Error::new(ErrorKind::Validation, reason));
        }
    };
    let found = match history {
        History::Alive(now) if (now.seq_no, now.primary_term) == (seq_no, term) => return Ok(()),
        History::Alive(now) => format!("it has [{}] and [{}]", now.seq_no, now.primary_term),
        _ => "it does not exist".to_owned(),
    };
    let why = format!("expected sequence number [{seq_no}] and primary term [{term}], but {found}");
    Err(conflict(operation, why))
}

fn internal_version(operation: &Operation, history: History) -> Result<u64> {
    match operation.version {
        Some(expected) if !history.is_alive() || history.version() != Some(expected) => {
            let why = format!("the document is not at version [{expected}]");
            Err(conflict(operation, why))
        }
        _ => Ok(history.version().unwrap_or(0).saturating_add(1)),
    }
}

fn external_version(operation: &Operation, history: History) -> Result<u64> {
    let Some(given) = operation.version else {
        let reason = "an external [version_type] needs a [version]";
        return Err(Error::new(ErrorKind::Validation, reason));
    };
    let may_equal = operation.version_type() == VersionType::ExternalGte;
    match history.version() {
        Some(current) if given < current || (given == current && !may_equal) => {
            let why = format!("version [{given}] cannot follow the current version [{current}]");
            Err(conflict(operation, why))
        }
        _ => Ok(given),
    }
}

fn conflict(operation: &Operation, why: String) -> Error {
    let id = String::from_utf8_lossy(&operation.id);
    let reason = format!("[{id}]: version conflict, {why}");
    Error::new(ErrorKind::VersionConflict, reason)
}
