//! The `term`, `terms`, `range`, `exists` and `ids` queries. Indexed strings are found through
//! postings, and all other values by scanning columns.

use std::ops::{Bound, RangeBounds, RangeInclusive};

use reckon_base::json::FromJson;
use reckon_base::{Error, Result, wildcard};
use reckon_columns::Column;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::query::{Literal, RangeQuery, Relation};
use reckon_schema::mapping::{Field, Metadata};
use reckon_values::FieldType;
use reckon_values::format::{DateFormat, TimeZone, ValueFormat, parse_cidr};
use reckon_values::value::{Scalar, ValueKind};

use super::bm25::Bm25;
use super::constant::{self, Filter};
use super::term::{self, TermMatcher};
use super::{Matcher, QueryLeaf, Visitor, range_field};
use crate::scripts::FieldColumns;
use crate::searcher::Searcher;

/// With up to this many intervals, one vectorised pass for each is faster than a single pass with a
/// binary search.
const FEW_INTERVALS: usize = 4;

type Interval = (Bound<Scalar>, Bound<Scalar>);

pub fn term(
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
pub fn as_indexed(searcher: &Searcher, field: &Field, text: &str) -> String {
    searcher
        .definition
        .analyzers
        .normalize(field, text)
        .into_owned()
}

pub fn terms(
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
            match field.field_type {
                FieldType::Range(_) => {
                    range_field::related(searcher, field, intervals, Relation::Intersects, boost)
                }
                _ => in_column(searcher, field, intervals, boost),
            }
        }
    }
}

pub fn range(searcher: &Searcher, query: &RangeQuery, boost: f32) -> Result<Box<dyn Matcher>> {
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
    Ok(match field.field_type {
        FieldType::Text => indexed_range(field.clone(), interval, boost),
        FieldType::Range(_) => {
            range_field::related(searcher, field, vec![interval], query.relation, boost)?
        }
        _ => in_column(searcher, field, vec![interval], boost)?,
    })
}

/// Checks that numeric bounds fit the query's date `format`. A number is read as epoch milliseconds
/// only if the query has no `format`.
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

/// Compiles an `exists` query. `name` can be a field, an object or a wildcard pattern.
pub fn exists(searcher: &Searcher, name: &str, boost: f32) -> Result<Box<dyn Matcher>> {
    if name == "_source" {
        return Err(searcher.query_error("[_source] cannot be searched"));
    }
    let mapping = &searcher.definition.mapping;
    let fields: Vec<&Field> = match searcher.field(name) {
        Some(field) => vec![field],
        None => {
            let inside = format!("{name}.*");
            let is_named =
                |own: &str| wildcard::matches(name, own) || wildcard::matches(&inside, own);
            let named = mapping.named_fields().filter(|(own, _)| is_named(own));
            named.map(|(_, field)| field).collect()
        }
    };
    let mut columns = Vec::new();
    for field in fields {
        columns.push(match (Metadata::named(&field.name), &field.field_type) {
            (Some(Metadata::Id | Metadata::Index), _) => return Ok(constant::everything(boost)),
            (_, FieldType::Text) => {
                let segments = searcher.segments().iter();
                FieldColumns::Ready(segments.map(|segment| segment.lengths(field.id)).collect())
            }
            _ => FieldColumns::new(searcher, field)?,
        });
    }
    let is_expensive = columns.iter().any(FieldColumns::is_expensive);
    Ok(constant::expensive_if(
        is_expensive,
        boost,
        move |searcher, segment, within| {
            let mut matching = DocSet::empty(within.max_doc());
            for of_field in &columns {
                matching.union(
                    &of_field
                        .within(searcher, segment, within)?
                        .docs_with_any(within),
                );
            }
            Ok(matching)
        },
    ))
}

pub fn has_postings(field: &Field) -> bool {
    field.index && matches!(field.field_type, FieldType::Keyword | FieldType::Text)
}

/// Returns the field, or `None` if it is not mapped. Fails if the field cannot be searched for
/// values.
pub fn searchable<'a>(searcher: &'a Searcher, name: &str) -> Result<Option<&'a Field>> {
    let Some(field) = searcher.field(name) else {
        return Ok(None);
    };
    if matches!(
        field.field_type,
        FieldType::Binary | FieldType::GeoPoint | FieldType::Histogram
    ) {
        return Err(searcher.query_error(format!(
            "the field [{name}] of type [{}] cannot be searched for values",
            field.type_name()
        )));
    }
    searcher.require_searchable(field)?;
    Ok(Some(field))
}

pub fn ids(ids: Vec<String>, boost: f32) -> Box<dyn Matcher> {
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

fn in_column(
    searcher: &Searcher,
    field: &Field,
    intervals: Vec<Interval>,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let columns = FieldColumns::new(searcher, field)?;
    Ok(constant::expensive_if(
        columns.is_expensive(),
        boost,
        move |searcher, segment, within| {
            let column = &columns.within(searcher, segment, within)?;
            let codes = intervals
                .iter()
                .filter_map(|(lower, upper)| column.code_range(lower.as_ref(), upper.as_ref()));
            Ok(docs_in_ranges(column, codes.collect(), within))
        },
    ))
}

fn docs_in_ranges(
    column: &Column,
    mut ranges: Vec<RangeInclusive<u64>>,
    within: &DocSet,
) -> DocSet {
    ranges.sort_unstable_by_key(|range| *range.start());
    ranges.dedup_by(|next, joined| {
        let touches = *next.start() <= joined.end().saturating_add(1);
        if touches {
            *joined = *joined.start()..=*joined.end().max(next.end());
        }
        touches
    });
    if ranges.len() > FEW_INTERVALS {
        return column.docs_where(within, |code| {
            let next = ranges.partition_point(|range| *range.end() < code);
            ranges.get(next).is_some_and(|range| range.contains(&code))
        });
    }
    let sets = ranges
        .into_iter()
        .map(|range| column.docs_in_range(range, within));
    let union = sets.reduce(|mut union, set| {
        union.union(&set);
        union
    });
    union.unwrap_or_else(|| DocSet::empty(within.max_doc()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Lower,
    Upper,
}

/// Converts the values in a query into bounds on the values that a field stores.
struct BoundReader<'a> {
    searcher: &'a Searcher,
    field: &'a Field,
    format: ValueFormat,
}

impl<'a> BoundReader<'a> {
    fn new(searcher: &'a Searcher, field: &'a Field, format: ValueFormat) -> Self {
        Self {
            searcher,
            field,
            format,
        }
    }

    /// Returns the interval of stored values that equal `value`. A day matches all of its instants,
    /// and a CIDR network matches all of its addresses.
    fn equal_to(&self, value: &Literal) -> Result<Interval> {
        let text = value.text();
        if *self.format.field_type() == FieldType::Ip && text.contains('/') {
            let (first, last) = parse_cidr(&text).map_err(|cause| self.invalid_value(cause))?;
            let bound = |address: [u8; 16]| Bound::Included(Scalar::Bytes(address.to_vec()));
            return Ok((bound(first), bound(last)));
        }
        let value = Bound::Included(value);
        Ok((
            self.bound(value, End::Lower)?,
            self.bound(value, End::Upper)?,
        ))
    }

    fn bound(&self, bound: Bound<&Literal>, end: End) -> Result<Bound<Scalar>> {
        let (literal, is_included) = match bound {
            Bound::Included(literal) => (literal, true),
            Bound::Excluded(literal) => (literal, false),
            Bound::Unbounded => return Ok(Bound::Unbounded),
        };
        let round_up = is_included == (end == End::Upper);
        let value = match self
            .format
            .parse(&literal.0, self.searcher.now_millis, round_up)
        {
            Ok(Scalar::Double(value)) => Scalar::Double(self.format.field_type().round(value)),
            Ok(Scalar::Bytes(_)) if self.field.text.normalizer.is_some() => {
                let analyzers = &self.searcher.definition.analyzers;
                Scalar::Bytes(
                    analyzers
                        .normalize(self.field, &literal.text())
                        .as_bytes()
                        .to_vec(),
                )
            }
            Ok(value) => value,
            Err(cause) => {
                return self
                    .unrepresentable(literal, end)
                    .ok_or_else(|| self.invalid_value(cause));
            }
        };
        Ok(if is_included {
            Bound::Included(value)
        } else {
            Bound::Excluded(value)
        })
    }

    /// Returns the bound for a number that the field cannot store: a fraction in an integer field,
    /// or a number outside the type's range. Returns `None` if the literal is not such a number.
    fn unrepresentable(&self, literal: &Literal, end: End) -> Option<Bound<Scalar>> {
        let field_type = self.format.field_type();
        let number = f64::from_json("value", &literal.0)
            .ok()
            .filter(|_| field_type.is_number())?;
        if field_type.kind() == ValueKind::Double {
            return Some(Bound::Included(Scalar::Double(number)));
        }
        let integer = if end == End::Lower {
            number.ceil()
        } else {
            number.floor()
        } as i128;
        let offset = if *field_type == FieldType::UnsignedLong {
            i64::MIN.into()
        } else {
            0
        };
        Some(Bound::Included(
            match i64::try_from(integer.saturating_add(offset)) {
                Ok(stored) if number.fract() != 0.0 => Scalar::Long(stored),
                _ => Scalar::Double(f64::INFINITY.copysign(number)),
            },
        ))
    }

    fn invalid_value(&self, cause: Error) -> Error {
        let reason = format!("cannot search the field [{}]: {cause}", self.field.name);
        self.searcher.query_error(reason).caused_by(cause)
    }
}
