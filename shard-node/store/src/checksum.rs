//! The checksums of segment files and of small JSON files.

use std::io::{self, Read};
use std::path::Path;

use tantivy::HasLen;
use tantivy::directory::FileSlice;
use tantivy::directory::footer::Footer;

use crate::disk::DiskFile;

/// A JSON file ends with these two texts around eight hexadecimal digits: the CRC-32 of all the
/// bytes before the first text.
const BEFORE_DIGITS: &str = ",\n  \"crc32\": \"";
const AFTER_DIGITS: &str = "\"\n}\n";
const DIGITS: usize = 8;

/// A segment file ends with a footer of about 100 bytes, followed by the footer's length and a
/// magic number, which take 8 bytes.
const TRAILER_BYTES: u64 = 8;
const MAX_FOOTER_BYTES: u64 = 1024;

pub(crate) const READ_BUFFER_BYTES: usize = 256 << 10;

/// Adds a checksum as the last member of a JSON object. Builds that do not know the member ignore
/// it.
pub(crate) fn add_to_json(object: &[u8]) -> Vec<u8> {
    let Some(members) = object.trim_ascii_end().strip_suffix(b"}") else {
        return object.to_vec();
    };
    let members = members.trim_ascii_end();
    let ending = format!(
        "{BEFORE_DIGITS}{:08x}{AFTER_DIGITS}",
        crc32fast::hash(members)
    );
    [members, ending.as_bytes()].concat()
}

/// Fails if a JSON file has a checksum that does not match. A file without a checksum passes,
/// because version 0.1.0 wrote none.
pub(crate) fn check_json(file: &[u8]) -> io::Result<()> {
    let split = || {
        let rest = file.strip_suffix(AFTER_DIGITS.as_bytes())?;
        let (rest, digits) = rest.split_last_chunk::<DIGITS>()?;
        Some((rest.strip_suffix(BEFORE_DIGITS.as_bytes())?, digits))
    };
    match split() {
        Some((members, digits))
            if format!("{:08x}", crc32fast::hash(members)).as_bytes() != digits =>
        {
            Err(wrong_checksum())
        }
        _ => Ok(()),
    }
}

/// Reads a segment file from start to end, and compares it with the checksum in its footer.
///
/// The read that reaches the end of a damaged file fails with [`io::ErrorKind::InvalidData`], so a
/// caller never receives all of a damaged file.
pub(crate) struct CheckedFile {
    file: DiskFile,
    length: u64,
    offset: u64,
    hasher: crc32fast::Hasher,
    /// The length of the data before the footer, and its checksum. The first read fills this in.
    expected: Option<(u64, u32)>,
}

impl CheckedFile {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = DiskFile::open_to_read(path)?;
        Ok(Self {
            length: file.length()?,
            file,
            offset: 0,
            hasher: crc32fast::Hasher::new(),
            expected: None,
        })
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Checks the whole file, regardless of what has been read so far. A failed check is repeated
    /// once, so that a single bad read does not condemn a sound file.
    pub fn verify(&mut self) -> io::Result<()> {
        let mut buffer = vec![0; READ_BUFFER_BYTES.min(self.length as usize)];
        let mut read_through = || {
            (self.offset, self.expected) = (0, None);
            self.hasher.reset();
            while self.read(&mut buffer)? > 0 {}
            Ok(())
        };
        read_through().or_else(|_: io::Error| read_through())
    }

    fn read_footer(&self) -> io::Result<(u64, u32)> {
        if self.length < TRAILER_BYTES {
            return Err(invalid("it is cut short"));
        }
        let start = self.length.saturating_sub(MAX_FOOTER_BYTES);
        let mut tail = vec![0; (self.length - start) as usize];
        self.file.read_exact_at(&mut tail, start)?;
        match Footer::extract_footer(FileSlice::from(tail)) {
            Ok((footer, data)) if footer.is_compatible().is_ok() => {
                Ok((start + data.len() as u64, footer.crc))
            }
            _ => Err(invalid("its footer cannot be read")),
        }
    }
}

impl Read for CheckedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (data_length, checksum) = match self.expected {
            Some(expected) => expected,
            None => {
                let expected = self.read_footer()?;
                *self.expected.insert(expected)
            }
        };
        let count = (self.length - self.offset).min(buffer.len() as u64);
        if count == 0 {
            return Ok(0);
        }
        let bytes = &mut buffer[..count as usize];
        self.file.read_exact_at(bytes, self.offset)?;
        let data_count = data_length.saturating_sub(self.offset).min(count);
        self.hasher.update(&bytes[..data_count as usize]);
        self.offset += count;
        if self.offset == self.length && self.hasher.clone().finalize() != checksum {
            return Err(wrong_checksum());
        }
        Ok(bytes.len())
    }
}

fn wrong_checksum() -> io::Error {
    invalid("its checksum is wrong")
}

fn invalid(why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn a_json_file_with_a_flipped_bit_is_refused_or_has_the_same_content() {
        let content = json!({"term": 17, "names": ["a", "b"]});
        let intact = add_to_json(content.to_string().as_bytes());
        assert!(check_json(&intact).is_ok() && check_json(content.to_string().as_bytes()).is_ok());
        for bit in 0..intact.len() * 8 {
            let mut file = intact.clone();
            file[bit / 8] ^= 1 << (bit % 8);
            if let (Ok(()), Ok(read)) = (check_json(&file), serde_json::from_slice::<Value>(&file))
            {
                assert_eq!(
                    (&read["term"], &read["names"]),
                    (&content["term"], &content["names"])
                );
            }
        }
    }
}
