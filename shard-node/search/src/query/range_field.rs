//! Queries on fields that store ranges, such as `integer_range` and `date_range`.

use std::ops::Bound;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::query::Relation;
use reckon_schema::mapping::Field;
use reckon_values::interval::Interval;
use reckon_values::value::Scalar;

use super::{Matcher, constant};
use crate::scripts::all_columns;
use crate::searcher::Searcher;

/// Returns a matcher for the documents with a range that has `relation` to any of `bounds`.
pub(crate) fn related(
    searcher: &Searcher,
    field: &Field,
    bounds: Vec<(Bound<Scalar>, Bound<Scalar>)>,
    relation: Relation,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let ends = field.field_type.ends();
    let queried = bounds
        .into_iter()
        .filter_map(|(lower, upper)| Interval::between(ends, lower, upper));
    let (queried, kind): (Vec<Interval>, _) = (queried.collect(), ends.kind());
    let columns = all_columns(searcher, field)?;
    Ok(constant::scoring(boost, move |_, segment, within| {
        let column = &columns[segment];
        let Some(ranges) = column.dictionary() else {
            return Ok(DocSet::empty(within.max_doc()));
        };
        Ok(column.docs_where(within, |code| {
            let stored = Interval::decode(kind, ranges.term(code as u32));
            stored.is_some_and(|stored| {
                queried
                    .iter()
                    .any(|queried| has_relation(relation, &stored, queried))
            })
        }))
    }))
}

fn has_relation(relation: Relation, stored: &Interval, queried: &Interval) -> bool {
    let ascend = |first: &Scalar, second: &Scalar| first.compare(second).is_le();
    match relation {
        Relation::Intersects => {
            ascend(&stored.lower, &queried.upper) && ascend(&queried.lower, &stored.upper)
        }
        Relation::Contains => {
            ascend(&stored.lower, &queried.lower) && ascend(&queried.upper, &stored.upper)
        }
        Relation::Within => {
            ascend(&queried.lower, &stored.lower) && ascend(&stored.upper, &queried.upper)
        }
    }
}
