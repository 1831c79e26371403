//! The binary's usage errors. Having this test also makes cargo build the binary for
//! `integration-tests`.

use std::process::Command;

#[test]
fn a_misspelt_flag_gets_a_suggestion() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shard-node"));
    let output = command.args(["--lisen", "127.0.0.1:0"]).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--listen"));
}
