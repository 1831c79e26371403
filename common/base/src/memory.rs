//! The memory that all requests of this process may hold together. Every budget draws from it.

use std::fs;
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::quota::add_within;
use crate::units::parse_bytes;
use crate::{Error, ErrorKind, Result};

/// Assumed of a system that does not tell.
const UNKNOWN_MACHINE_BYTES: usize = 8 << 30;

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
static USED: AtomicUsize = AtomicUsize::new(0);

/// The default is half of what the process can have. The rest is for indexing, caches and files.
pub fn set_limit(bytes: Option<usize>) {
    let default = || available().unwrap_or(UNKNOWN_MACHINE_BYTES) / 2;
    LIMIT.store(bytes.unwrap_or_else(default), Relaxed);
}

/// Reads the value of a flag: bytes, or a size such as `512mb`.
pub fn parse_size(text: &str) -> Result<usize> {
    let bytes = text.parse().or_else(|_| parse_bytes("SIZE", text))?;
    Ok(usize::try_from(bytes).unwrap_or(usize::MAX))
}

/// The name, description and value of each metric of the process's memory.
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
        refusal(reason, wanted, limit)
    })
}

pub(crate) fn give_back(bytes: usize) {
    USED.fetch_sub(bytes, Relaxed);
}

pub(crate) fn refusal(reason: String, wanted: usize, limit: usize) -> Error {
    let number = |bytes: usize| i64::try_from(bytes).unwrap_or(i64::MAX);
    Error::new(ErrorKind::CircuitBreaking, reason)
        .with_number("bytes_wanted", number(wanted))
        .with_number("bytes_limit", number(limit))
}

/// The least of the machine's memory and the limits of the process's control groups.
fn available() -> Option<usize> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = limit_files(&groups)
        .into_iter()
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok());
    limits
        .chain(kilobytes_in("/proc/meminfo", "MemTotal:"))
        .min()
}

/// The files that may hold a limit for these groups or their ancestors, in either cgroup version.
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

/// The bytes on a line such as `MemTotal: 1024 kB`.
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
    fn limits_are_sought_in_every_enclosing_group() {
        let expected = [
            "/sys/fs/cgroup/memory/memory.limit_in_bytes",
            "/sys/fs/cgroup/pod/memory.max",
            "/sys/fs/cgroup/memory.max",
        ];
        assert_eq!(limit_files("5:cpu:/a\n4:memory:/\n0::/pod\n"), expected);
    }
}
