//! A stream of bytes from any source, and a way to look at its start without consuming it.

use std::io::{self, Cursor, Read};

pub type Bytes = Box<dyn Read>;

/// Returns the first `count` bytes, and a stream that still begins with those bytes.
pub fn peek(mut bytes: impl Read + 'static, count: usize) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    bytes.by_ref().take(count as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}
