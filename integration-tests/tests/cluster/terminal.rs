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

    /// Asserts that standard output contains `text`.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "[{text}] is not in\n{}", self.out);
        self
    }

    /// Asserts that standard error contains `text`.
    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.err.contains(text), "[{text}] is not in\n{}", self.err);
        self
    }

    /// Returns the cells of each row of the printed tables, without the column of bars.
    pub fn rows(&self) -> Vec<Vec<&str>> {
        let lines = self.out.lines().filter(|line| line.starts_with(['│', '┌']));
        let (mut is_header, mut has_bars) = (false, false);
        let mut rows = Vec::new();
        for line in lines {
            if line.starts_with('┌') {
                is_header = true;
                continue;
            }
            let mut cells: Vec<_> = line.trim_matches('│').split('┆').map(str::trim).collect();
            if std::mem::take(&mut is_header) {
                has_bars = cells.last() == Some(&"");
            }
            cells.truncate(cells.len() - usize::from(has_bars));
            rows.push(cells);
        }
        rows
    }
}

/// Runs `command` with a terminal as its output. Standard output and standard error both arrive in
/// `out`.
pub fn finish_on_terminal(command: &Command) -> Result<Finished> {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let quoted: Vec<_> = words.map(|word| format!("'{}'", word.display())).collect();
    let mut script = Command::new("script");
    script.args([
        "--quiet",
        "--return",
        "--command",
        &quoted.join(" "),
        "/dev/null",
    ]);
    script.env("TERM", "xterm").env_remove("NO_COLOR");
    script.envs(
        command
            .get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    finish(script)
}

pub fn finish(command: Command) -> Result<Finished> {
    finish_with_input(command, "")
}

pub fn finish_with_input(mut command: Command, input: impl AsRef<[u8]>) -> Result<Finished> {
    let mut file = tempfile::tempfile()?;
    file.write_all(input.as_ref())?;
    file.rewind()?;
    let output = command.stdin(file).output()?;
    Ok(Finished {
        code: output.status.code(),
        out: String::from_utf8(output.stdout)?,
        err: String::from_utf8(output.stderr)?,
    })
}
