//! Measures the depth and the size of JSON text before it is parsed. The parsed tree can need fifty
//! times as much memory as the text.

use crate::{Error, ErrorKind, Result};

/// The deepest nesting that serde_json parses.
pub const MAX_DEPTH: usize = 127;
/// The approximate memory of one parsed value, including the spare capacity of its list or object.
const BYTES_PER_VALUE: usize = 128;

/// The nesting depth and the number of values of a JSON text.
#[derive(Debug, Default, PartialEq)]
pub struct Shape {
    depth: usize,
    /// The number of values and keys.
    values: usize,
}

impl Shape {
    /// Measures `text`. Invalid JSON is measured too, and is left for the parser to refuse.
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

    /// Estimates the memory that the parsed tree will need.
    pub fn tree_bytes(&self) -> usize {
        self.values.saturating_mul(BYTES_PER_VALUE)
    }

    /// Fails if the text is nested more deeply than `limit`. If `limit` is [`MAX_DEPTH`] or more,
    /// the check is left to the parser, which can give a more specific error.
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
    fn brackets_and_commas_inside_strings_do_not_count() {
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
