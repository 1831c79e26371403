//! What some tests need of the machine. A test that lacks it passes, and says that it was left out.

use std::io::Write;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

/// Whether `etcd` is installed. Under `CI=true` it has to be.
pub fn has_etcd() -> Result<bool> {
    let is_met = succeeds(Command::new("etcd").arg("--version"));
    require(
        is_met,
        "etcd is not on the PATH (Debian's package is etcd-server)",
    )
}

/// Whether the test can go on. Under `CI=true`, what it lacks is a failure.
pub fn require(is_met: bool, lack: &str) -> Result<bool> {
    if !is_met {
        let is_ci = std::env::var_os("CI").is_some_and(|value| value == "true");
        ensure!(!is_ci, "{lack}, and CI=true requires it");
        leave_out(lack)?;
    }
    Ok(is_met)
}

/// Tells of the running test, past the test runner's capture of `eprintln!`.
pub fn report(text: &str) -> Result<()> {
    let line = format!("{}: {text}\n", test_name());
    Ok(std::io::stderr().write_all(line.as_bytes())?)
}

pub(crate) fn leave_out(reason: &str) -> Result<()> {
    report(&format!("LEFT OUT, because {reason}"))
}

/// The test runner names each test's thread after it.
pub(crate) fn test_name() -> String {
    let thread = std::thread::current();
    thread.name().unwrap_or("a test").to_owned()
}

pub(crate) fn succeeds(command: &mut Command) -> bool {
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
    status.is_ok_and(|status| status.success())
}
