//! A set of one segment's documents, one bit each.

use std::ops::Range;

use multiversion::multiversion;

/// A document's number within its segment.
pub type DocId = u32;

/// The number of documents that one word of a [`DocSet`] covers.
pub const WORD_BITS: usize = 64;

/// A bit set over `0..max_doc`. The last word's bits beyond `max_doc` are always clear.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DocSet {
    words: Vec<u64>,
    max_doc: u32,
}

impl DocSet {
    pub fn empty(max_doc: u32) -> Self {
        let words = vec![0; (max_doc as usize).div_ceil(WORD_BITS)];
        Self { words, max_doc }
    }

    pub fn full(max_doc: u32) -> Self {
        let (full_words, rest) = locate(max_doc);
        let mut words = vec![u64::MAX; (max_doc as usize).div_ceil(WORD_BITS)];
        if let Some(partial) = words.get_mut(full_words) {
            *partial = rest - 1;
        }
        Self { words, max_doc }
    }

    #[inline]
    pub fn max_doc(&self) -> u32 {
        self.max_doc
    }

    #[inline]
    pub fn insert(&mut self, doc: DocId) {
        debug_assert!(doc < self.max_doc);
        let (word, bit) = locate(doc);
        self.words[word] |= bit;
    }

    #[inline]
    pub fn remove(&mut self, doc: DocId) {
        let (word, bit) = locate(doc);
        self.words[word] &= !bit;
    }

    #[inline]
    pub fn contains(&self, doc: DocId) -> bool {
        let (word, bit) = locate(doc);
        self.words.get(word).is_some_and(|word| word & bit != 0)
    }

    pub fn count(&self) -> u64 {
        count_bits(&self.words)
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub fn intersect(&mut self, other: &Self) {
        self.combine(other, |ours, theirs| ours & theirs);
    }

    pub fn union(&mut self, other: &Self) {
        self.combine(other, |ours, theirs| ours | theirs);
    }

    pub fn subtract(&mut self, other: &Self) {
        self.combine(other, |ours, theirs| ours & !theirs);
    }

    fn combine(&mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) {
        debug_assert_eq!(self.max_doc, other.max_doc);
        for (ours, &theirs) in self.words.iter_mut().zip(&other.words) {
            *ours = operation(*ours, theirs);
        }
    }

    /// Returns the documents in ascending order. [`DocSet::fill`] is faster for large sets.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = DocId> + '_ {
        let words = self.words.iter().enumerate();
        words.flat_map(|(index, &word)| set_bits(word).map(move |bit| first_doc(index) + bit))
    }

    /// Returns the words of the bit set. Document `d` is bit `d % 64` of word `d / 64`.
    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// Returns the words for editing. The caller must not set any bit at or beyond `max_doc`.
    #[inline]
    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    /// Returns the first document of the set that is greater than or equal to `doc`.
    #[inline]
    pub fn next_from(&self, doc: DocId) -> Option<DocId> {
        let (mut index, bit) = locate(doc);
        let mut word = self.words.get(index)? & !(bit - 1);
        while word == 0 {
            index += 1;
            word = *self.words.get(index)?;
        }
        Some(first_doc(index) + word.trailing_zeros())
    }

    /// Returns the last document of the set that is less than `doc`.
    #[inline]
    pub fn previous_before(&self, doc: DocId) -> Option<DocId> {
        let (mut index, bit) = locate(doc.min(self.max_doc).checked_sub(1)?);
        let mut word = self.words[index] & (bit | (bit - 1));
        while word == 0 {
            index = index.checked_sub(1)?;
            word = self.words[index];
        }
        Some(first_doc(index) + word.ilog2())
    }

    /// Appends the documents in a range of the set's 64-bit words to `out`. For example, the range
    /// `1..3` covers the documents 64 to 191. Words past the end count as empty.
    pub fn fill(&self, words: Range<usize>, out: &mut Vec<DocId>) {
        let end = words.end.min(self.words.len());
        for start in (words.start..end).step_by(WORDS_AT_ONCE) {
            decode_words(
                &self.words[start..end.min(start + WORDS_AT_ONCE)],
                start,
                out,
            );
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.words.capacity() * size_of::<u64>()
    }
}

/// Returns the positions of a word's set bits, lowest first.
#[inline]
pub fn set_bits(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        bit
    })
}

/// Returns the index of the word that covers `doc`, and a mask with the bit of `doc`.
#[inline]
fn locate(doc: DocId) -> (usize, u64) {
    (doc as usize / WORD_BITS, 1 << (doc as usize % WORD_BITS))
}

#[inline]
fn first_doc(word: usize) -> DocId {
    (word * WORD_BITS) as DocId
}

#[multiversion(targets("x86_64+avx512vpopcntdq+avx512vl+popcnt", "x86_64+avx2+popcnt"))]
fn count_bits(words: &[u64]) -> u64 {
    let mut count = 0;
    for word in words {
        count += u64::from(word.count_ones());
    }
    count
}

/// [`DocSet::fill`] picks a decoding method separately for each group of this many words, because
/// matching documents often cluster in one part of a segment.
const WORDS_AT_ONCE: usize = 128;

/// A word with at most this many set bits is decoded bit by bit. A fuller word is decoded byte by
/// byte.
const SPARSE_WORD: usize = 8;
/// This lower limit is used instead of [`SPARSE_WORD`] for a group of words that have at most one
/// set bit each on average.
const RARE_WORD: usize = 3;

/// The positions of the set bits of each possible byte, padded with zeros.
static BYTE_POSITIONS: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < table.len() {
        let (mut rest, mut slot) = (byte, 0);
        while rest != 0 {
            table[byte][slot] = rest.trailing_zeros();
            rest &= rest - 1;
            slot += 1;
        }
        byte += 1;
    }
    table
};

/// Appends the documents of `words` to `out`.
///
/// To avoid a branch for each bit, the loop writes entries in groups of a fixed size, even if a
/// word has fewer documents than that. The next word's documents overwrite the surplus entries.
#[multiversion(targets("x86_64+avx2+bmi1+popcnt"))]
fn decode_words(words: &[u64], first_word: usize, out: &mut Vec<DocId>) {
    let length = out.len();
    let total = count_bits(words) as usize;
    if total == 0 {
        return;
    }
    out.resize(length + total + WORD_BITS, 0);
    match total <= words.len() {
        true => decode_each::<RARE_WORD>(words, first_word, &mut out[length..]),
        false => decode_each::<SPARSE_WORD>(words, first_word, &mut out[length..]),
    }
    out.truncate(length + total);
}

#[inline(always)]
fn decode_each<const FEW: usize>(words: &[u64], first_word: usize, out: &mut [DocId]) {
    let mut length = 0;
    for (index, &word) in words.iter().enumerate() {
        let base = first_doc(first_word + index);
        let slots = &mut out[length..length + WORD_BITS];
        let bits_set = word.count_ones() as usize;
        match bits_set {
            // Empty words take this arm too, because a separate test for them would be an
            // unpredictable branch.
            _ if bits_set <= FEW => decode_sparse::<FEW>(word, base, slots),
            WORD_BITS => decode_full(base, slots),
            _ => decode_dense(word, base, slots),
        }
        length += bits_set;
    }
}

#[inline(always)]
fn decode_sparse<const SLOTS: usize>(mut word: u64, base: DocId, slots: &mut [DocId]) {
    for slot in &mut slots[..SLOTS] {
        *slot = base.wrapping_add(word.trailing_zeros());
        word &= word.wrapping_sub(1);
    }
}

#[inline(always)]
fn decode_full(base: DocId, slots: &mut [DocId]) {
    for (bit, slot) in slots.iter_mut().enumerate() {
        *slot = base + bit as u32;
    }
}

#[inline(always)]
fn decode_dense(word: u64, base: DocId, slots: &mut [DocId]) {
    let mut length = 0;
    for (index, byte) in word.to_le_bytes().into_iter().enumerate() {
        let base = base + 8 * index as u32;
        let positions = BYTE_POSITIONS[usize::from(byte)];
        for (slot, position) in slots[length..length + 8].iter_mut().zip(positions) {
            *slot = base + position;
        }
        length += byte.count_ones() as usize;
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn random_set(rng: &mut Rng, max_doc: u32) -> (DocSet, Vec<DocId>) {
        let density = [0.0, 0.01, 0.12, 0.5, 0.99, 1.0][rng.usize(..6)];
        let docs: Vec<_> = (0..max_doc).filter(|_| rng.f64() < density).collect();
        let mut set = DocSet::full(max_doc);
        (0..max_doc).for_each(|doc| set.remove(doc));
        docs.iter().for_each(|&doc| set.insert(doc));
        (set, docs)
    }

    #[test]
    fn a_set_agrees_with_a_sorted_list_of_its_documents() {
        let mut rng = Rng::with_seed(1);
        for max_doc in [0, 1, 63, 64, 65, 128, 500].repeat(20) {
            let (set, docs) = random_set(&mut rng, max_doc);
            assert_eq!(set.iter().collect::<Vec<_>>(), docs);
            assert_eq!(set.count(), docs.len() as u64);
            assert_eq!(set.is_empty(), docs.is_empty());
            for doc in (0..max_doc + 70).chain([u32::MAX]) {
                let (before, from) = docs.split_at(docs.partition_point(|&other| other < doc));
                assert_eq!(set.contains(doc), from.first() == Some(&doc));
                assert_eq!(set.next_from(doc), from.first().copied());
                assert_eq!(set.previous_before(doc), before.last().copied());
            }
            let (mut filled, split) = (Vec::new(), rng.usize(..10));
            set.fill(0..split, &mut filled);
            set.fill(split..20, &mut filled);
            assert_eq!(filled, docs);
        }
    }

    #[test]
    fn sets_combine_document_by_document() {
        let mut rng = Rng::with_seed(2);
        for max_doc in [0, 64, 200].repeat(20) {
            let (left, _) = random_set(&mut rng, max_doc);
            let (right, _) = random_set(&mut rng, max_doc);
            let [mut both, mut either, mut only] = [left.clone(), left.clone(), left.clone()];
            both.intersect(&right);
            either.union(&right);
            only.subtract(&right);
            for doc in 0..max_doc {
                let (left, right) = (left.contains(doc), right.contains(doc));
                assert_eq!(both.contains(doc), left && right);
                assert_eq!(either.contains(doc), left || right);
                assert_eq!(only.contains(doc), left && !right);
            }
        }
    }
}
