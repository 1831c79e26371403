//! Runs a command to its end, as a user's shell would.

use std::io::{Seek, Write};
use std::process::Command;

use anyhow::Result;

#[derive(Debug)]
pub struct Finished {
    code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Finished {
    #[track_caller]
    pub fn exits_with(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "[{text}] is not in\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.err.contains(text), "[{text}] is not in\n{}", self.err);
        self
    }

    /// The cells of each line of the printed tables.
    pub fn rows(&self) -> Vec<Vec<&str>> {
        let lines = self.out.lines().filter(|line| line.starts_with('│'));
        let cells = lines.map(|line| line.trim_matches('│').split('┆').map(str::trim));
        cells.map(Iterator::collect).collect()
    }
}

pub fn finish(command: Command) -> Result<Finished> {
    finish_with_input(command, "")
}

pub fn finish_with_input(mut command: Command, input: &str) -> Result<Finished> {
    let mut file = tempfile::tempfile()?;
    file.write_all(input.as_bytes())?;
    file.rewind()?;
    let output = command.stdin(file).output()?;
    Ok(Finished {
        code: output.status.code(),
        out: String::from_utf8(output.stdout)?,
        err: String::from_utf8(output.stderr)?,
    })
}
