//! The value of the key `PREFIX/state`: a format version (`u32`, little-endian), and then either the
//! root part (version 2) or the entire state in gzip (version 1).

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use reckon_base::Result;
use reckon_base::versioned_file::FormatVersion;

use crate::cluster::store::parts::{FORMAT_VERSION, Part, damaged};

const FORMAT_1: FormatVersion = FormatVersion(1);

pub enum Value<'a> {
    /// The entire state, in gzip.
    Compressed(&'a [u8]),
    /// The bytes of the root part.
    Root(&'a [u8]),
}

impl<'a> Value<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        match FORMAT_1.strip_header(bytes) {
            Ok(gzip) => Ok(Self::Compressed(gzip)),
            Err(_) => FORMAT_VERSION
                .strip_header(bytes)
                .map(Self::Root)
                .map_err(damaged),
        }
    }
}

pub fn of_root(root: &Part) -> Vec<u8> {
    [&FORMAT_VERSION.header()[..], root.bytes()].concat()
}

pub fn of_bytes(state: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(FORMAT_1.header().to_vec(), Compression::default());
    encoder.write_all(state)?;
    Ok(encoder.finish()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_version_is_refused() {
        let error = Value::read(&[3, 0, 0, 0, 1]).err().unwrap();
        assert!(error.reason().contains("version 3"), "{error}");
        assert!(Value::read(&[2, 0]).is_err());
    }
}
