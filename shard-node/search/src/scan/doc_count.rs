//! Counts the documents in buckets. A document with a `_doc_count` field counts as that many
//! documents.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_schema::mapping::Metadata;
use reckon_values::value::ValueKind;

use super::{Input, ShardReader};

/// The `_doc_count` column of each segment.
pub(crate) struct DocWeights(Vec<Arc<Column>>);

impl DocWeights {
    /// Returns `None` if no document of the shard has a `_doc_count`.
    pub(crate) fn of(reader: &ShardReader) -> Option<Self> {
        let id = Metadata::DocCount.field().id;
        let segments = reader.segments().iter();
        let is_weighted = segments.clone().any(|segment| segment.has_column(id));
        is_weighted.then(|| {
            Self(
                segments
                    .map(|segment| segment.column(id, ValueKind::Long))
                    .collect(),
            )
        })
    }

    pub(crate) fn sum_by_parent(&self, input: &dyn Input) -> Result<Vec<u64>> {
        let mut sums = vec![0; input.parent_count()];
        input.scan(&mut |block| {
            for (parent, doc) in block.parents.iter().zip(block.docs) {
                sums[*parent as usize] += self.of_doc(block.segment, *doc);
            }
            Ok(())
        })?;
        Ok(sums)
    }

    #[inline]
    pub(crate) fn of_doc(&self, segment: usize, doc: DocId) -> u64 {
        let column = &self.0[segment];
        let row = column.rows(doc).next();
        row.map_or(1, |row| column.long(row).max(1).cast_unsigned())
    }
}

/// Returns the `doc_count` of each parent bucket of `input`.
pub(crate) fn doc_counts(reader: &ShardReader, input: &dyn Input) -> Result<Vec<u64>> {
    match DocWeights::of(reader) {
        Some(weights) => weights.sum_by_parent(input),
        None => input.count_by_parent(),
    }
}
