//! Reserves memory for key sources that can give a document more keys than it has values.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocId;

use crate::scan::{Input, Limits};

/// The memory for one key with its position, document and parent bucket, in buffers that grow by
/// doubling.
pub(crate) const BYTES_PER_KEY: usize = 2 * 4 * size_of::<u32>();
/// If no document has more keys than this, blocks stay small and nothing is reserved.
const FEW_KEYS: usize = 64;

/// Finds the block of `input` that can produce the most keys, and charges the memory for those keys
/// to the search's budget. A search that would need too much therefore fails before it allocates.
///
/// `count_of` takes a segment and a document, and returns an upper bound on the document's number
/// of keys. No document has more than `max_keys`.
pub(crate) fn reserve(
    limits: &Limits,
    input: &dyn Input,
    max_keys: usize,
    count_of: impl Fn(usize, DocId) -> usize,
) -> Result<Charge> {
    let mut largest_block = 0;
    if max_keys > FEW_KEYS {
        input.scan(&mut |block| {
            let counts = block.docs.iter().map(|doc| count_of(block.segment, *doc));
            largest_block = counts
                .map(|it| it.min(max_keys))
                .sum::<usize>()
                .max(largest_block);
            Ok(())
        })?;
    }
    let memory = &limits.memory;
    memory.charge(largest_block.saturating_mul(BYTES_PER_KEY))
}
