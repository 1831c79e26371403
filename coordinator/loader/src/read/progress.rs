//! Tells the caller how many bytes of input have been read.

use std::io::{self, Read};
use std::rc::Rc;

/// A callback that is told how many more bytes have been read. Compressed bytes are counted as
/// they are stored, so that one pass adds up to about the size of the files.
#[derive(Clone)]
pub struct Progress(Rc<dyn Fn(u64)>);

impl Progress {
    pub fn new(on_bytes: impl Fn(u64) + 'static) -> Self {
        Self(Rc::new(on_bytes))
    }

    pub(super) fn add(&self, bytes: u64) {
        (self.0)(bytes);
    }

    /// Wraps `bytes` in a reader that reports what is read from it.
    pub(super) fn counting<R: Read>(&self, bytes: R) -> impl Read + use<R> {
        Counting {
            bytes,
            progress: self.clone(),
        }
    }
}

impl Default for Progress {
    /// Returns a callback that does nothing.
    fn default() -> Self {
        Self::new(|_| {})
    }
}

struct Counting<R> {
    bytes: R,
    progress: Progress,
}

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.progress.add(count as u64);
        Ok(count)
    }
}
