//! Checks for the programs that some tests need. If a program is missing, the test passes and
//! prints that it was left out.

use std::io::Write;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

/// Returns true if `etcd` is installed. With `CI=true`, a missing `etcd` is an error.
pub fn has_etcd() -> Result<bool> {
    let is_met = succeeds(Command::new("etcd").arg("--version"));
    require(
        is_met,
        "etcd is not on the PATH (Debian's package is etcd-server)",
    )
}

/// Returns `is_met`. If that is false, prints that the test is skipped for `reason`. With
/// `CI=true`, an unmet requirement is an error instead.
pub fn require(is_met: bool, reason: &str) -> Result<bool> {
    if !is_met {
        let is_ci = std::env::var_os("CI").is_some_and(|value| value == "true");
        ensure!(!is_ci, "{reason}, and CI=true requires it");
        skip(reason)?;
    }
    Ok(is_met)
}

/// Prints a message about the running test. It bypasses `eprintln!`, whose output the test runner
/// hides.
pub fn report(text: &str) -> Result<()> {
    let line = format!("{}: {text}\n", test_name());
    Ok(std::io::stderr().write_all(line.as_bytes())?)
}

pub(crate) fn skip(reason: &str) -> Result<()> {
    report(&format!("LEFT OUT, because {reason}"))
}

/// Returns the name of the running test, which the test runner uses as the name of its thread.
pub(crate) fn test_name() -> String {
    let thread = std::thread::current();
    thread.name().unwrap_or("a test").to_owned()
}

pub(crate) fn succeeds(command: &mut Command) -> bool {
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
    status.is_ok_and(|status| status.success())
}
