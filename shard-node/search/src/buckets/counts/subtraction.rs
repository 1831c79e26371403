//! Counts keys for a query that matches most documents. It starts from each term's document
//! frequency in the index, and subtracts the documents that do not match.

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;

use crate::buckets::keys::KeySource;
use crate::scan::{DocSets, Input, ShardReader, scatter};
use crate::values::BlockValues;

/// Document frequencies are read sequentially, so reading this many takes as long as counting one
/// document.
const DOC_FREQS_PER_DOC: usize = 4;

/// Returns the count of every key. Returns `None` if the input is not a plain set of documents, if
/// the index has no document frequencies for the keys, or if a scan would be about as fast.
pub(crate) fn count(
    reader: &ShardReader,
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
    let (mut counts, mut has_doc_freqs) = (Vec::new(), Vec::new());
    for segment in segments {
        let left_out = max_doc(segment) - matching.count(segment);
        let saved = matching.count(segment).saturating_sub(left_out);
        let max_steps = saved * DOC_FREQS_PER_DOC;
        has_doc_freqs.push(source.add_doc_freqs(reader, segment, max_steps, &mut counts)?);
    }
    if !has_doc_freqs.contains(&true) {
        return Ok(None);
    }
    let to_read = DocSets::build(reader, |segment| {
        let set = matching.set(segment);
        if !has_doc_freqs[segment] {
            return Ok(set.clone());
        }
        let mut left_out = DocSet::full(set.max_doc());
        left_out.subtract(set);
        Ok(left_out)
    })?;
    let mut keys = BlockValues::default();
    to_read.scan(&mut |block| {
        source.read(block.segment, block.docs, &mut keys);
        let change = if has_doc_freqs[block.segment] { -1 } else { 1 };
        scatter::count_each(&mut counts, &keys.values, change);
        Ok(())
    })?;
    Ok(Some(counts))
}
