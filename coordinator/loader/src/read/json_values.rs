//! Splits a JSON array, or a series of values that each span several lines, into the texts of
//! single values. The values are not parsed here.

use std::io::{BufRead, BufReader};

use anyhow::{Result, bail, ensure};

use super::stream::Bytes;
use super::text::{LONGEST_ROW, Line};

pub struct Values {
    text: BufReader<Bytes>,
    line: u64,
    is_in_array: bool,
}

impl Values {
    pub fn new(text: Bytes) -> Self {
        Self {
            text: BufReader::with_capacity(1 << 16, text),
            line: 1,
            is_in_array: false,
        }
    }

    /// Returns the text of the next value, with the number of the line on which it starts.
    pub fn read(&mut self) -> Result<Option<Line>> {
        loop {
            match self.peek()? {
                None if self.is_in_array => bail!("it ends before its array does; is it cut off?"),
                None => return Ok(None),
                Some(b'[') if !self.is_in_array => self.is_in_array = true,
                Some(b']') if self.is_in_array => self.is_in_array = false,
                Some(b',' | b' ' | b'\t' | b'\r' | b'\n') => {}
                Some(_) => return self.value().map(Some),
            }
            self.take()?;
        }
    }

    fn value(&mut self) -> Result<Line> {
        let number = self.line;
        let mut bytes = Vec::new();
        let (mut depth, mut is_in_string, mut is_escaped) = (0_usize, false, false);
        while let Some(byte) = self.take()? {
            bytes.push(byte);
            ensure!(
                bytes.len() <= LONGEST_ROW,
                "the value at line {number} is longer than 64 MiB"
            );
            match byte {
                _ if is_escaped => is_escaped = false,
                b'\\' if is_in_string => is_escaped = true,
                b'"' => is_in_string = !is_in_string,
                _ if is_in_string => {}
                b'{' | b'[' => depth += 1,
                b'}' | b']' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > 0 || is_in_string {
                continue;
            }
            if byte == b'}' || matches!(self.peek()?, None | Some(b',' | b']' | b'\n')) {
                return Line::new(number, bytes);
            }
        }
        bail!("the value at line {number} never ends; is the file cut off, or a quote missing?")
    }

    fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.text.fill_buf()?.first().copied())
    }

    fn take(&mut self) -> Result<Option<u8>> {
        let byte = self.peek()?;
        self.text.consume(usize::from(byte.is_some()));
        self.line += u64::from(byte == Some(b'\n'));
        Ok(byte)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &'static str) -> Result<Vec<String>> {
        let mut values = Values::new(Box::new(text.as_bytes()));
        let all = std::iter::from_fn(|| values.read().transpose());
        all.map(|value| value.map(|Line { number, text }| format!("{number}: {text}")))
            .collect()
    }

    #[test]
    fn brackets_in_strings_do_not_end_a_value() {
        let text = "[{\"a\": \"}\\\"]\"},\n7, {\"b\":\n[{}]}]\n{}";
        let expected = [r#"1: {"a": "}\"]"}"#, "2: 7", "2: {\"b\":\n[{}]}", "4: {}"];
        assert_eq!(values(text).unwrap(), expected);
    }

    #[test]
    fn a_truncated_file_is_an_error() {
        for text in ["[{}, {}", "[{}, {\"a\": 1", "{\n\"a"] {
            assert!(values(text).unwrap_err().to_string().contains("cut off"));
        }
    }
}
