//! The sorted distinct terms of a column of bytes.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use reckon_base::Result;
use reckon_base::abbreviated_key::AbbreviatedKey;

use crate::array::Array;
use crate::codes::{Code, PackedCodes, match_width};
use crate::encoding::{Decoder, Encoder, check};

/// The distinct terms of a column in byte order. A term's position in this order is its ordinal.
pub struct Dictionary {
    bytes: Array<u8>,
    /// The offset in `bytes` at which each term starts, followed by the end of the last term.
    offsets: PackedCodes,
    len: u32,
}

impl Dictionary {
    #[inline]
    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn term(&self, ordinal: u32) -> &[u8] {
        let index = ordinal as usize;
        match_width!(
            self.offsets.view(),
            offsets => {
                let (start, end) = (offsets[index].widen(), offsets[index + 1].widen());
                &self.bytes[start as usize..end as usize]
            },
            Constant => &[],
        )
    }

    /// Returns `Ok` with the term's ordinal. If the term is absent, returns `Err` with the ordinal
    /// of the first greater term.
    pub fn find(&self, term: &[u8]) -> Result<u32, u32> {
        find_term(self.len, |ordinal| self.term(ordinal), term)
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.bytes.heap_bytes() + self.offsets.heap_bytes()
    }

    pub(crate) fn encode(&self, encoder: &mut Encoder) -> Result<()> {
        encoder.words(&[self.len.into()])?;
        encoder.array(&self.bytes)?;
        self.offsets.encode(encoder)
    }

    pub(crate) fn decode(decoder: &mut Decoder) -> Result<Self> {
        let len: u32 = decoder.count()?;
        let bytes = decoder.array()?;
        let end = bytes.len() as u64;
        let offsets = PackedCodes::decode(decoder, len as usize + 1, end)?;
        let view = offsets.view();
        let ascend = match_width!(view, offsets => offsets.is_sorted(), Constant => len <= 1);
        let cover_the_bytes = view.get(0) == 0 && view.get(len as usize) == end;
        check(
            ascend && cover_the_bytes,
            "a dictionary's offsets do not fit its terms",
        )?;
        let dictionary = Self {
            bytes,
            offsets,
            len,
        };
        let terms = (0..len).map(|ordinal| AbbreviatedKey::new(dictionary.term(ordinal)));
        check(
            terms.is_sorted_by(|a, b| a < b),
            "a dictionary's terms are out of order",
        )?;
        Ok(dictionary)
    }
}

/// Runs a binary search over the `len` sorted terms that `term_at` returns.
pub(crate) fn find_term<'a>(
    len: u32,
    term_at: impl Fn(u32) -> &'a [u8],
    term: &[u8],
) -> Result<u32, u32> {
    let (mut low, mut high) = (0, len);
    let term = AbbreviatedKey::new(term);
    while low < high {
        let middle = low.midpoint(high);
        match AbbreviatedKey::new(term_at(middle)).cmp(&term) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return Ok(middle),
            Ordering::Greater => high = middle,
        }
    }
    Err(low)
}

/// Stores terms one after another in a single allocation, and numbers them in insertion order.
pub(crate) struct TermArena {
    bytes: Vec<u8>,
    offsets: Vec<usize>,
}

impl TermArena {
    pub fn new() -> Self {
        Self {
            bytes: Vec::new(),
            offsets: vec![0],
        }
    }

    pub fn len(&self) -> u32 {
        (self.offsets.len() - 1) as u32
    }

    /// Appends a term, and returns its number.
    #[inline]
    pub fn push(&mut self, term: &[u8]) -> u32 {
        self.bytes.extend_from_slice(term);
        self.offsets.push(self.bytes.len());
        self.len() - 1
    }

    #[inline]
    pub fn term(&self, number: u32) -> &[u8] {
        let index = number as usize;
        &self.bytes[self.offsets[index]..self.offsets[index + 1]]
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.offsets.truncate(1);
    }

    pub fn heap_bytes(&self) -> usize {
        self.bytes.capacity() + self.offsets.capacity() * size_of::<usize>()
    }

    /// Converts the arena to a dictionary. The terms must have been pushed in strictly ascending
    /// order.
    pub fn into_dictionary(self) -> Dictionary {
        let offsets = self.offsets.iter().map(|&offset| offset as u64);
        Dictionary {
            len: self.len(),
            offsets: PackedCodes::pack(offsets, self.bytes.len() as u64),
            bytes: self.bytes.into(),
        }
    }
}

/// A term, with the segment that contains it and its ordinal in that segment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry<'a> {
    pub key: AbbreviatedKey<'a>,
    pub segment: usize,
    pub ordinal: u32,
}

/// Returns the entries of all the segments' dictionaries, sorted by term.
pub(crate) fn merged_entries<'a>(
    dictionaries: &[Option<&'a Dictionary>],
) -> impl Iterator<Item = Entry<'a>> {
    let entry_at = |segment: usize, ordinal: u32| {
        let dictionary = dictionaries[segment].filter(|terms| ordinal < terms.len())?;
        let key = AbbreviatedKey::new(dictionary.term(ordinal));
        Some(Reverse(Entry {
            key,
            segment,
            ordinal,
        }))
    };
    let firsts = (0..dictionaries.len()).filter_map(|segment| entry_at(segment, 0));
    let mut heap: BinaryHeap<_> = firsts.collect();
    std::iter::from_fn(move || {
        let mut least = heap.peek_mut()?;
        let Reverse(entry) = *least;
        match entry_at(entry.segment, entry.ordinal + 1) {
            Some(next) => *least = next,
            None => _ = PeekMut::pop(least),
        }
        Some(entry)
    })
}
