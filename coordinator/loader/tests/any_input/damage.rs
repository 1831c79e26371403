//! Generates damaged copies of valid inputs, and runs a property on them with a fixed seed.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Text that has a meaning in some format, and so leads a parser into its rarer branches.
const SYNTAX: &[&str] = &[
    "\"",
    "\"\"",
    ",",
    ";",
    "\t",
    "|",
    "\n",
    "\r",
    " ",
    ".",
    "-",
    "/",
    ":",
    "\\",
    "{",
    "}",
    "[",
    "]",
    "(",
    ")",
    "=",
    "0",
    "99",
    "e999",
    "9223372036854775808",
    "NaN",
    "_id",
    "€",
    "\u{a0}",
    "\u{feff}",
    "\0",
    "```",
    "sep=",
];

/// Generates one of `examples` with up to four small edits, or sometimes arbitrary bytes.
pub fn damaged(examples: &[impl AsRef<[u8]>]) -> BoxedStrategy<Vec<u8>> {
    let examples: Vec<Vec<u8>> = examples.iter().map(|bytes| bytes.as_ref().into()).collect();
    let edits = vec((any::<Index>(), edit()), 0..=4);
    let edited = (select(examples), edits).prop_map(|(mut bytes, edits)| {
        for (position, edit) in edits {
            let tail = bytes.split_off(position.index(bytes.len() + 1));
            bytes.extend(edit.apply(&tail));
        }
        bytes
    });
    prop_oneof![9 => edited, 1 => vec(any::<u8>(), 0..64)].boxed()
}

#[derive(Clone, Debug)]
enum Edit {
    /// Changes one byte. The offsets in a binary format stay valid.
    Overwrite(u8),
    Insert(&'static str),
    Delete(usize),
    Repeat {
        length: usize,
        times: usize,
    },
    Truncate,
}

fn edit() -> impl Strategy<Value = Edit> {
    prop_oneof![
        6 => any::<u8>().prop_map(Edit::Overwrite),
        4 => select(SYNTAX).prop_map(Edit::Insert),
        2 => (1..8_usize).prop_map(Edit::Delete),
        1 => (1..8_usize, 1..200_usize).prop_map(|(length, times)| Edit::Repeat { length, times }),
        1 => Just(Edit::Truncate),
    ]
}

impl Edit {
    /// Returns `bytes` with the edit made at their start.
    fn apply(&self, bytes: &[u8]) -> Vec<u8> {
        let split = |length: usize| bytes.split_at(length.min(bytes.len()));
        match *self {
            Self::Overwrite(byte) => [&[byte][..], split(1).1].concat(),
            Self::Insert(text) => [text.as_bytes(), bytes].concat(),
            Self::Delete(length) => split(length).1.to_vec(),
            Self::Repeat { length, times } => [&split(length).0.repeat(times)[..], bytes].concat(),
            Self::Truncate => Vec::new(),
        }
    }
}

/// Runs `property` on the same 256 inputs every time. Set `PROPTEST_CASES` to try more.
pub fn for_all<S: Strategy>(inputs: S, property: impl Fn(S::Value)) {
    let mut runner = TestRunner::new(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    });
    let outcome = runner.run(&inputs, |input| {
        property(input);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
