//! Reads fields of the type `histogram`, which store each value with a count.

use reckon_base::Result;
use reckon_columns::Column;
use reckon_values::histogram;

use crate::scan::Block;

/// Calls `visit` with the parent bucket, the value and the count of every entry in the histograms
/// of a block.
pub(crate) fn for_each_value(
    column: &Column,
    block: Block<'_>,
    mut visit: impl FnMut(usize, f64, u64) -> Result<()>,
) -> Result<()> {
    let Some(dictionary) = column.dictionary() else {
        return Ok(());
    };
    for (&doc, &parent) in block.docs.iter().zip(block.parents) {
        for row in column.rows(doc) {
            let stored = dictionary.term(column.code(row) as u32);
            histogram::Histogram::decode(stored)
                .try_for_each(|(value, count)| visit(parent as usize, value, count))?;
        }
    }
    Ok(())
}
