//! Joins one field's columns from several segments into one.

use std::ops::Range;

use reckon_base::{Error, Result};
use reckon_values::value::{ValueKind, double_to_ordered};

use crate::column::{Column, Rows};
use crate::dictionary::{Dictionary, TermArena, merged_entries};
use crate::doc_set::{DocId, DocSet, WORD_BITS};
use crate::encoding::{check, corrupt};

/// One segment to merge: its column, if it has the field, and its live documents.
type Source<'a> = (Option<&'a Column>, &'a DocSet);

/// Concatenates the live documents of the segments in order, and drops the terms that only deleted
/// documents contain. If no segment has a column, the result is an empty column of longs.
pub fn merge(sources: &[Source]) -> Result<Column> {
    let kind = common_kind(sources)?;
    let max_doc = check_sizes(sources)?;
    let mut rows = Rows::default();
    let mut spans = Vec::with_capacity(sources.len());
    let mut first_doc = 0;
    for &(column, alive) in sources {
        let first_row = rows.keys.len();
        if let Some(column) = column {
            append_live_rows(column, alive, first_doc, &mut rows);
        }
        spans.push(first_row..rows.keys.len());
        first_doc += alive.count() as u32;
    }
    let terms = match kind {
        ValueKind::Bytes => merge_terms(sources, &spans, &mut rows.keys)?,
        ValueKind::Long | ValueKind::Double => TermArena::new(),
    };
    Ok(Column::pack(kind, &rows, terms, max_doc))
}

fn columns<'a>(sources: &[Source<'a>]) -> impl Iterator<Item = &'a Column> {
    sources.iter().filter_map(|&(column, _)| column)
}

/// Returns the kind of value that the columns share. Empty columns are ignored, unless every column
/// is empty.
fn common_kind(sources: &[Source]) -> Result<ValueKind> {
    let mut filled = columns(sources).filter(|column| column.row_count() > 0);
    let first = filled.next().or_else(|| columns(sources).next());
    let kind = first.map_or(ValueKind::Long, Column::kind);
    match filled.find(|column| column.kind() != kind) {
        None => Ok(kind),
        Some(other) => Err(Error::internal(format!(
            "cannot merge a {kind:?} column with a {:?} column",
            other.kind()
        ))),
    }
}

/// Checks that each column fits its segment and that the result fits one segment. Returns the
/// number of live documents.
fn check_sizes(sources: &[Source]) -> Result<u32> {
    for (column, alive) in sources {
        let fits = column.is_none_or(|column| column.max_doc() == alive.max_doc());
        check(
            fits,
            "a column and its segment differ in their number of documents",
        )?;
    }
    let docs: u64 = sources.iter().map(|(_, alive)| alive.count()).sum();
    let rows: u64 = columns(sources)
        .map(|column| column.row_count() as u64)
        .sum();
    if docs.max(rows) > u64::from(u32::MAX) {
        return Err(Error::internal(format!(
            "{docs} documents with {rows} values in one field are too many for one segment"
        )));
    }
    Ok(docs as u32)
}

/// Appends the values of the live documents to `rows`. Ordinals keep the segment's own numbering
/// until [`merge_terms`] rewrites them.
fn append_live_rows(column: &Column, alive: &DocSet, first_doc: DocId, rows: &mut Rows) {
    let (codes, scale) = (column.codes(), column.scale());
    let key_of = |code| match scale.kind() {
        ValueKind::Double => double_to_ordered(scale.double(code)),
        ValueKind::Long | ValueKind::Bytes => scale.long(code),
    };
    let new_doc = renumbering(alive, first_doc);
    rows.docs.reserve(column.row_count());
    rows.keys.reserve(column.row_count());
    column.index.for_each(alive, |doc, range| {
        let doc = new_doc(doc);
        for row in range {
            rows.push(doc, key_of(codes.get(row)));
        }
    });
}

/// Returns a function from a live document's old id to its id in the merged segment. The function
/// uses a table with only one entry for every 64 documents. Building that table is cheap, which
/// matters when few documents have the field.
fn renumbering(alive: &DocSet, first_doc: DocId) -> impl Fn(DocId) -> DocId {
    let mut next = first_doc;
    let mut word_starts = Vec::with_capacity(alive.words().len());
    for word in alive.words() {
        word_starts.push(next);
        next += word.count_ones();
    }
    move |doc| {
        let (word, bit) = (doc as usize / WORD_BITS, doc as usize % WORD_BITS);
        word_starts[word] + (alive.words()[word] & ((1 << bit) - 1)).count_ones()
    }
}

/// Merges the dictionaries, keeping only the terms that `keys` refers to, and rewrites `keys` to
/// the new ordinals. `spans` tells which part of `keys` came from each segment.
fn merge_terms(sources: &[Source], spans: &[Range<usize>], keys: &mut [i64]) -> Result<TermArena> {
    const UNUSED: u32 = u32::MAX;

    let dictionaries: Vec<_> = sources
        .iter()
        .map(|&(column, _)| column?.dictionary())
        .collect();
    let mut ordinals = Vec::with_capacity(sources.len());
    for (dictionary, span) in dictionaries.iter().zip(spans) {
        let mut marks = vec![UNUSED; dictionary.map_or(0, Dictionary::len) as usize];
        for &key in &keys[span.clone()] {
            let mark = marks.get_mut(key as usize);
            *mark.ok_or_else(|| corrupt("an ordinal is not in its dictionary"))? = 0;
        }
        ordinals.push(marks);
    }

    let (mut terms, mut previous) = (TermArena::new(), None);
    for entry in merged_entries(&dictionaries) {
        let ordinal = &mut ordinals[entry.segment][entry.ordinal as usize];
        if *ordinal != UNUSED {
            if previous.replace(entry.key) != Some(entry.key) {
                terms.push(entry.key.bytes());
            }
            *ordinal = terms.len() - 1;
        }
    }

    for (ordinals, span) in ordinals.iter().zip(spans) {
        for key in &mut keys[span.clone()] {
            *key = ordinals[*key as usize].into();
        }
    }
    Ok(terms)
}
