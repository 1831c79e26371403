//! Counts the documents that a wide query leaves out, and takes them from the index's own totals.

use reckon_columns::doc_set::DocSet;
use reckon_common::Result;

use crate::input::{DocSets, Input};
use crate::keys::KeySource;
use crate::scatter;
use crate::searcher::Searcher;
use crate::values::BlockValues;

/// Totals are read in order, so this many take as long as counting one document.
const TOTALS_PER_DOC: usize = 4;

/// The count of every key, unless a plain scan is about as quick.
pub fn count(
    searcher: &Searcher,
    input: &dyn Input,
    source: &dyn KeySource,
) -> Result<Option<Vec<u32>>> {
    let Some(matching) = input.as_doc_sets() else {
        return Ok(None);
    };
    let segments = 0..matching.segment_count();
    let max_doc = |segment| matching.set(segment).max_doc() as usize;
    if 3 * matching.expected_len() < 2 * segments.clone().map(max_doc).sum::<usize>() {
        return Ok(None);
    }
    let (mut counts, mut has_totals) = (Vec::new(), Vec::new());
    for segment in segments {
        let left_out = max_doc(segment) - matching.count(segment);
        let spared = matching.count(segment).saturating_sub(left_out);
        let most_steps = spared * TOTALS_PER_DOC;
        has_totals.push(source.add_totals(searcher, segment, most_steps, &mut counts)?);
    }
    if !has_totals.contains(&true) {
        return Ok(None);
    }
    let to_read = DocSets::build(searcher, |segment| {
        let set = matching.set(segment);
        if !has_totals[segment] {
            return Ok(set.clone());
        }
        let mut left_out = DocSet::full(set.max_doc());
        left_out.subtract(set);
        Ok(left_out)
    })?;
    let mut keys = BlockValues::default();
    to_read.scan(&mut |block| {
        source.read(block.segment, block.docs, &mut keys);
        let change = if has_totals[block.segment] { -1 } else { 1 };
        scatter::count_each(&mut counts, &keys.values, change);
        Ok(())
    })?;
    Ok(Some(counts))
}
