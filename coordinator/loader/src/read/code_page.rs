//! Guesses the encoding of text that turns out not to be UTF-8.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::stream::{Bytes, peek};

const SAMPLE_BYTES: usize = 64 << 10;

pub struct Guess {
    pub encoding: &'static Encoding,
    /// The first word that is not ASCII, decoded with `encoding`, so that the user can check the
    /// guess.
    pub example: String,
}

/// A reader that yields UTF-8. It passes ASCII through, and decides on the encoding when it meets
/// the first byte that is not ASCII.
pub struct Guessing {
    bytes: BufReader<Bytes>,
    is_decided: bool,
    guess: Rc<OnceCell<Guess>>,
}

impl Guessing {
    /// The reader stores its guess in `guess`, which stays empty if the text is UTF-8.
    pub fn new(bytes: Bytes, guess: Rc<OnceCell<Guess>>) -> Self {
        Self {
            bytes: BufReader::new(bytes),
            is_decided: false,
            guess,
        }
    }

    fn decide_encoding(&mut self) -> io::Result<()> {
        let rest = std::mem::replace(&mut self.bytes, BufReader::new(Box::new(io::empty())));
        let (sample, mut rest) = peek(rest, SAMPLE_BYTES)?;
        if let Some(guess) = guess(&sample) {
            let mut decoder = DecodeReaderBytesBuilder::new();
            rest = Box::new(decoder.encoding(Some(guess.encoding)).build(rest));
            self.guess.get_or_init(|| guess);
        }
        self.bytes = BufReader::new(rest);
        self.is_decided = true;
        Ok(())
    }
}

impl Read for Guessing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.is_decided && !self.bytes.fill_buf()?.is_ascii() {
            self.decide_encoding()?;
        }
        self.bytes.read(buffer)
    }
}

/// Returns `None` if the sample is UTF-8, even with a few invalid bytes. Those bytes are reported
/// later, with the number of their line.
fn guess(sample: &[u8]) -> Option<Guess> {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in sample.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid {
        return None;
    }
    let encoding = if may_be_western(sample) {
        WINDOWS_1252
    } else {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(sample, sample.len() < SAMPLE_BYTES);
        detector.guess(None, Utf8Detection::Deny)
    };
    let (text, _) = encoding.decode_without_bom_handling(sample);
    let mut words = text.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric());
    let example = words.find(|word| !word.is_ascii()).unwrap_or_default();
    Some(Guess {
        encoding,
        example: example.chars().take(40).collect(),
    })
}

/// True if the sample should be read as Windows-1252 without asking the detector. That is so if it
/// has only a few distinct non-ASCII bytes, such as `£` or `ø`, and no two of them are adjacent.
/// Such a sample gives the detector too little to go on, and Windows-1252 is the likeliest code
/// page. The result is false if that code page would put a symbol, such as `³`, inside a word.
fn may_be_western(sample: &[u8]) -> bool {
    const FEW_KINDS: usize = 3;
    let kinds: HashSet<&u8> = sample.iter().filter(|byte| !byte.is_ascii()).collect();
    let are_isolated = sample
        .windows(2)
        .all(|pair| pair[0].is_ascii() || pair[1].is_ascii());
    let breaks_word = |three: &[u8]| {
        (0xa1..0xc0).contains(&three[1])
            && three[0].is_ascii_alphabetic()
            && three[2].is_ascii_alphabetic()
    };
    kinds.len() <= FEW_KINDS && are_isolated && !sample.windows(3).any(breaks_word)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use encoding_rs::{SHIFT_JIS, UTF_8, WINDOWS_1250, WINDOWS_1251};

    use super::*;

    #[test]
    fn a_code_page_is_found_however_late_it_shows() {
        for (encoding, words) in [
            (UTF_8, "Zürich,東京"),
            (WINDOWS_1252, "Zürich,café,São Paulo"),
            (WINDOWS_1252, "£0.50,5 µg,Tromsø"),
            (WINDOWS_1250, "Białystok,Wrocław"),
            (WINDOWS_1251, "Москва,Санкт-Петербург,зелёный чай"),
            (SHIFT_JIS, "東京,大阪,おいしいお茶"),
        ] {
            let text = format!("{}{words}\n", "1,2\n".repeat(30_000));
            let bytes = Cursor::new(encoding.encode(&text).0.into_owned());
            let guess = Rc::new(OnceCell::new());
            let read = io::read_to_string(Guessing::new(Box::new(bytes), Rc::clone(&guess)));
            assert!(read.unwrap() == text, "{words}");
            assert_eq!(guess.get().map_or(UTF_8, |guess| guess.encoding), encoding);
        }
    }
}
