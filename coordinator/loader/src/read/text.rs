//! Turns bytes into lines of text. It handles encodings, byte-order marks and line ends.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use anyhow::{Result, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::code_page::{Guess, Guessing};
use super::stream::{Bytes, peek};

/// The most bytes in one row. This limits the memory that a file without line ends, or an unclosed
/// quote, can take.
pub const LONGEST_ROW: usize = 64 << 20;

/// The magic bytes of files that cannot be loaded, each with what to tell the user.
const NOT_TEXT: [(&[u8], &str); 7] = [
    (
        b"BZh91AY&",
        "compressed with bzip2; pipe it in from `bzip2 -dc`",
    ),
    (
        b"\xfd7zXZ\0",
        "compressed with xz; pipe it in from `xz -dc`",
    ),
    (b"PK\x03\x04", "an archive within an archive; unpack it"),
    (b"\xd0\xcf\x11\xe0", "a workbook; save it as CSV"),
    (b"%PDF-", "a PDF"),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];
/// The position of the magic bytes in a tar archive.
const TAR_MARK: std::ops::Range<usize> = 257..263;

/// Returns the text of `bytes` as UTF-8 without a byte-order mark. The input may be UTF-8 or
/// UTF-16.
pub fn decode(bytes: impl Read + 'static) -> Result<Box<dyn Read>> {
    decode_or_guess(Box::new(bytes), Some(UTF_8), &Rc::default())
}

/// Returns the text of `bytes` as UTF-8. A byte-order mark overrides `encoding`. If there is
/// neither and the text is not UTF-8, the encoding is guessed and stored in `guess`.
pub fn decode_or_guess(
    bytes: Bytes,
    encoding: Option<&'static Encoding>,
    guess: &Rc<OnceCell<Guess>>,
) -> Result<Bytes> {
    let (start, bytes) = peek(bytes, TAR_MARK.end)?;
    if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| start.starts_with(magic)) {
        bail!("it is {what}");
    }
    ensure!(
        !matches!(start.get(TAR_MARK), Some(b"ustar\0" | b"ustar ")),
        "it is a tar archive; unpack it"
    );
    let encoding = match (Encoding::for_bom(&start), start.as_slice(), encoding) {
        (Some((marked, _)), ..) => marked,
        (None, [1..=127, 0, ..], _) => UTF_16LE,
        (None, [0, 1..=127, ..], _) => UTF_16BE,
        (None, _, Some(given)) => given,
        (None, _, None) => return Ok(Box::new(Guessing::new(bytes, Rc::clone(guess)))),
    };
    let decoder = DecodeReaderBytesBuilder::new()
        // UTF-8 is not decoded, so that invalid bytes are reported instead of replaced.
        .encoding(Some(encoding).filter(|encoding| *encoding != UTF_8))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes);
    Ok(Box::new(decoder))
}

#[derive(Clone)]
pub struct Line {
    pub number: u64,
    pub text: String,
}

impl Line {
    pub fn new(number: u64, bytes: Vec<u8>) -> Result<Self> {
        let text = String::from_utf8(bytes).map_err(|_| {
            anyhow!("line {number} is not UTF-8; fix the line, or name the encoding, as in --encoding windows-1252")
        })?;
        Ok(Self { number, text })
    }
}

/// Reads numbered lines that end in LF, CRLF or CR.
pub struct Lines {
    reader: BufReader<Bytes>,
    count: u64,
    after_carriage_return: bool,
    pushed_back: VecDeque<Line>,
}

impl Lines {
    pub fn new(text: Bytes) -> Self {
        Self {
            reader: BufReader::with_capacity(1 << 16, text),
            count: 0,
            after_carriage_return: false,
            pushed_back: VecDeque::new(),
        }
    }

    pub fn read(&mut self) -> Result<Option<Line>> {
        if let Some(line) = self.pushed_back.pop_front() {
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
        let mut line = Line::new(number, bytes)?;
        // If several files were concatenated, each may still start with its byte-order mark.
        if line.text.starts_with('\u{feff}') {
            line.text.remove(0);
        }
        Ok(Some(line))
    }

    /// Returns the next line that has content. It skips blank lines, the end-of-file mark of DOS,
    /// and Markdown code fences.
    pub fn read_filled(&mut self) -> Result<Option<Line>> {
        while let Some(line) = self.read()? {
            let text = line
                .text
                .trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}');
            let language = text.strip_prefix("```");
            let is_fence = language.is_some_and(|name| name.chars().all(char::is_alphabetic));
            if !text.is_empty() && !is_fence {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// Puts `lines` back, so that they are the next to be read.
    pub fn push_back(&mut self, lines: Vec<Line>) {
        lines
            .into_iter()
            .rev()
            .for_each(|line| self.pushed_back.push_front(line));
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
        let bytes = Box::new(io::Cursor::new(bytes.to_vec()));
        let mut lines = Lines::new(decode_or_guess(bytes, encoding, &Rc::default())?);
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
        assert!(cause(b"\xc3\xa9\ncaf\xe9").starts_with("line 2 is not UTF-8"));
        assert!(cause(b"\xd0\xcf\x11\xe0").contains("workbook"));
    }
}
