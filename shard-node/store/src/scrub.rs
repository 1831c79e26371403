//! Looks for damage in segment files that nothing else would check.
//!
//! Searches read segment files without verifying them. A scrub reads them in small steps, so that
//! its caller can limit how much of the disk it uses.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use reckon_base::Result;

use crate::checksum::{CheckedFile, READ_BUFFER_BYTES};
use crate::shard::Shard;

/// One pass over the segment files that a shard had when the pass began.
pub struct Scrub {
    shard: Arc<Shard>,
    /// The files that have not been checked. The last of them is being read.
    waiting: Vec<PathBuf>,
    current: Option<CheckedFile>,
}

impl Scrub {
    /// Starts a pass. Blocks, because it reads and verifies the commit file.
    pub fn start(shard: Arc<Shard>) -> Result<Self> {
        let waiting = shard.with_engine(|engine| engine.segment_paths())?;
        Ok(Self {
            shard,
            waiting,
            current: None,
        })
    }

    /// Reads the next 256 KiB at most. Returns the number of bytes read, or `None` at the end of
    /// the pass. If a file is damaged, this marks the shard copy as damaged and returns the error.
    pub fn step(&mut self) -> Result<Option<usize>> {
        let Some(path) = self.waiting.last() else {
            return Ok(None);
        };
        let opened = self
            .current
            .take()
            .map_or_else(|| CheckedFile::open(path), Ok);
        let read =
            opened.and_then(|mut file| Ok((file.read(&mut vec![0; READ_BUFFER_BYTES])?, file)));
        let count = match read {
            Ok((READ_BUFFER_BYTES, file)) => {
                self.current = Some(file);
                return Ok(Some(READ_BUFFER_BYTES));
            }
            Ok((count, _)) => count,
            // A merge may have deleted the file. It only counts if the last commit still needs it.
            Err(_) => self
                .shard
                .verify_files(|name| path.ends_with(name))
                .map(|()| 0)?,
        };
        self.waiting.pop();
        Ok(Some(count))
    }
}
