//! The limit on the memory that all requests of this process hold together. Every request's budget
//! counts against this limit.

use std::fs;
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::quota::add_within;
use crate::units::parse_bytes;
use crate::{Error, ErrorKind, Result};

/// The memory that a machine is assumed to have if the operating system does not report it.
const UNKNOWN_MACHINE_BYTES: usize = 8 << 30;

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
static USED: AtomicUsize = AtomicUsize::new(0);

/// Sets the limit. The default is half of the memory available to the process, which leaves the
/// other half for indexing, caches and mapped files.
pub fn set_limit(bytes: Option<usize>) {
    let default = || available().unwrap_or(UNKNOWN_MACHINE_BYTES) / 2;
    LIMIT.store(bytes.unwrap_or_else(default), Relaxed);
}

/// Parses the value of a command-line flag: a number of bytes, or a size such as `512mb`.
pub fn parse_size(text: &str) -> Result<usize> {
    let bytes = text.parse().or_else(|_| parse_bytes("SIZE", text))?;
    Ok(usize::try_from(bytes).unwrap_or(usize::MAX))
}

/// Returns the name, the description and the value of each metric about the process's memory.
pub fn gauges() -> Vec<(&'static str, &'static str, usize)> {
    let used = (
        "request_memory_bytes",
        "Memory that requests hold",
        USED.load(Relaxed),
    );
    let limit = (
        "request_memory_limit_bytes",
        "Memory that requests may hold",
        LIMIT.load(Relaxed),
    );
    let resident = kilobytes_in("/proc/self/status", "RssAnon:").map(|bytes| {
        (
            "resident_memory_bytes",
            "Resident memory, without mapped files",
            bytes,
        )
    });
    [used, limit].into_iter().chain(resident).collect()
}

pub(crate) fn take(bytes: usize) -> Result<()> {
    let limit = LIMIT.load(Relaxed);
    add_within(&USED, bytes, limit).map(drop).map_err(|wanted| {
        let reason = format!(
            "the requests on one process would hold {wanted} bytes of memory, and its \
             [--request-memory] allows {limit}; try again later, or ask for less"
        );
        limit_error(reason, wanted, limit)
    })
}

pub(crate) fn release(bytes: usize) {
    USED.fetch_sub(bytes, Relaxed);
}

pub(crate) fn limit_error(reason: String, wanted: usize, limit: usize) -> Error {
    let number = |bytes: usize| i64::try_from(bytes).unwrap_or(i64::MAX);
    Error::new(ErrorKind::CircuitBreaking, reason)
        .with_number("bytes_wanted", number(wanted))
        .with_number("bytes_limit", number(limit))
}

/// Returns the machine's memory, or the lowest limit of the process's cgroups if that is less.
fn available() -> Option<usize> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = limit_files(&groups)
        .into_iter()
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok());
    limits
        .chain(kilobytes_in("/proc/meminfo", "MemTotal:"))
        .min()
}

/// Returns the files that may hold a memory limit for these cgroups or their ancestors, under
/// cgroup v1 or v2. `groups` is the text of `/proc/self/cgroup`.
fn limit_files(groups: &str) -> Vec<String> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let (mount, name, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let file = |group: &Path| format!("{mount}{}", group.join(name).display());
        files.extend(Path::new(group).ancestors().map(file));
    }
    files
}

/// Finds a line such as `MemTotal: 1024 kB` in a file, and returns the amount in bytes.
fn kilobytes_in(file: &str, label: &str) -> Option<usize> {
    let text = fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    let kilobytes: usize = rest.split_whitespace().next()?.parse().ok()?;
    kilobytes.checked_mul(1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_looked_up_in_every_ancestor_cgroup() {
        let expected = [
            "/sys/fs/cgroup/memory/memory.limit_in_bytes",
            "/sys/fs/cgroup/pod/memory.max",
            "/sys/fs/cgroup/memory.max",
        ];
        assert_eq!(limit_files("5:cpu:/a\n4:memory:/\n0::/pod\n"), expected);
    }
}
