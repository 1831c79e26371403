//! Memory for key sources that give a document more keys than it has values.

use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::budget::Charge;

use crate::input::Input;
use crate::searcher::Searcher;

/// A key with its position, document and owner, in buffers that grow by doubling.
pub const BYTES_PER_KEY: usize = 2 * 4 * size_of::<u32>();
/// With no more keys than this for each document, a block stays small.
const FEW_KEYS: usize = 64;

/// Charges the keys of the fullest block, before any is written out. `count_of` gives at least the
/// number of keys of a segment's document, and no document has more than `most`.
pub fn reserve(
    searcher: &Searcher,
    input: &dyn Input,
    most: usize,
    count_of: impl Fn(usize, DocId) -> usize,
) -> Result<Charge> {
    let mut fullest = 0;
    if most > FEW_KEYS {
        input.scan(&mut |block| {
            let counts = block.docs.iter().map(|doc| count_of(block.segment, *doc));
            fullest = counts.map(|it| it.min(most)).sum::<usize>().max(fullest);
            Ok(())
        })?;
    }
    let memory = &searcher.limits.memory;
    memory.charge(fullest.saturating_mul(BYTES_PER_KEY))
}
