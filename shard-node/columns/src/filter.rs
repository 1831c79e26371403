//! Finds the documents whose codes meet a condition.

use std::ops::{Range, RangeInclusive};

use multiversion::multiversion;

use crate::codes::{Code, match_width};
use crate::column::Column;
use crate::doc_set::{DocSet, WORD_BITS};
use crate::zones::ZONE_ROWS;

const ZONE_WORDS: usize = ZONE_ROWS / WORD_BITS;

/// Looking up the rows of one document costs about as much as comparing this many rows with vector
/// instructions.
const ROWS_FOR_A_LOOKUP: u64 = 16;

impl Column {
    /// Returns the documents of `within` that have at least one value.
    pub fn docs_with_any(&self, within: &DocSet) -> DocSet {
        if self.docs_with_values() == self.max_doc() {
            return within.clone();
        }
        self.index.select(within, |rows| !rows.is_empty())
    }

    /// Returns the documents of `within` that have a code in the range.
    pub fn docs_in_range(&self, codes: RangeInclusive<u64>, within: &DocSet) -> DocSet {
        debug_assert_eq!(within.max_doc(), self.max_doc());
        let (low, high) = (*codes.start(), self.max_code().min(*codes.end()));
        if low > high {
            return DocSet::empty(within.max_doc());
        }
        if low == 0 && high == self.max_code() {
            return self.docs_with_any(within);
        }
        if self.is_full() {
            return self.rows_in_range(low, high, within.clone());
        }
        if !self.is_multi_valued() || within.count() * ROWS_FOR_A_LOOKUP < self.row_count() as u64 {
            return self.docs_where(within, |code| code.wrapping_sub(low) <= high - low);
        }
        let matching = self.rows_in_range(low, high, DocSet::full(self.index.row_count));
        self.index.select(within, |mut rows| {
            rows.any(|row| matching.contains(row as u32))
        })
    }

    /// Returns the documents of `within` that have a code for which `accepts` returns true.
    pub fn docs_where(&self, within: &DocSet, accepts: impl Fn(u64) -> bool) -> DocSet {
        match_width!(
            self.codes(),
            codes => self.index.select(within, |rows| {
                codes[rows].iter().any(|code| accepts(code.widen()))
            }),
            Constant => if self.row_count() > 0 && accepts(0) {
                self.docs_with_any(within)
            } else {
                DocSet::empty(within.max_doc())
            },
        )
    }

    /// Returns a lower and an upper bound for the codes of `rows`. The bounds are the extremes of
    /// the zones (blocks of 1,024 rows) that `rows` overlaps, so they need not be tight.
    pub fn code_bounds(&self, rows: Range<usize>) -> [u64; 2] {
        let zones = self
            .zones
            .as_slice()
            .get(rows.start / ZONE_ROWS..rows.end.div_ceil(ZONE_ROWS));
        let widen = |[least, most]: [u64; 2], [min, max]: [u64; 2]| [least.min(min), most.max(max)];
        zones
            .and_then(|zones| zones.iter().copied().reduce(widen))
            .unwrap_or([0, self.max_code()])
    }

    /// Removes from `rows` every row whose code is outside `low..=high`. The range must contain
    /// some of the column's codes, but not all of them.
    fn rows_in_range(&self, low: u64, high: u64, mut rows: DocSet) -> DocSet {
        match_width!(
            self.codes(),
            codes => keep_in_range(codes, self.zones.as_slice(), low, high, rows.words_mut()),
            Constant => {},
        );
        rows
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
fn keep_in_range<C: Code>(codes: &[C], zones: &[[u64; 2]], low: u64, high: u64, words: &mut [u64]) {
    let blocks = codes.chunks(ZONE_ROWS).zip(words.chunks_mut(ZONE_WORDS));
    for ((codes, words), &[min, max]) in blocks.zip(zones) {
        if max < low || high < min {
            words.fill(0);
        } else if min < low || high < max {
            keep_in_zone(codes, C::truncate(low), C::truncate(high - low), words);
        }
    }
}

#[inline(always)]
fn keep_in_zone<C: Code>(codes: &[C], low: C, span: C, words: &mut [u64]) {
    let (full_words, rest) = codes.as_chunks::<WORD_BITS>();
    for (word, codes) in words.iter_mut().zip(full_words) {
        if *word != 0 {
            *word &= range_mask(codes, low, span);
        }
    }
    if let Some(word) = words.get_mut(full_words.len()) {
        *word &= range_mask(rest, low, span);
    }
}

/// Returns one bit for each of up to 64 codes. A bit is set if its code is in `low..=low + span`.
/// Picks the best instruction set at run time.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
#[inline]
pub fn mask_of_range(codes: &[u32], low: u32, span: u32) -> u64 {
    match codes.as_array::<WORD_BITS>() {
        Some(full_words) => range_mask(full_words, low, span),
        None => range_mask(codes, low, span),
    }
}

/// Does the work of [`mask_of_range`]. It is inlined into its callers, and so uses the instruction
/// set that they were compiled for.
#[inline(always)]
fn range_mask<C: Code>(codes: &[C], low: C, span: C) -> u64 {
    /// Multiplying a word by this constant collects the lowest bit of each of its eight bytes in
    /// the top byte.
    const GATHER_BITS: u64 = 0x0102_0408_1020_4080;

    let mut flags = [0u8; WORD_BITS];
    for (flag, code) in flags.iter_mut().zip(codes) {
        *flag = u8::from(code.wrapping_sub(low) <= span);
    }
    let mut mask = 0;
    for (index, &eight) in flags.as_chunks().0.iter().enumerate() {
        mask |= (u64::from_le_bytes(eight).wrapping_mul(GATHER_BITS) >> 56) << (8 * index);
    }
    mask
}
