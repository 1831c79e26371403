//! How the state is stored in etcd: a format version (`u32`, little-endian), then the state in
//! gzip.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use reckon_base::versioned_file::FormatVersion;
use reckon_base::{Error, ErrorKind, Result};

const FORMAT_VERSION: FormatVersion = FormatVersion(1);
/// This is etcd's default limit on a request, minus room for the key and the framing.
const MAX_PACKED_BYTES: usize = (1536 - 8) << 10;
const MAX_STATE_BYTES: usize = 256 << 20;

pub fn pack(state: &[u8]) -> Result<Vec<u8>> {
    let header = FORMAT_VERSION.header().to_vec();
    let mut encoder = GzEncoder::new(header, Compression::default());
    encoder.write_all(state)?;
    let packed = encoder.finish()?;
    if packed.len() > MAX_PACKED_BYTES || state.len() > MAX_STATE_BYTES {
        return Err(Error::illegal_argument(format!(
            "the cluster state would outgrow etcd: it would take {} bytes, or {} compressed, and \
             the limits are {MAX_STATE_BYTES} and {MAX_PACKED_BYTES}; delete indices, \
             templates or scripts",
            state.len(),
            packed.len(),
        )));
    }
    Ok(packed)
}

pub fn unpack(packed: &[u8]) -> Result<Vec<u8>> {
    let corrupt = |fault: String| {
        let reason = format!("cannot read the cluster state in etcd: {fault}");
        Error::new(ErrorKind::Corrupt, reason)
    };
    let gzip = FORMAT_VERSION
        .strip_header(packed)
        .map_err(|error| corrupt(error.to_string()))?;
    let mut state = Vec::new();
    let mut decoder = GzDecoder::new(gzip).take(MAX_STATE_BYTES as u64 + 1);
    match decoder.read_to_end(&mut state) {
        Ok(length) if length <= MAX_STATE_BYTES => Ok(state),
        Ok(_) => Err(corrupt("it is too large".to_owned())),
        Err(error) => Err(corrupt(error.to_string())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_truncated_value_is_refused() {
        let packed = pack(b"state").unwrap();
        assert_eq!(unpack(&packed).unwrap(), b"state");
        for length in 0..packed.len() {
            assert!(unpack(&packed[..length]).is_err(), "{length}");
        }
    }

    #[test]
    fn the_limit_applies_after_compression() {
        let mut state = vec![0; MAX_PACKED_BYTES + 1];
        assert!(pack(&state).is_ok());
        fastrand::Rng::with_seed(1).fill(&mut state);
        assert!(pack(&state).unwrap_err().reason().contains("outgrow etcd"));
    }
}
