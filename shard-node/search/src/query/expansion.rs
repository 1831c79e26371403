//! Expands a pattern into the matching terms of a field, and finds the documents with those terms.

use std::collections::BTreeSet;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::query::{MAX_CLAUSES, Rewrite, check_clause_count};
use reckon_schema::mapping::Field;

use super::bm25::Bm25;
use super::constant::{self, Filter};
use super::term::{Term, TermMatcher};
use super::{Matcher, QueryLeaf, TermPattern, Visitor, boolean, exact};
use crate::scripts::FieldColumns;
use crate::searcher::Searcher;

/// A scan checks for cancellation and timeout each time that it has read this many terms.
const TERMS_PER_CHECK: u32 = 1024;

pub(crate) fn compile(
    searcher: &Searcher,
    field: &Field,
    pattern: TermPattern,
    rewrite: Rewrite,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let limit = match rewrite {
        Rewrite::Constant => None,
        Rewrite::Scoring => Some(usize::MAX),
        Rewrite::Top(limit) | Rewrite::TopBoost(limit) | Rewrite::TopBlended(limit) => Some(limit),
    };
    // Scoring each term needs postings, so a field without them gets a constant score.
    let Some(limit) = limit.filter(|_| exact::has_postings(field)) else {
        let field = field.clone();
        return Ok(constant::filtering(boost, AnyTerm { field, pattern }));
    };
    let terms = best_terms(searcher, field, &pattern, limit)?;
    let (bm25, highest) = (
        Bm25::of_field(searcher, field),
        Term::highest_doc_freq(&terms),
    );
    let clause = |term: Term| {
        let boost = boost * pattern.similarity(&term.bytes).unwrap_or(0.0);
        let doc_freq = match rewrite {
            Rewrite::TopBlended(_) => highest,
            Rewrite::Constant | Rewrite::Scoring | Rewrite::Top(_) | Rewrite::TopBoost(_) => {
                term.doc_freq
            }
        };
        let matcher = TermMatcher::with_doc_freq(doc_freq, &bm25, vec![term], boost);
        match rewrite {
            Rewrite::TopBoost(_) => constant::of(matcher, boost),
            Rewrite::Constant | Rewrite::Scoring | Rewrite::Top(_) | Rewrite::TopBlended(_) => {
                matcher
            }
        }
    };
    Ok(boolean::any_of(terms.into_iter().map(clause).collect()))
}

/// Returns up to `limit` indexed terms that are most similar to the pattern. Ties go to the term
/// that sorts first.
pub(crate) fn best_terms(
    searcher: &Searcher,
    field: &Field,
    pattern: &TermPattern,
    limit: usize,
) -> Result<Vec<Term>> {
    let limit = limit.min(MAX_CLAUSES + 1);
    let mut best = BTreeSet::new();
    for segment in searcher.segments() {
        let mut scan = Scan::new(searcher, pattern);
        segment.terms(field)?.scan(pattern.start(), |term, _| {
            scan.offer(term, |similarity| {
                // The bits of non-negative floats sort in the same order as the floats.
                best.insert((std::cmp::Reverse(similarity.to_bits()), term.to_vec()));
                if best.len() > limit {
                    best.pop_last();
                }
                Ok(())
            })
        })?;
    }
    check_clause_count(best.len())?;
    best.iter()
        .map(|(_, term)| Term::find(searcher, field, term))
        .collect()
}

/// Tests terms against a pattern in ascending order, beginning at the pattern's prefix.
struct Scan<'a> {
    searcher: &'a Searcher,
    pattern: &'a TermPattern,
    seen: u32,
}

impl<'a> Scan<'a> {
    fn new(searcher: &'a Searcher, pattern: &'a TermPattern) -> Self {
        Self {
            searcher,
            pattern,
            seen: 0,
        }
    }

    /// Calls `on_match` with the term's similarity if the term matches. Returns false once no later
    /// term can match.
    fn offer(&mut self, term: &[u8], on_match: impl FnOnce(f32) -> Result<()>) -> Result<bool> {
        self.seen = self.seen.wrapping_add(1);
        if self.seen.is_multiple_of(TERMS_PER_CHECK) {
            self.searcher.limits().check()?;
        }
        if self.pattern.ends_before(term) {
            return Ok(false);
        }
        self.pattern.similarity(term).map(on_match).transpose()?;
        Ok(true)
    }
}

/// Matches the documents that have any term that matches the pattern.
struct AnyTerm {
    field: Field,
    pattern: TermPattern,
}

impl AnyTerm {
    fn in_column(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        let column =
            &FieldColumns::new(searcher, &self.field)?.within(searcher, segment, within)?;
        let Some(dictionary) = column.dictionary() else {
            return Ok(DocSet::empty(within.max_doc()));
        };
        let (Ok(first) | Err(first)) = dictionary.find(self.pattern.start());
        let mut matching_terms = DocSet::empty(dictionary.len());
        let mut scan = Scan::new(searcher, &self.pattern);
        for ordinal in first..dictionary.len() {
            let insert = |_| {
                matching_terms.insert(ordinal);
                Ok(())
            };
            if !scan.offer(dictionary.term(ordinal), insert)? {
                break;
            }
        }
        Ok(column.docs_where(within, |ordinal| matching_terms.contains(ordinal as u32)))
    }
}

impl Filter for AnyTerm {
    fn is_expensive(&self) -> bool {
        self.field.runtime().is_some()
    }

    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        if !exact::has_postings(&self.field) {
            return self.in_column(searcher, segment, within);
        }
        let index = searcher.segment(segment).terms(&self.field)?;
        let mut matching = DocSet::empty(within.max_doc());
        let mut scan = Scan::new(searcher, &self.pattern);
        index.scan(self.pattern.start(), |term, info| {
            scan.offer(term, |_| index.add_docs(info, &mut matching))
        })?;
        matching.intersect(within);
        Ok(matching)
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        visitor(&self.field.name, QueryLeaf::Pattern(&self.pattern));
    }
}
