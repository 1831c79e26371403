//! The one place where bytes become lines: encodings, byte-order marks and line ends.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::{Result, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Bounds the memory that a file without line ends, or an unclosed quote, can take.
pub const LONGEST_ROW: usize = 64 << 20;

const NOT_TEXT: [(&[u8], &str); 7] = [
    (
        b"\x1f\x8b",
        "compressed with gzip; pipe it in: `gzip -dc FILE | coordinator load INDEX -`",
    ),
    (
        b"\x28\xb5\x2f\xfd",
        "compressed with zstd; pipe it in: `zstd -dc FILE | coordinator load INDEX -`",
    ),
    (
        b"PK\x03\x04",
        "a zip archive or a workbook; unpack it, or save it as CSV",
    ),
    (b"\xd0\xcf\x11\xe0", "a workbook; save it as CSV"),
    (b"PAR1\x15", "Parquet; convert it to CSV or NDJSON"),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

/// Gives UTF-8 without a byte-order mark. A mark in the input outranks `encoding`.
pub fn decode(
    mut bytes: impl Read + 'static,
    encoding: Option<&'static Encoding>,
) -> Result<Box<dyn Read>> {
    let mut start = Vec::new();
    bytes.by_ref().take(8).read_to_end(&mut start)?;
    if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| start.starts_with(magic)) {
        bail!("it is {what}");
    }
    let encoding = match (Encoding::for_bom(&start), start.as_slice()) {
        (Some((marked, _)), _) => Some(marked),
        (None, [1..=127, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=127, ..]) => Some(UTF_16BE),
        _ => encoding,
    };
    let decoder = DecodeReaderBytesBuilder::new()
        // UTF-8 passes through, so that bad bytes are found instead of replaced.
        .encoding(encoding.filter(|encoding| *encoding != encoding_rs::UTF_8))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(Cursor::new(start).chain(bytes));
    Ok(Box::new(decoder))
}

#[derive(Clone)]
pub struct Line {
    pub number: u64,
    pub text: String,
}

/// Numbered lines, ended by LF, CRLF or CR.
pub struct Lines {
    reader: BufReader<Box<dyn Read>>,
    count: u64,
    after_carriage_return: bool,
    returned: Option<Line>,
}

impl Lines {
    pub fn new(text: Box<dyn Read>) -> Self {
        Self {
            reader: BufReader::with_capacity(1 << 16, text),
            count: 0,
            after_carriage_return: false,
            returned: None,
        }
    }

    pub fn read(&mut self) -> Result<Option<Line>> {
        if let Some(line) = self.returned.take() {
            return Ok(Some(line));
        }
        let number = self.count + 1;
        let Some(bytes) = self.read_bytes()? else {
            return Ok(None);
        };
        self.count = number;
        ensure!(
            bytes.len() <= LONGEST_ROW,
            "line {number} is longer than 64 MiB"
        );
        let mut text = String::from_utf8(bytes).map_err(|_| {
            anyhow!("line {number} is not UTF-8; name the encoding, as in --encoding windows-1252")
        })?;
        // Files that were joined keep their byte-order marks.
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        Ok(Some(Line { number, text }))
    }

    /// The next line that holds more than spaces and the end-of-file mark of DOS.
    pub fn read_filled(&mut self) -> Result<Option<Line>> {
        while let Some(line) = self.read()? {
            if line
                .text
                .contains(|c: char| !c.is_whitespace() && c != '\u{1a}')
            {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// Like [`Self::read_filled`], but the line will be read again.
    pub fn peek_filled(&mut self) -> Result<Option<&Line>> {
        self.returned = self.read_filled()?;
        Ok(self.returned.as_ref())
    }

    fn read_bytes(&mut self) -> io::Result<Option<Vec<u8>>> {
        let after_carriage_return = std::mem::take(&mut self.after_carriage_return);
        if after_carriage_return && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        let mut line = Vec::new();
        while line.len() <= LONGEST_ROW {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                return Ok((!line.is_empty()).then_some(line));
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            line.extend_from_slice(&buffer[..length]);
            if let Some(end) = end {
                self.after_carriage_return = buffer[end] == b'\r';
                self.reader.consume(end + 1);
                break;
            }
            self.reader.consume(length);
        }
        Ok(Some(line))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<Vec<(u64, String)>> {
        let mut lines = Lines::new(decode(Cursor::new(bytes.to_vec()), encoding)?);
        let all = std::iter::from_fn(|| lines.read_filled().transpose());
        all.map(|line| line.map(|line| (line.number, line.text)))
            .collect()
    }

    #[test]
    fn encodings_and_line_ends_give_the_same_lines() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        let inputs = [
            "a\n\né".into(),
            "\u{feff}a\r\n\r\né\r\n\u{1a}".into(),
            "a\r \ré\r".into(),
            utf16("\u{feff}a\r\n\r\né", u16::to_le_bytes),
            utf16("\u{feff}a\n\né", u16::to_be_bytes),
            utf16("a\n\né", u16::to_le_bytes),
        ];
        let expected = [(1, "a".to_owned()), (3, "é".to_owned())];
        for input in inputs {
            assert_eq!(lines(&input, None).unwrap(), expected, "{input:?}");
        }
        let legacy = lines(b"a\n\n\xe9", Some(encoding_rs::WINDOWS_1252));
        assert_eq!(legacy.unwrap(), expected);
    }

    #[test]
    fn other_bytes_are_refused_with_their_cause() {
        let cause = |bytes| lines(bytes, None).unwrap_err().to_string();
        assert!(cause(b"a\ncaf\xe9").starts_with("line 2 is not UTF-8"));
        assert!(cause(b"\x1f\x8b\x08").contains("gzip"));
    }
}
