//! Reads the files in a zip archive in place, without unpacking them to disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::progress::Progress;
use super::stream::Bytes;

/// Workbooks are zip archives too. Excel's contain the first of these files, and LibreOffice's the
/// second.
const WORKBOOK_PARTS: [&str; 2] = ["[Content_Types].xml", "META-INF/manifest.xml"];

/// The position of one file in an archive.
pub struct Member {
    start: u64,
    length: u64,
    is_deflated: bool,
    checksum: u32,
}

/// Returns the archive's files with their names. Directories and hidden files are left out.
pub fn members(file: File) -> Result<Vec<(String, Member)>> {
    let mut archive = ZipArchive::new(file).context("the zip archive is damaged")?;
    let mut members = Vec::new();
    for number in 0..archive.len() {
        let file = archive.by_index_raw(number)?;
        let name = file.name()?.into_owned();
        ensure!(
            !WORKBOOK_PARTS.contains(&name.as_str()),
            "it is a workbook; save it as CSV"
        );
        let is_hidden = |part: &str| part == "__MACOSX" || (part.starts_with('.') && part != ".");
        if file.is_dir() || name.split('/').any(is_hidden) {
            continue;
        }
        let is_deflated = file.compression() == CompressionMethod::DEFLATE;
        ensure!(
            !file.encrypted() && (is_deflated || file.compression() == CompressionMethod::STORE),
            "[{name}] is encrypted, or compressed by another method than deflate; unpack it first"
        );
        let member = Member {
            start: file.data_start().context("the zip archive is damaged")?,
            length: file.compressed_size(),
            is_deflated,
            checksum: file.crc32(),
        };
        members.push((name, member));
    }
    ensure!(!members.is_empty(), "the zip archive holds no files");
    Ok(members)
}

impl Member {
    pub fn open(&self, mut archive: File, progress: &Progress) -> Result<Bytes> {
        archive.seek(SeekFrom::Start(self.start))?;
        let stored = progress.counting(archive.take(self.length));
        let plain: Bytes = match self.is_deflated {
            true => Box::new(DeflateDecoder::new(stored)),
            false => Box::new(stored),
        };
        Ok(Box::new(Checked {
            bytes: CrcReader::new(plain),
            checksum: self.checksum,
        }))
    }
}

/// A reader that fails at its end if the bytes do not match the archive's checksum.
struct Checked {
    bytes: CrcReader<Bytes>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if count == 0 && !buffer.is_empty() && self.bytes.crc().sum() != self.checksum {
            return Err(io::Error::other("it fails the zip archive's checksum"));
        }
        Ok(count)
    }
}
