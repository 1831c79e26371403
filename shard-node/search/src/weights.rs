//! `_doc_count`: a document that stands for several in the counts of buckets.

use std::sync::Arc;

use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::mapping::Metadata;
use reckon_common::value::ValueKind;

use super::input::Input;
use super::searcher::Searcher;

pub struct Weights(Vec<Arc<Column>>);

impl Weights {
    /// `None` if every document of the shard counts once.
    pub fn of(searcher: &Searcher) -> Option<Self> {
        let id = Metadata::DocCount.field().id;
        let segments = searcher.segments().iter();
        let is_weighted = segments.clone().any(|segment| segment.has_column(id));
        is_weighted.then(|| {
            Self(
                segments
                    .map(|segment| segment.column(id, ValueKind::Long))
                    .collect(),
            )
        })
    }

    pub fn sum_by_owner(&self, input: &dyn Input) -> Result<Vec<u64>> {
        let mut sums = vec![0; input.owner_count()];
        input.scan(&mut |block| {
            for (owner, doc) in block.owners.iter().zip(block.docs) {
                sums[*owner as usize] += self.of_doc(block.segment, *doc);
            }
            Ok(())
        })?;
        Ok(sums)
    }

    #[inline]
    pub fn of_doc(&self, segment: usize, doc: DocId) -> u64 {
        let column = &self.0[segment];
        let row = column.rows(doc).next();
        row.map_or(1, |row| column.long(row).max(1).cast_unsigned())
    }
}
