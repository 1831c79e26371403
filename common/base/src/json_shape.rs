//! Measures JSON text without building its tree, which can be fifty times as large.

use crate::{Error, ErrorKind, Result};

/// The parser itself refuses anything deeper.
pub const MAX_DEPTH: usize = 127;
/// About what a value takes in a tree, with the slack of the list or object that holds it.
const BYTES_PER_VALUE: usize = 128;

#[derive(Debug, Default, PartialEq)]
pub struct Shape {
    depth: usize,
    /// Keys count too.
    values: usize,
}

impl Shape {
    /// Text that is not JSON has some shape too; its parser will refuse it.
    pub fn of(text: &[u8]) -> Self {
        let mut shape = Self::default();
        let mut depth = 0_usize;
        let mut bytes = text.iter();
        while let Some(byte) = bytes.next() {
            match byte {
                b'"' => skip_string(&mut bytes),
                b'{' | b'[' => {
                    depth += 1;
                    shape.depth = shape.depth.max(depth);
                    shape.values += 1;
                }
                b'}' | b']' => depth = depth.saturating_sub(1),
                b',' | b':' => shape.values += 1,
                _ => {}
            }
        }
        shape
    }

    pub fn tree_bytes(&self) -> usize {
        self.values.saturating_mul(BYTES_PER_VALUE)
    }

    /// At [`MAX_DEPTH`] the refusal is left to the parser, which knows what the text is.
    pub fn check_depth(&self, limit: usize) -> Result<()> {
        if self.depth <= limit || limit >= MAX_DEPTH {
            return Ok(());
        }
        let reason = format!(
            "the body is {} levels deep, and the cluster setting [http.max_json_depth] allows {limit}",
            self.depth
        );
        Err(Error::new(ErrorKind::MalformedContent, reason))
    }
}

fn skip_string(bytes: &mut std::slice::Iter<'_, u8>) {
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => return,
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_inside_strings_do_not_count() {
        let shape = Shape::of(br#"{"a": [1, "[[,\"[\\"], "b": 2}"#);
        assert_eq!(
            shape,
            Shape {
                depth: 2,
                values: 6
            }
        );
        assert!(shape.check_depth(2).is_ok());
        assert!(shape.check_depth(1).is_err());
    }
}
