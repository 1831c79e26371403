//! Measures the resources that the cluster's processes use. Everything but disk space is read from
//! `/proc`, and is `None` on a system that has no `/proc`.

use std::fs;
use std::path::Path;
use std::time::Duration;

use reckon_integration_tests::{Cluster, Process};

/// The unit of the CPU times in `/proc/PID/stat`.
const TICK: Duration = Duration::from_millis(10);

/// Returns the resident memory of all processes. Mapped files are not counted, because the kernel
/// can reclaim their pages at any time.
pub fn resident_bytes(cluster: &Cluster) -> Option<u64> {
    let kibibytes = processes(cluster).map(|process| status(process, "RssAnon:"));
    Some(kibibytes.sum::<Option<u64>>()? * 1024)
}

pub fn disk_bytes(cluster: &Cluster) -> Option<u64> {
    processes(cluster)
        .map(|process| folder_bytes(&process.data()))
        .sum()
}

pub fn threads(process: &Process) -> Option<u64> {
    status(process, "Threads:")
}

pub fn open_files(process: &Process) -> Option<u64> {
    let files = fs::read_dir(format!("/proc/{}/fd", process.id()?)).ok()?;
    Some(files.count() as u64)
}

/// Returns the user and system time that all threads of the process have used so far.
pub fn cpu_time(process: &Process) -> Option<Duration> {
    let text = fs::read_to_string(format!("/proc/{}/stat", process.id()?)).ok()?;
    let (_, after_name) = text.rsplit_once(')')?;
    let times = after_name.split_whitespace().skip(11).take(2);
    let ticks: Option<u32> = times.map(|ticks| ticks.parse::<u32>().ok()).sum();
    Some(TICK * ticks?)
}

fn processes(cluster: &Cluster) -> impl Iterator<Item = &Process> {
    cluster.nodes.iter().chain([&cluster.coordinator])
}

fn status(process: &Process, label: &str) -> Option<u64> {
    let text = fs::read_to_string(format!("/proc/{}/status", process.id()?)).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

fn folder_bytes(folder: &Path) -> Option<u64> {
    let entries = fs::read_dir(folder).ok()?.flatten();
    // A segment merge may remove a file after it has been listed. Such a file is skipped.
    let sizes = entries.filter_map(|entry| match entry.metadata().ok()? {
        metadata if metadata.is_dir() => folder_bytes(&entry.path()),
        metadata => Some(metadata.len()),
    });
    Some(sizes.sum())
}
