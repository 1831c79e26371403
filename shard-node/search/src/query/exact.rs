//! The `term`, `terms`, `range` and `ids` queries. Indexed strings are found through postings, and
//! all other values by scanning columns.

use std::ops::{Bound, RangeBounds};

use reckon_base::{Error, Result, wildcard};
use reckon_columns::doc_set::DocSet;
use reckon_query::request::query::{Literal, RangeQuery, Relation};
use reckon_schema::mapping::{Field, Metadata};
use reckon_values::FieldType;
use reckon_values::format::{DateFormat, TimeZone, ValueFormat};

use super::bm25::Bm25;
use super::bounds::{BoundReader, End, Interval};
use super::column_scan::in_column;
use super::constant::{self, Filter};
use super::term::{self, TermMatcher};
use super::{Matcher, QueryLeaf, Visitor, range_field};
use crate::searcher::Searcher;

pub(crate) fn term(
    searcher: &Searcher,
    name: &str,
    value: &Literal,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let values = std::slice::from_ref(value);
    match searcher.field(name) {
        Some(field) if has_postings(field) => {
            let term = as_indexed(searcher, field, &value.text());
            TermMatcher::of(searcher, &Bm25::of_field(searcher, field), &[term], boost)
        }
        Some(field) if field.index && field.field_type == FieldType::Boolean => {
            let filter = terms(searcher, name, values, boost)?;
            term::without_postings(searcher, field, &value.text(), filter, boost)
        }
        _ => terms(searcher, name, values, boost),
    }
}

/// Returns `text` as the field would index it without tokenising: only the normalizer is applied.
pub(crate) fn as_indexed(searcher: &Searcher, field: &Field, text: &str) -> String {
    searcher
        .definition
        .analyzers
        .normalize(field, text)
        .into_owned()
}

pub(crate) fn terms(
    searcher: &Searcher,
    name: &str,
    values: &[Literal],
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let max_terms = searcher.definition.settings.max_terms_count;
    if values.len() > max_terms {
        return Err(Error::illegal_argument(format!(
            "[terms] has {} values, and the index setting [index.max_terms_count] allows {max_terms}",
            values.len()
        )));
    }
    let mut texts = values.iter().map(Literal::text);
    let field = searchable(searcher, name)?;
    match (field.and_then(|field| Metadata::named(&field.name)), field) {
        (Some(Metadata::Id), _) => Ok(ids(texts.collect(), boost)),
        (Some(Metadata::Index), _)
            if texts.any(|pattern| wildcard::matches(&pattern, &searcher.definition.name)) =>
        {
            Ok(constant::everything(boost))
        }
        (Some(Metadata::Index), _) | (_, None) => Ok(constant::nothing()),
        (_, Some(field)) if has_postings(field) => {
            let analyzers = &searcher.definition.analyzers;
            let terms = texts.map(|text| analyzers.normalize(field, &text).into_owned());
            Ok(indexed_terms(field.clone(), terms.collect(), boost))
        }
        (_, Some(field)) => {
            let reader = BoundReader::new(
                searcher,
                field,
                ValueFormat::new(field.field_type.ends(), None, None)?,
            );
            let intervals = values
                .iter()
                .map(|value| reader.equal_to(value))
                .collect::<Result<_>>()?;
            if matches!(field.field_type, FieldType::Range(_)) {
                return range_field::related(
                    searcher,
                    field,
                    intervals,
                    Relation::Intersects,
                    boost,
                );
            }
            in_column(searcher, field, intervals, boost)
        }
    }
}

pub(crate) fn range(
    searcher: &Searcher,
    query: &RangeQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let Some(field) = searchable(searcher, &query.field)? else {
        return Ok(constant::nothing());
    };
    let pattern = query
        .format
        .as_deref()
        .filter(|_| field.field_type.ends().is_date());
    let time_zone = query
        .time_zone
        .as_ref()
        .filter(|_| field.field_type.ends().is_date());
    let reader = BoundReader::new(
        searcher,
        field,
        ValueFormat::new(field.field_type.ends(), pattern, time_zone)?,
    );
    if let Some(pattern) = pattern {
        check_numbers(query, pattern)?;
    }
    let interval = (
        reader.bound(query.lower.as_ref(), End::Lower)?,
        reader.bound(query.upper.as_ref(), End::Upper)?,
    );
    if field.field_type == FieldType::Text {
        return Ok(indexed_range(field.clone(), interval, boost));
    }
    if matches!(field.field_type, FieldType::Range(_)) {
        return range_field::related(searcher, field, vec![interval], query.relation, boost);
    }
    in_column(searcher, field, vec![interval], boost)
}

/// Fails if a bound is a number that the query's date `format` cannot parse. Without this check, it
/// would be read as epoch milliseconds, which is allowed only if the query has no `format`.
fn check_numbers(query: &RangeQuery, pattern: &str) -> Result<()> {
    let format = DateFormat::new(pattern)?;
    for bound in [&query.lower, &query.upper] {
        if let Bound::Included(literal) | Bound::Excluded(literal) = bound
            && literal.0.is_number()
            && let Err(cause) = format.parse(&literal.text(), &TimeZone::UTC, false)
        {
            return Err(Error::illegal_argument(cause.reason()));
        }
    }
    Ok(())
}

pub(crate) fn has_postings(field: &Field) -> bool {
    field.index && field.field_type.is_string()
}

/// Returns the field, or `None` if it is not mapped. Fails if the field cannot be searched for
/// values.
pub(crate) fn searchable<'a>(searcher: &'a Searcher, name: &str) -> Result<Option<&'a Field>> {
    let Some(field) = searcher.field(name) else {
        return Ok(None);
    };
    if !field.field_type.supports().term_queries {
        return Err(searcher.query_error(format!(
            "the field [{name}] of type [{}] cannot be searched for values",
            field.type_name()
        )));
    }
    searcher.require_searchable(field)?;
    Ok(Some(field))
}

pub(crate) fn ids(ids: Vec<String>, boost: f32) -> Box<dyn Matcher> {
    constant::scoring(boost, move |searcher, segment, within| {
        let mut matching = DocSet::empty(within.max_doc());
        for id in &ids {
            if let Some(doc) = searcher.segment(segment).find_id(id)? {
                matching.insert(doc);
            }
        }
        matching.intersect(within);
        Ok(matching)
    })
}

fn indexed_terms(field: Field, wanted: Vec<String>, boost: f32) -> Box<dyn Matcher> {
    constant::filtering(boost, IndexedTerms { field, wanted })
}

struct IndexedTerms {
    field: Field,
    wanted: Vec<String>,
}

impl Filter for IndexedTerms {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        let terms = searcher.segment(segment).terms(&self.field)?;
        let mut matching = DocSet::empty(within.max_doc());
        for term in &self.wanted {
            if let Some(info) = terms.get(term.as_bytes())? {
                terms.add_docs(&info, &mut matching)?;
            }
        }
        matching.intersect(within);
        Ok(matching)
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        for term in &self.wanted {
            visitor(&self.field.name, QueryLeaf::Term(term.as_bytes()));
        }
    }
}

fn indexed_range(field: Field, (lower, upper): Interval, boost: f32) -> Box<dyn Matcher> {
    let (lower, upper) = (
        lower.map(|bound| bound.to_key()),
        upper.map(|bound| bound.to_key()),
    );
    constant::scoring(boost, move |searcher, segment, within| {
        let (lower, upper) = (
            lower.as_ref().map(Vec::as_slice),
            upper.as_ref().map(Vec::as_slice),
        );
        let start = match lower {
            Bound::Included(term) | Bound::Excluded(term) => term,
            Bound::Unbounded => &[],
        };
        let terms = searcher.segment(segment).terms(&field)?;
        let mut matching = DocSet::empty(within.max_doc());
        terms.scan(start, |term, info| {
            if RangeBounds::<[u8]>::contains(&(lower, upper), term) {
                terms.add_docs(info, &mut matching)?;
            }
            Ok(RangeBounds::<[u8]>::contains(
                &(Bound::Unbounded, upper),
                term,
            ))
        })?;
        matching.intersect(within);
        Ok(matching)
    })
}
