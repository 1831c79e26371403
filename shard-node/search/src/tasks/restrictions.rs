//! Runs a search's query, and drops the matches that `slice`, `min_score`, `post_filter` and
//! `terminate_after` exclude.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_query::request::restrictions::{Restrictions, Slice};
use reckon_values::FieldType;
use xxhash_rust::xxh3::xxh3_64;

use crate::matches::{Matches, Scores};
use crate::query::{self, Matcher};
use crate::scan::{DocSets, Input, ScanOrder};
use crate::searcher::Searcher;
use crate::values::Values;

/// The documents that a search finds on one shard.
pub(crate) struct QueryOutcome {
    /// The documents that aggregations see.
    pub matches: Matches,
    /// The documents that hits are chosen from: the matches that also pass the `post_filter`.
    pub hit_docs: Arc<DocSets>,
    /// True if `terminate_after` dropped documents.
    pub terminated_early: bool,
}

impl QueryOutcome {
    /// Runs the query on every segment, and applies the search's restrictions to its matches.
    pub(crate) fn run(
        searcher: &Arc<Searcher>,
        matcher: &Arc<dyn Matcher>,
        restrictions: &Restrictions,
    ) -> Result<Self> {
        let mut matching = query::matching_docs(searcher, matcher.as_ref())?;
        if let Some(slice) = &restrictions.slice {
            matching = in_slice(searcher, &matching, slice)?;
        }
        if let Some(min_score) = restrictions.min_score {
            matching = with_min_score(searcher, &matching, matcher.as_ref(), min_score)?;
        }
        let matching = Arc::new(matching);
        let mut hit_docs = Arc::clone(&matching);
        if let Some(filter) = &restrictions.post_filter {
            hit_docs = Arc::new(query::filter_by(searcher, filter, &matching)?);
        }
        let first_dropped = restrictions
            .terminate_after
            .and_then(|limit| nth(&hit_docs, limit));
        let truncate = |sets: Arc<DocSets>| match first_dropped {
            Some(end) => before(searcher, &sets, end).map(Arc::new),
            None => Ok(sets),
        };
        Ok(Self {
            matches: Matches::new(searcher, Arc::clone(matcher), truncate(matching)?),
            hit_docs: truncate(hit_docs)?,
            terminated_early: first_dropped.is_some(),
        })
    }
}

fn with_min_score(
    searcher: &Searcher,
    sets: &DocSets,
    matcher: &dyn Matcher,
    min_score: f32,
) -> Result<DocSets> {
    DocSets::build(&searcher.reader, |segment| {
        let mut kept = sets.set(segment).clone();
        let scores = Scores::compute(searcher, matcher, segment, &kept)?;
        sets.scan_segment(segment, ScanOrder::OldestFirst, &mut |block| {
            let scored = block.docs.iter().zip(scores.of_all(block.docs));
            scored
                .filter(|(_, score)| *score < min_score)
                .for_each(|(doc, _)| kept.remove(*doc));
            Ok(())
        })?;
        Ok(kept)
    })
}

/// Returns the documents of one slice of a sliced search. By default, a document's sequence number
/// decides its slice. Segment merges preserve sequence numbers, so the slices do not overlap even
/// if each slice searches a different snapshot.
fn in_slice(searcher: &Searcher, sets: &DocSets, slice: &Slice) -> Result<DocSets> {
    let values = match &slice.field {
        Some(name) if searcher.field(name).is_none() => {
            return Err(searcher.query_error(format!(
                "cannot slice on [{name}], which the index does not map"
            )));
        }
        Some(name) => Some(Values::of_field(searcher, name, &FieldType::Long, sets)?),
        None => None,
    };
    let number = |segment: usize, doc: DocId| match &values {
        Some(values) => {
            let column = &values.columns[segment];
            column
                .rows(doc)
                .next()
                .map_or(0, |row| column.long(row) as u64)
        }
        None => searcher.segment(segment).versions(doc).seq_no,
    };
    DocSets::build(&searcher.reader, |segment| {
        let slice_of = |doc| xxh3_64(&number(segment, doc).to_le_bytes()) % u64::from(slice.max);
        let members = sets
            .set(segment)
            .iter()
            .filter(|doc| slice_of(*doc) == u64::from(slice.id));
        Ok(set_of(searcher, segment, members))
    })
}

/// Skips `skipped` documents, and returns the segment and the number of the next document.
fn nth(sets: &DocSets, mut skipped: usize) -> Option<(usize, DocId)> {
    for segment in 0..sets.segment_count() {
        match skipped.checked_sub(sets.count(segment)) {
            Some(rest) => skipped = rest,
            None => return Some((segment, sets.set(segment).iter().nth(skipped)?)),
        }
    }
    None
}

/// Returns the documents that come before `end`, which is a segment and a document number.
fn before(searcher: &Searcher, sets: &DocSets, end: (usize, DocId)) -> Result<DocSets> {
    DocSets::build(&searcher.reader, |segment| {
        let earlier = sets
            .set(segment)
            .iter()
            .take_while(|doc| (segment, *doc) < end);
        Ok(set_of(searcher, segment, earlier))
    })
}

fn set_of(searcher: &Searcher, segment: usize, docs: impl Iterator<Item = DocId>) -> DocSet {
    let mut set = DocSet::empty(searcher.segment(segment).max_doc());
    docs.for_each(|doc| set.insert(doc));
    set
}
