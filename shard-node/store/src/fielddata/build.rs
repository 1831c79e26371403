//! Builds a column from one segment's postings, which list the documents for each term.

use std::ops::RangeInclusive;
use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::MemoryBudget;
use reckon_columns::{Column, InvertedBuilder};
use reckon_schema::mapping::Field;

use crate::segment::Segment;

pub(crate) fn column(
    segment: &Segment,
    field: &Field,
    request: &Arc<MemoryBudget>,
) -> Result<Column> {
    let (terms, frequencies) = (segment.terms(field)?, kept_frequencies(segment, field));
    let mut builder = InvertedBuilder::new(segment.max_doc());
    let mut scratch = request.charge(builder.peak_bytes())?;
    terms.scan(&[], |term, info| {
        if frequencies.contains(&u64::from(info.doc_freq)) {
            builder.push_term(term);
            terms.for_each_block(info, |docs| builder.push_docs(docs))?;
            scratch.resize(builder.peak_bytes())?;
        }
        Ok(true)
    })?;
    Ok(builder.finish())
}

/// Returns the range of document frequencies that `fielddata_frequency_filter` keeps.
fn kept_frequencies(segment: &Segment, field: &Field) -> RangeInclusive<u64> {
    let Some(filter) = field.text.frequency_filter else {
        return 0..=u64::MAX;
    };
    let documents = segment.text_statistics(field.id).documents;
    if documents < u64::from(filter.min_segment_size) {
        return 0..=u64::MAX;
    }
    let count = |bound: f64| if bound > 1.0 { bound } else { bound * documents as f64 } as u64;
    count(filter.min)..=count(filter.max)
}
