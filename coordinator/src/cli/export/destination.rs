//! Writes an export to a file or a stream, in such a way that a truncated export never looks
//! complete.

use std::fs::{File, Permissions};
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, IsTerminal, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::cli::terminal::printable;

/// The last line of a truncated export. Its unclosed quote makes JSON and CSV parsers fail.
const CUT_OFF_LINE: &[u8] = b"\"THE EXPORT WAS CUT OFF\n";
const BUFFER_BYTES: usize = 64 << 10;

pub enum Destination {
    /// Standard output, a pipe or a device. What is written there cannot be taken back.
    Stream {
        out: Box<dyn Write>,
        is_terminal: bool,
    },
    /// A regular file. The export is written to `draft`, which replaces `path` once it is complete.
    File { draft: NamedTempFile, path: PathBuf },
}

impl Destination {
    pub fn open(path: Option<&Path>) -> Result<Self> {
        match path.filter(|path| *path != Path::new("-")) {
            Some(path) => {
                Self::at(path).with_context(|| format!("cannot write {}", path.display()))
            }
            None => Ok(Self::stream(io::stdout())),
        }
    }

    fn stream(out: impl Write + IsTerminal + 'static) -> Self {
        Self::Stream {
            is_terminal: out.is_terminal(),
            out: Box::new(out),
        }
    }

    fn at(path: &Path) -> io::Result<Self> {
        let (path, permissions) = match path.metadata() {
            Ok(old) if old.is_file() => (path.canonicalize()?, old.permissions()),
            Ok(_) => return Ok(Self::stream(File::options().write(true).open(path)?)),
            Err(_) => (std::path::absolute(path)?, Permissions::from_mode(0o666)),
        };
        let draft = tempfile::Builder::new()
            .prefix(".export-")
            .suffix(".partial")
            .permissions(permissions)
            .tempfile_in(path.parent().unwrap_or(&path))?;
        Ok(Self::File { draft, path })
    }

    pub fn receive(self, export: impl Read) -> Result<()> {
        match self {
            Self::Stream { out, is_terminal } => match copy_lines(export, out, is_terminal) {
                // A reader such as `head` may stop early, and that is not a failure.
                Err(Failure::Write(error)) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
                outcome => Ok(outcome?),
            },
            Self::File { draft, path } => fill(draft, export, &path)
                .with_context(|| format!("{} was not written", path.display())),
        }
    }
}

fn fill(mut draft: NamedTempFile, export: impl Read, path: &Path) -> Result<()> {
    copy_lines(export, &mut draft, false)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("the export was cut off (the coordinator's log says why)")]
    CutOff(#[source] io::Error),
    #[error("cannot write the export")]
    Write(#[from] io::Error),
}

fn copy_lines(export: impl Read, out: impl Write, is_terminal: bool) -> Result<(), Failure> {
    let mut export = BufReader::with_capacity(BUFFER_BYTES, export);
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
    let mut line = String::new();
    loop {
        line.clear();
        match export.read_line(&mut line) {
            Ok(0) => return Ok(out.flush()?),
            Ok(_) if is_terminal => writeln!(out, "{}", printable(line.trim_end_matches('\n')))?,
            Ok(_) => out.write_all(line.as_bytes())?,
            Err(cause) => {
                // The truncation is the error to report, even if the marker cannot be written.
                let _ = out.write_all(CUT_OFF_LINE).and_then(|()| out.flush());
                return Err(Failure::CutOff(cause));
            }
        }
    }
}
