//! Runs a small benchmark, which checks Reckon's answers against answers that it computes in
//! memory.

use std::process::Command;

use anyhow::{Context, Result, ensure};

#[test]
fn a_small_benchmark_finds_no_wrong_answer() -> Result<()> {
    let output = Command::new(env!("CARGO_BIN_EXE_benchmark"))
        .args(["--documents", "2000", "--runs", "1"])
        .output()?;
    let report = String::from_utf8(output.stdout)?;
    let log = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{report}\n{log}");

    let summary = report.lines().find(|line| line.contains("All questions"));
    let summary = summary.with_context(|| format!("no summary in {report}"))?;
    ensure!(summary.ends_with("| 0 |"), "{report}");
    Ok(())
}
