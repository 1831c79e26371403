//! Opens files, streams and the members of archives, and decompresses them.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::rc::Rc;

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;
use tempfile::{NamedTempFile, TempPath};

use super::archive::{self, Member};
use super::progress::Progress;
use super::stream::{Bytes, peek};

const GZIP: &[u8] = b"\x1f\x8b";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";
const ZIP: &[u8] = b"PK\x03\x04";
/// Parquet's magic bytes and the first byte of a page or the footer. That extra byte keeps a CSV
/// file whose first column is called `PAR1` from matching.
const PARQUET: &[u8] = b"PAR1\x15";
const MAGIC_BYTES: usize = 8;

/// A file or a stream to load. Its format is detected from its content, not from its name.
pub enum Input {
    File(PathBuf),
    /// A stream can be read only once, so only its start is used to infer types.
    Stream {
        /// What messages call the stream.
        name: String,
        bytes: Box<dyn Read>,
    },
}

impl Input {
    pub fn stream(name: &str, bytes: impl Read + 'static) -> Self {
        Self::Stream {
            name: name.to_owned(),
            bytes: Box::new(bytes),
        }
    }

    pub(super) fn name(&self) -> String {
        match self {
            Self::File(path) => path.to_string_lossy().into_owned(),
            Self::Stream { name, .. } => name.clone(),
        }
    }
}

/// Where the bytes of one source are stored.
pub enum Location {
    /// A stream or a named pipe. It holds `None` once it has been opened.
    Pipe(Option<Bytes>),
    File(PathBuf),
    /// One of the files in a zip archive.
    Member(Rc<SeekableFile>, Member),
}

/// A file that supports seeking, which zip and Parquet need. A stream is first copied to a
/// temporary file.
pub enum SeekableFile {
    Given(PathBuf),
    Copied(TempPath),
}

impl SeekableFile {
    pub fn open(&self) -> io::Result<File> {
        match self {
            Self::Given(path) => File::open(path),
            Self::Copied(path) => File::open(path),
        }
    }

    fn copy_of(mut bytes: impl Read) -> Result<Self> {
        let mut copy = NamedTempFile::new().context("cannot make a temporary file")?;
        io::copy(&mut bytes, &mut copy).context("cannot copy it to a temporary file")?;
        Ok(Self::Copied(copy.into_temp_path()))
    }
}

pub enum Opened {
    Text(Bytes),
    Parquet(File),
}

impl Location {
    /// Returns the location of `input` itself or, if it is a zip archive, the name and the location
    /// of each file in it.
    pub fn list(input: Input) -> Result<Vec<(Option<String>, Self)>> {
        let (bytes, regular_file): (Bytes, _) = match input {
            Input::File(path) => (Box::new(File::open(&path)?), path.is_file().then_some(path)),
            Input::Stream { bytes, .. } => (bytes, None),
        };
        let (start, bytes) = peek(bytes, MAGIC_BYTES)?;
        let archive = match (start.starts_with(ZIP), regular_file) {
            (false, Some(path)) => return Ok(vec![(None, Self::File(path))]),
            (false, None) => return Ok(vec![(None, Self::Pipe(Some(bytes)))]),
            (true, Some(path)) => Rc::new(SeekableFile::Given(path)),
            (true, None) => Rc::new(SeekableFile::copy_of(bytes)?),
        };
        let members = archive::members(archive.open()?)?.into_iter();
        let locate = |(name, member)| (Some(name), Self::Member(Rc::clone(&archive), member));
        Ok(members.map(locate).collect())
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self, Self::Pipe(_))
    }

    /// Opens the source, and decompresses it if it starts like gzip or zstd.
    pub fn open(&mut self, progress: &Progress) -> Result<Opened> {
        let stored: Bytes = match self {
            Self::Pipe(bytes) => {
                Box::new(progress.counting(bytes.take().context("it was read already")?))
            }
            Self::File(path) => Box::new(progress.counting(File::open(path)?)),
            Self::Member(archive, member) => member.open(archive.open()?, progress)?,
        };
        let (start, stored) = peek(stored, MAGIC_BYTES)?;
        let plain: Bytes = match self {
            Self::File(path) if start.starts_with(PARQUET) => {
                return Ok(Opened::Parquet(File::open(path)?));
            }
            _ if start.starts_with(GZIP) => Box::new(Unpacking(MultiGzDecoder::new(stored))),
            _ if start.starts_with(ZSTD) => Box::new(Unpacking(zstd::Decoder::new(stored)?)),
            _ => stored,
        };
        let (start, plain) = peek(plain, MAGIC_BYTES)?;
        if start.starts_with(PARQUET) {
            // Parquet keeps its metadata at the end, so it cannot be read as a stream.
            return Ok(Opened::Parquet(SeekableFile::copy_of(plain)?.open()?));
        }
        Ok(Opened::Text(plain))
    }
}

/// Wraps a decompressor, and adds the likely cause to its errors.
struct Unpacking<R>(R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            let reason = format!("cannot unpack it ({error}); is it damaged or cut off?");
            io::Error::new(error.kind(), reason)
        })
    }
}
