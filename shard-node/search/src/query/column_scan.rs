//! Finds the documents with a value in some intervals by scanning a column, for fields that have no
//! postings.

use std::ops::RangeInclusive;

use reckon_base::Result;
use reckon_columns::Column;
use reckon_columns::doc_set::DocSet;
use reckon_schema::mapping::Field;

use super::bounds::Interval;
use super::{Matcher, constant};
use crate::scripts::FieldColumns;
use crate::searcher::Searcher;

/// With up to this many intervals, a vectorised pass over the column for each interval is faster
/// than a single pass that searches the intervals for each value.
const FEW_INTERVALS: usize = 4;

pub(crate) fn in_column(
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
