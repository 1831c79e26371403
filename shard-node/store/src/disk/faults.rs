//! Injects disk faults in unit tests.
//!
//! A rule is one line of text: `OPERATIONS FAULT SKIP COUNT [PATH_SUFFIX]`. For example,
//! `write,sync eio 2 1 /log` lets two writes or syncs of a log pass, and fails the third. The
//! operations are `create`, `write`, `sync`, `truncate`, `rename`, `remove` and `read`.
//!
//! | Fault | Effect |
//! |---|---|
//! | `eio`, `enospc` | The operation does nothing, and fails |
//! | `tear` | A write stores half of its bytes, a sync loses the unsynced end of the file, and any other operation completes. Then the operation fails |
//! | `alter` | A write or a read succeeds, but one bit of its data is flipped |

use std::collections::BTreeMap;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::{DiskFile, EIO};

/// The `errno` of a full disk.
const ENOSPC: i32 = 28;

/// Each rule applies under one folder, because the tests share a process.
static RULES: Mutex<BTreeMap<PathBuf, Rule>> = Mutex::new(BTreeMap::new());
/// The offset of the first write to each file since its last successful sync.
static UNSYNCED_FROM: Mutex<BTreeMap<PathBuf, u64>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy)]
enum Fault {
    Error(i32),
    Tear,
    Alter,
}

struct Rule {
    operations: String,
    fault: Fault,
    /// The number of matching operations that pass before the first fault.
    skip: u64,
    count: u64,
    path_suffix: String,
    seen: u64,
}

/// Runs `work` while `rule` applies under `folder`. Also returns true if any fault was injected.
pub(crate) fn with_faults<T>(folder: &Path, rule: &str, work: impl FnOnce() -> T) -> (T, bool) {
    let words: Vec<&str> = rule.split(' ').collect();
    let rule = Rule {
        operations: words[0].to_owned(),
        fault: match words[1] {
            "eio" => Fault::Error(EIO),
            "enospc" => Fault::Error(ENOSPC),
            "tear" => Fault::Tear,
            "alter" => Fault::Alter,
            other => panic!("there is no fault [{other}]"),
        },
        skip: words[2].parse().unwrap(),
        count: words[3].parse().unwrap(),
        path_suffix: words.get(4).copied().unwrap_or_default().to_owned(),
        seen: 0,
    };
    RULES.lock().insert(folder.to_owned(), rule);
    let outcome = work();
    let rule = RULES.lock().remove(folder).unwrap();
    (outcome, rule.seen > rule.skip)
}

/// Counts an operation, and returns the fault that it must show, if any.
fn next_fault(operation: &str, path: &Path) -> Option<Fault> {
    let mut rules = RULES.lock();
    let (_, rule) = rules
        .iter_mut()
        .find(|(folder, _)| path.starts_with(folder))?;
    if !rule.operations.contains(operation) || !path.to_string_lossy().ends_with(&rule.path_suffix)
    {
        return None;
    }
    rule.seen += 1;
    (rule.seen > rule.skip && rule.seen - rule.skip <= rule.count).then_some(rule.fault)
}

fn fail<T>(errno: i32) -> io::Result<T> {
    Err(io::Error::from_raw_os_error(errno))
}

fn flip_a_bit(bytes: &mut [u8]) {
    if let Some(byte) = bytes.get_mut(bytes.len() / 2) {
        *byte ^= 1;
    }
}

pub(super) fn perform<T>(
    name: &str,
    path: &Path,
    operation: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    match next_fault(name, path) {
        None | Some(Fault::Alter) => operation(),
        Some(Fault::Error(errno)) => fail(errno),
        Some(Fault::Tear) => operation().and(fail(EIO)),
    }
}

pub(super) fn after_read(path: &Path, bytes: &mut [u8]) -> io::Result<()> {
    match next_fault("read", path) {
        None => {}
        Some(Fault::Alter) => flip_a_bit(bytes),
        Some(Fault::Error(errno)) => return fail(errno),
        Some(Fault::Tear) => return fail(EIO),
    }
    Ok(())
}

/// Returns the outcome of a faulty write, or `None` if the write should go ahead.
pub(super) fn instead_of_write(
    target: &DiskFile,
    bytes: &[u8],
    offset: u64,
) -> Option<io::Result<()>> {
    UNSYNCED_FROM
        .lock()
        .entry(target.path.clone())
        .or_insert(offset);
    Some(match next_fault("write", &target.path)? {
        Fault::Error(errno) => fail(errno),
        Fault::Tear => target
            .file
            .write_all_at(&bytes[..bytes.len() / 2], offset)
            .and(fail(EIO)),
        Fault::Alter => {
            let mut altered = bytes.to_vec();
            flip_a_bit(&mut altered);
            target.file.write_all_at(&altered, offset)
        }
    })
}

pub(super) fn before_sync(target: &DiskFile) -> io::Result<()> {
    let unsynced_from = UNSYNCED_FROM.lock().remove(&target.path);
    match next_fault("sync", &target.path) {
        None | Some(Fault::Alter) => Ok(()),
        Some(Fault::Error(errno)) => fail(errno),
        Some(Fault::Tear) => {
            let length = target.length()?;
            target
                .file
                .set_len(unsynced_from.map_or(length, |offset| offset.min(length)))?;
            fail(EIO)
        }
    }
}
