//! The documents that a search finds: the query's matches, less those that its options drop.

use std::sync::Arc;

use reckon_columns::doc_set::{DocId, DocSet};
use reckon_common::Result;
use reckon_common::mapping::FieldType;
use reckon_common::request::restrictions::{Restrictions, Slice};
use xxhash_rust::xxh3::xxh3_64;

use super::input::{DocSets, Input, ScanOrder};
use super::query::{self, Matcher};
use super::searcher::Searcher;
use super::values::Values;

#[derive(Clone)]
pub struct Found {
    /// What aggregations see.
    pub matching: Arc<DocSets>,
    /// What hits are chosen from: those of `matching` that pass the `post_filter`.
    pub listed: Arc<DocSets>,
    pub terminated_early: bool,
}

impl Found {
    pub fn all(matching: DocSets) -> Self {
        let matching = Arc::new(matching);
        Self {
            listed: Arc::clone(&matching),
            matching,
            terminated_early: false,
        }
    }

    pub fn among(
        searcher: &Searcher,
        mut matching: DocSets,
        matcher: &dyn Matcher,
        restrictions: &Restrictions,
    ) -> Result<Self> {
        if let Some(slice) = &restrictions.slice {
            matching = in_slice(searcher, &matching, slice)?;
        }
        if let Some(least) = restrictions.min_score {
            matching = scoring(searcher, &matching, matcher, least)?;
        }
        let matching = Arc::new(matching);
        let mut listed = Arc::clone(&matching);
        if let Some(filter) = &restrictions.post_filter {
            let filter = query::compile(searcher, filter)?;
            let passing = |segment| filter.matches(searcher, segment, matching.set(segment));
            listed = Arc::new(DocSets::build(searcher, passing)?);
        }
        let surplus = restrictions
            .terminate_after
            .and_then(|most| nth(&listed, most));
        let cut = |sets: Arc<DocSets>| match surplus {
            Some(end) => before(searcher, &sets, end).map(Arc::new),
            None => Ok(sets),
        };
        Ok(Self {
            matching: cut(matching)?,
            listed: cut(listed)?,
            terminated_early: surplus.is_some(),
        })
    }
}

fn scoring(
    searcher: &Searcher,
    sets: &DocSets,
    matcher: &dyn Matcher,
    least: f32,
) -> Result<DocSets> {
    DocSets::build(searcher, |segment| {
        let mut kept = sets.set(segment).clone();
        let scores = query::Scores::compute(searcher, matcher, segment, &kept)?;
        sets.scan_segment(segment, ScanOrder::OldestFirst, &mut |block| {
            let scored = block.docs.iter().zip(scores.of_all(block.docs));
            scored
                .filter(|(_, score)| *score < least)
                .for_each(|(doc, _)| kept.remove(*doc));
            Ok(())
        })?;
        Ok(kept)
    })
}

/// Sequence numbers outlast merges, so slices agree even if each has a snapshot of its own.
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
    DocSets::build(searcher, |segment| {
        let part = |doc| xxh3_64(&number(segment, doc).to_le_bytes()) % u64::from(slice.max);
        let own = sets
            .set(segment)
            .iter()
            .filter(|doc| part(*doc) == u64::from(slice.id));
        Ok(set_of(searcher, segment, own))
    })
}

/// The segment and the number of the document that has `skipped` others before it.
fn nth(sets: &DocSets, mut skipped: usize) -> Option<(usize, DocId)> {
    for segment in 0..sets.segment_count() {
        match skipped.checked_sub(sets.count(segment)) {
            Some(rest) => skipped = rest,
            None => return Some((segment, sets.set(segment).iter().nth(skipped)?)),
        }
    }
    None
}

fn before(searcher: &Searcher, sets: &DocSets, end: (usize, DocId)) -> Result<DocSets> {
    DocSets::build(searcher, |segment| {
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
