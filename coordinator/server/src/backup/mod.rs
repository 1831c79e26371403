//! Snapshots in a file-system repository.
//!
//! The files of shards pass through the coordinator in both directions, so nodes need no shared
//! folder.

mod create;
mod manifest;
mod open_repository;
mod repositories;
mod restore;
mod storage;
#[cfg(test)]
mod tests;
mod transfer;

use std::collections::BTreeSet;

use reckon_base::{Error, ErrorKind, Result, wildcard};

pub use self::create::{Creation, SnapshotRequest};
pub use self::manifest::{Progress, Summary};
pub use self::open_repository::OpenRepository;
pub use self::repositories::Root;
pub use self::restore::{Renaming, Restoration, RestoreRequest};
use crate::cluster::names;

/// How many shards of one snapshot or restore are copied at once.
const PARALLEL_SHARDS: usize = 4;

/// Returns the `known` names that match an expression such as `daily-*,-daily-1,weekly`. For a name
/// without wildcards that is not known, `missing` decides whether to fail or to skip it.
pub fn select(
    expression: &str,
    known: &BTreeSet<String>,
    missing: impl Fn(&str) -> Result<()>,
) -> Result<BTreeSet<String>> {
    let mut chosen = BTreeSet::<String>::new();
    for part in expression.split(',').map(str::trim) {
        if let Some(pattern) = part.strip_prefix('-') {
            chosen.retain(|name| !wildcard::matches(pattern, name));
        } else if part == "_all" || part.contains('*') || known.contains(part) {
            let matching = known
                .iter()
                .filter(|name| wildcard::matches_any(part, name));
            chosen.extend(matching.cloned());
        } else {
            missing(part)?;
        }
    }
    Ok(chosen)
}

pub fn snapshot_missing(name: &str) -> Error {
    let reason = format!("the repository has no snapshot [{name:.300}]");
    Error::new(ErrorKind::SnapshotMissing, reason)
}

/// Checks a snapshot's name. A valid name is safe to use as a file name, since it cannot lead out
/// of a folder.
fn check_snapshot_name(name: &str) -> Result<()> {
    names::lowercase_fault(name).map_or(Ok(()), |fault| {
        let reason = format!("[{name:.300}] cannot name a snapshot: {fault}");
        Err(Error::new(ErrorKind::InvalidSnapshotName, reason))
    })
}

fn now_millis() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
