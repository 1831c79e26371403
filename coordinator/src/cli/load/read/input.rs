//! Where the bytes of a source come from, and their compression.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;
use indicatif::ProgressBar;
use tempfile::{NamedTempFile, TempPath};

use super::archive::{self, Member};

const GZIP: &[u8] = b"\x1f\x8b";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";
const ZIP: &[u8] = b"PK\x03\x04";
/// With the first byte of a page or of the footer, so that a column named `PAR1` is no match.
const PARQUET: &[u8] = b"PAR1\x15";
const MAGIC_BYTES: usize = 8;

pub type Bytes = Box<dyn Read>;

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub enum Input {
    /// It can be read only once.
    Pipe(Option<Bytes>),
    File(PathBuf),
    /// One of the files in an archive.
    Member(Rc<Place>, Member),
}

/// A file to seek in.
pub enum Place {
    Given(PathBuf),
    Copied(TempPath),
}

impl Place {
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

impl Input {
    /// What a path holds: itself, or the files of its archive with their names.
    pub fn list(path: &Path) -> Result<Vec<(Option<String>, Self)>> {
        let bytes: Bytes = match is_standard_input(path) {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path)?),
        };
        let (start, bytes) = peek(bytes, MAGIC_BYTES)?;
        let is_file = !is_standard_input(path) && path.is_file();
        let archive = match (start.starts_with(ZIP), is_file) {
            (false, true) => return Ok(vec![(None, Self::File(path.to_owned()))]),
            (false, false) => return Ok(vec![(None, Self::Pipe(Some(bytes)))]),
            (true, true) => Rc::new(Place::Given(path.to_owned())),
            (true, false) => Rc::new(Place::copy_of(bytes)?),
        };
        let members = archive::members(archive.open()?)?.into_iter();
        let input = |(name, member)| (Some(name), Self::Member(Rc::clone(&archive), member));
        Ok(members.map(input).collect())
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self, Self::Pipe(_))
    }

    /// `progress` counts the bytes as they are stored.
    pub fn open(&mut self, progress: &ProgressBar) -> Result<Opened> {
        let stored: Bytes = match self {
            Self::Pipe(bytes) => {
                Box::new(progress.wrap_read(bytes.take().context("it was read already")?))
            }
            Self::File(path) => Box::new(progress.wrap_read(File::open(path)?)),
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
            // Its table of contents is at the end.
            return Ok(Opened::Parquet(Place::copy_of(plain)?.open()?));
        }
        Ok(Opened::Text(plain))
    }
}

/// Says what a decompressor's error means.
struct Unpacking<R>(R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            let reason = format!("cannot unpack it ({error}); is it damaged or cut off?");
            io::Error::new(error.kind(), reason)
        })
    }
}

/// The first bytes, and all of them again.
pub fn peek(mut bytes: impl Read + 'static, count: usize) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    bytes.by_ref().take(count as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}
