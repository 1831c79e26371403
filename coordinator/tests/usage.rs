//! Tests the binary's usage errors. This test also makes cargo build the binary, which
//! `integration-tests` needs.

use std::process::Command;

#[test]
fn a_misspelt_flag_gets_a_suggestion() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_coordinator"));
    let output = command.args(["local", "--node", "2"]).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--nodes"));
}
