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
pub fn related(
    searcher: &Searcher,
    field: &Field,
    bounds: Vec<(Bound<Scalar>, Bound<Scalar>)>,
    relation: Relation,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let ends = field.field_type.ends();
    let asked = bounds
        .into_iter()
        .filter_map(|(lower, upper)| Interval::between(ends, lower, upper));
    let (asked, kind): (Vec<Interval>, _) = (asked.collect(), ends.kind());
    let columns = all_columns(searcher, field)?;
    Ok(constant::scoring(boost, move |_, segment, within| {
        let column = &columns[segment];
        let Some(ranges) = column.dictionary() else {
            return Ok(DocSet::empty(within.max_doc()));
        };
        Ok(column.docs_where(within, |code| {
            let own = Interval::decode(kind, ranges.term(code as u32));
            own.is_some_and(|own| asked.iter().any(|asked| holds(relation, &own, asked)))
        }))
    }))
}

fn holds(relation: Relation, own: &Interval, asked: &Interval) -> bool {
    let ascend = |first: &Scalar, second: &Scalar| first.compare(second).is_le();
    match relation {
        Relation::Intersects => {
            ascend(&own.lower, &asked.upper) && ascend(&asked.lower, &own.upper)
        }
        Relation::Contains => ascend(&own.lower, &asked.lower) && ascend(&asked.upper, &own.upper),
        Relation::Within => ascend(&asked.lower, &own.lower) && ascend(&own.upper, &asked.upper),
    }
}
