//! Maps each document of a column to the rows that hold its values.

use std::ops::Range;

use reckon_base::Result;

use crate::array::Array;
use crate::doc_set::{DocId, DocSet, WORD_BITS, set_bits};
use crate::encoding::{Decoder, Encoder, check, corrupt};

/// A column gets the sparse layout if at most 1 in `SPARSE_RATIO` documents has a value.
const SPARSE_RATIO: usize = 8;

const FULL: u64 = 0;
const DENSE: u64 = 1;
const SPARSE: u64 = 2;

pub(crate) struct RowIndex {
    layout: Layout,
    pub max_doc: u32,
    pub row_count: u32,
    pub docs_with_values: u32,
}

/// The three layouts of a row index. In the two layouts that have `offsets`, each entry is the
/// first row of a document, and one extra entry at the end is the total number of rows.
enum Layout {
    /// Every document has exactly one value, so its row number equals its id.
    Full,
    /// `offsets` has an entry for every document of the segment.
    Dense { offsets: Array<u32> },
    /// `docs` lists the documents that have values, and `offsets` has entries only for those.
    Sparse {
        docs: Array<DocId>,
        offsets: Array<u32>,
    },
}

impl RowIndex {
    /// Builds the index from the document of each row. `row_docs` must be in ascending order.
    pub fn new(row_docs: &[DocId], max_doc: u32) -> Self {
        debug_assert!(row_docs.is_sorted() && row_docs.last().is_none_or(|&last| last < max_doc));
        let docs_with_values = row_docs.chunk_by(DocId::eq).count();
        let layout = if docs_with_values == row_docs.len() && docs_with_values == max_doc as usize {
            Layout::Full
        } else if docs_with_values <= max_doc as usize / SPARSE_RATIO {
            let runs = row_docs.chunk_by(DocId::eq);
            Layout::Sparse {
                docs: runs.clone().map(|run| run[0]).collect(),
                offsets: offsets_of(runs.map(|run| run.len() as u32)),
            }
        } else {
            let mut counts = vec![0; max_doc as usize];
            for &doc in row_docs {
                counts[doc as usize] += 1;
            }
            Layout::Dense {
                offsets: offsets_of(counts.into_iter()),
            }
        };
        Self {
            layout,
            max_doc,
            row_count: row_docs.len() as u32,
            docs_with_values: docs_with_values as u32,
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        matches!(self.layout, Layout::Full)
    }

    #[inline]
    pub fn is_multi_valued(&self) -> bool {
        self.row_count > self.docs_with_values
    }

    #[inline]
    pub fn rows(&self, doc: DocId) -> Range<usize> {
        match &self.layout {
            Layout::Full => doc as usize..doc as usize + 1,
            Layout::Dense { offsets } => rows_at(offsets, doc as usize),
            Layout::Sparse { docs, offsets } => match docs.binary_search(&doc) {
                Ok(slot) => rows_at(offsets, slot),
                Err(_) => 0..0,
            },
        }
    }

    /// Calls `visit` with each document and its number of rows, in order. Documents without rows
    /// may be skipped.
    #[inline]
    pub fn for_each_length(&self, mut visit: impl FnMut(DocId, u32)) {
        match &self.layout {
            Layout::Full => (0..self.max_doc).for_each(|doc| visit(doc, 1)),
            Layout::Dense { offsets } => {
                for (doc, pair) in (0..).zip(offsets.windows(2)) {
                    visit(doc, pair[1] - pair[0]);
                }
            }
            Layout::Sparse { docs, offsets } => {
                for (&doc, pair) in docs.iter().zip(offsets.windows(2)) {
                    visit(doc, pair[1] - pair[0]);
                }
            }
        }
    }

    pub fn expand(&self, docs: &[DocId], rows: &mut Vec<u32>, positions: &mut Vec<u32>) {
        // The dense layout overwrites every entry of the buffers. Clearing them first would only
        // make `resize` fill them with zeros again.
        if !matches!(self.layout, Layout::Dense { .. }) {
            rows.clear();
            positions.clear();
        }
        match &self.layout {
            Layout::Full => {
                rows.extend_from_slice(docs);
                positions.extend(0..docs.len() as u32);
            }
            Layout::Dense { offsets } if !self.is_multi_valued() => {
                expand_optional(offsets, docs, rows, positions);
            }
            Layout::Dense { offsets } => expand_several(offsets, docs, rows, positions),
            Layout::Sparse {
                docs: listed,
                offsets,
            } => {
                expand_sparse(listed, offsets, docs, rows, positions);
            }
        }
    }

    /// Calls `visit` with each document of `within` that has values, and with its rows, in order.
    #[inline]
    pub fn for_each(&self, within: &DocSet, mut visit: impl FnMut(DocId, Range<usize>)) {
        match &self.layout {
            Layout::Full => {
                within
                    .iter()
                    .for_each(|doc| visit(doc, doc as usize..doc as usize + 1));
            }
            Layout::Dense { offsets } => {
                let offsets = &**offsets;
                let all = within
                    .iter()
                    .map(|doc| (doc, rows_at(offsets, doc as usize)));
                all.filter(|(_, rows)| !rows.is_empty())
                    .for_each(|(doc, rows)| visit(doc, rows));
            }
            Layout::Sparse { docs, offsets } => {
                for (slot, &doc) in docs.iter().enumerate() {
                    if within.contains(doc) {
                        visit(doc, rows_at(offsets, slot));
                    }
                }
            }
        }
    }

    /// Returns the documents of `within` for whose rows `accepts` returns true. `accepts` must
    /// return false for an empty range.
    #[inline]
    pub fn select(&self, within: &DocSet, accepts: impl Fn(Range<usize>) -> bool) -> DocSet {
        debug_assert_eq!(within.max_doc(), self.max_doc);
        match &self.layout {
            Layout::Full => select_docs(within, |doc| accepts(doc..doc + 1)),
            Layout::Dense { offsets } => {
                let offsets = &**offsets;
                select_docs(within, |doc| accepts(rows_at(offsets, doc)))
            }
            Layout::Sparse { .. } => {
                let mut selected = DocSet::empty(self.max_doc);
                self.for_each(within, |doc, rows| {
                    if accepts(rows) {
                        selected.insert(doc);
                    }
                });
                selected
            }
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match &self.layout {
            Layout::Full => 0,
            Layout::Dense { offsets } => offsets.heap_bytes(),
            Layout::Sparse { docs, offsets } => docs.heap_bytes() + offsets.heap_bytes(),
        }
    }

    pub fn encode(&self, encoder: &mut Encoder) -> Result<()> {
        encoder.words(&[self.max_doc.into(), self.row_count.into()])?;
        match &self.layout {
            Layout::Full => encoder.words(&[FULL]),
            Layout::Dense { offsets } => {
                encoder.words(&[DENSE])?;
                encoder.array(offsets)
            }
            Layout::Sparse { docs, offsets } => {
                encoder.words(&[SPARSE])?;
                encoder.array(docs)?;
                encoder.array(offsets)
            }
        }
    }

    pub fn decode(decoder: &mut Decoder) -> Result<Self> {
        let max_doc: u32 = decoder.count()?;
        let row_count: u32 = decoder.count()?;
        let (layout, docs_with_values) = match decoder.word()? {
            FULL => {
                check(
                    row_count == max_doc,
                    "a full column lacks a row for each document",
                )?;
                (Layout::Full, max_doc)
            }
            DENSE => {
                let offsets = decoder.array()?;
                let occupied = check_offsets(&offsets, max_doc as usize, row_count)?;
                (Layout::Dense { offsets }, occupied)
            }
            SPARSE => {
                let (docs, offsets) = (decoder.array::<DocId>()?, decoder.array()?);
                let ascend = docs.is_sorted_by(|a, b| a < b);
                let exist = docs.last().is_none_or(|&last| last < max_doc);
                check(
                    ascend && exist,
                    "a sparse column lists impossible documents",
                )?;
                let occupied = check_offsets(&offsets, docs.len(), row_count)?;
                (Layout::Sparse { docs, offsets }, occupied)
            }
            _ => return Err(corrupt("a row index has an unknown layout")),
        };
        Ok(Self {
            layout,
            max_doc,
            row_count,
            docs_with_values,
        })
    }
}

fn offsets_of(counts: impl Iterator<Item = u32>) -> Array<u32> {
    let mut total = 0;
    let ends = counts.map(|count| {
        total += count;
        total
    });
    std::iter::once(0).chain(ends).collect()
}

/// Checks that `offsets` divides `row_count` rows among `slots` documents. Returns the number of
/// documents that have at least one row.
fn check_offsets(offsets: &[u32], slots: usize, row_count: u32) -> Result<u32> {
    let cover_the_rows =
        offsets.len() == slots + 1 && offsets[0] == 0 && offsets[slots] == row_count;
    check(
        cover_the_rows && offsets.is_sorted(),
        "a column's offsets do not fit its rows",
    )?;
    Ok(offsets.windows(2).filter(|pair| pair[0] < pair[1]).count() as u32)
}

#[inline(always)]
fn rows_at(offsets: &[u32], slot: usize) -> Range<usize> {
    offsets[slot] as usize..offsets[slot + 1] as usize
}

#[inline(always)]
fn append(range: Range<usize>, position: usize, rows: &mut Vec<u32>, positions: &mut Vec<u32>) {
    for row in range {
        rows.push(row as u32);
        positions.push(position as u32);
    }
}

/// Does the work of `Column::expand` (listing the rows of `docs`) if each document has at most one
/// row. The loop avoids a branch by always writing an entry, and advancing past it only if the
/// document has a row.
fn expand_optional(offsets: &[u32], docs: &[DocId], rows: &mut Vec<u32>, positions: &mut Vec<u32>) {
    rows.resize(docs.len(), 0);
    positions.resize(docs.len(), 0);
    let (row_slots, position_slots) = (rows.as_mut_slice(), positions.as_mut_slice());
    let mut length = 0;
    for (position, &doc) in docs.iter().enumerate() {
        let Range { start, end } = rows_at(offsets, doc as usize);
        row_slots[length] = start as u32;
        position_slots[length] = position as u32;
        length += end - start;
    }
    rows.truncate(length);
    positions.truncate(length);
}

/// Does the work of `Column::expand` (listing the rows of `docs`) for a multi-valued column. The
/// loop writes entries in groups of four, and the next document overwrites those that were not
/// needed. The loop therefore takes the same branches for every document with up to four values.
fn expand_several(offsets: &[u32], docs: &[DocId], rows: &mut Vec<u32>, positions: &mut Vec<u32>) {
    const AT_ONCE: usize = 4;
    let count = |doc: &DocId| (offsets[*doc as usize + 1] - offsets[*doc as usize]) as usize;
    let total: usize = docs.iter().map(count).sum();
    rows.resize(total + AT_ONCE, 0);
    positions.resize(total + AT_ONCE, 0);
    let (row_slots, position_slots) = (rows.as_mut_slice(), positions.as_mut_slice());
    let mut length = 0;
    for (position, &doc) in docs.iter().enumerate() {
        let own = rows_at(offsets, doc as usize);
        let mut written = 0;
        loop {
            let (slots, first) = (
                length + written..length + written + AT_ONCE,
                (own.start + written) as u32,
            );
            row_slots[slots.clone()]
                .copy_from_slice(&[0, 1, 2, 3].map(|step| first.wrapping_add(step)));
            position_slots[slots].copy_from_slice(&[position as u32; AT_ONCE]);
            written += AT_ONCE;
            if written >= own.len() {
                break;
            }
        }
        length += own.len();
    }
    rows.truncate(total);
    positions.truncate(total);
}

/// Does the work of `Column::expand` (listing the rows of `docs`) for the sparse layout. It
/// intersects `docs` with `listed`, the documents that have values. Each step skips ahead in
/// whichever list is behind.
fn expand_sparse(
    listed: &[DocId],
    offsets: &[u32],
    docs: &[DocId],
    rows: &mut Vec<u32>,
    positions: &mut Vec<u32>,
) {
    let (mut slot, mut position) = (0, 0);
    while let (Some(&listed_doc), Some(&doc)) = (listed.get(slot), docs.get(position)) {
        if listed_doc < doc {
            slot += count_below(&listed[slot..], doc);
        } else if doc < listed_doc {
            position += count_below(&docs[position..], listed_doc);
        } else {
            append(rows_at(offsets, slot), position, rows, positions);
            position += 1;
        }
    }
}

/// Counts the documents below `limit`. The search doubles its reach from the front of the list and
/// then bisects, so its cost depends on the result and not on the length of the list.
#[inline]
fn count_below(sorted: &[DocId], limit: DocId) -> usize {
    let mut reach = 1;
    while sorted.get(reach).is_some_and(|&doc| doc < limit) {
        reach *= 2;
    }
    let start = reach / 2;
    start + sorted[start..reach.min(sorted.len())].partition_point(|&doc| doc < limit)
}

#[inline(always)]
fn select_docs(within: &DocSet, accepts: impl Fn(usize) -> bool) -> DocSet {
    let mut selected = within.clone();
    for (index, word) in selected.words_mut().iter_mut().enumerate() {
        let mut kept = 0;
        for bit in set_bits(*word) {
            kept |= u64::from(accepts(index * WORD_BITS + bit as usize)) << bit;
        }
        *word = kept;
    }
    selected
}
