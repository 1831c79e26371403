//! Guesses the encoding of text that turns out not to be UTF-8.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::input::{Bytes, peek};

const SAMPLE_BYTES: usize = 64 << 10;

pub struct Guess {
    pub encoding: &'static Encoding,
    /// The first word that depends on it.
    pub example: String,
}

/// Passes ASCII on, and settles the encoding where the first other byte comes.
pub struct Guessing {
    bytes: BufReader<Bytes>,
    is_settled: bool,
    guess: Rc<OnceCell<Guess>>,
}

impl Guessing {
    /// `guess` stays empty if the text is UTF-8.
    pub fn new(bytes: Bytes, guess: Rc<OnceCell<Guess>>) -> Self {
        Self {
            bytes: BufReader::new(bytes),
            is_settled: false,
            guess,
        }
    }

    fn settle(&mut self) -> io::Result<()> {
        let rest = std::mem::replace(&mut self.bytes, BufReader::new(Box::new(io::empty())));
        let (sample, mut rest) = peek(rest, SAMPLE_BYTES)?;
        if let Some(guess) = guess(&sample) {
            let mut decoder = DecodeReaderBytesBuilder::new();
            rest = Box::new(decoder.encoding(Some(guess.encoding)).build(rest));
            self.guess.get_or_init(|| guess);
        }
        self.bytes = BufReader::new(rest);
        self.is_settled = true;
        Ok(())
    }
}

impl Read for Guessing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.is_settled && !self.bytes.fill_buf()?.is_ascii() {
            self.settle()?;
        }
        self.bytes.read(buffer)
    }
}

/// `None` for UTF-8, even with a few stray bytes: those are reported where they stand.
fn guess(sample: &[u8]) -> Option<Guess> {
    let (mut sound, mut broken) = (0, 0);
    for chunk in sample.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    if sound >= broken {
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

/// A few lone bytes, such as `£` or `ø`, are too little for a detector. The commonest code page is
/// then likeliest, unless it would put a symbol inside a word.
fn may_be_western(sample: &[u8]) -> bool {
    const FEW_KINDS: usize = 3;
    let kinds: HashSet<&u8> = sample.iter().filter(|byte| !byte.is_ascii()).collect();
    let are_lone = sample
        .windows(2)
        .all(|pair| pair[0].is_ascii() || pair[1].is_ascii());
    let breaks_word = |three: &[u8]| {
        (0xa1..0xc0).contains(&three[1])
            && three[0].is_ascii_alphabetic()
            && three[2].is_ascii_alphabetic()
    };
    kinds.len() <= FEW_KINDS && are_lone && !sample.windows(3).any(breaks_word)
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
