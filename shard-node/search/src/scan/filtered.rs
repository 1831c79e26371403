//! An input that keeps only the documents that are in a set. Each document keeps its parent bucket.

use std::sync::Arc;

use reckon_base::Result;

use super::{Block, DocSets, Input, ScanOrder, ShardReader, Sink};

struct Filtered {
    upstream: Arc<dyn Input>,
    kept: DocSets,
}

/// Returns the documents of `upstream` that are also in `kept`.
pub(crate) fn filter(
    reader: &ShardReader,
    upstream: &Arc<dyn Input>,
    kept: DocSets,
) -> Result<Arc<dyn Input>> {
    let Some(sets) = upstream.as_doc_sets() else {
        let upstream = Arc::clone(upstream);
        return Ok(Arc::new(Filtered { upstream, kept }));
    };
    Ok(Arc::new(DocSets::build(reader, |segment| {
        let mut both = sets.set(segment).clone();
        both.intersect(kept.set(segment));
        Ok(both)
    })?))
}

impl Input for Filtered {
    fn parent_count(&self) -> usize {
        self.upstream.parent_count()
    }

    fn segment_count(&self) -> usize {
        self.upstream.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.upstream.expected_len().min(self.kept.expected_len())
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        if self.kept.count(segment) == 0 {
            return Ok(());
        }
        let set = self.kept.set(segment);
        let (mut docs, mut parents) = (Vec::new(), Vec::new());
        self.upstream.scan_segment(segment, order, &mut |block| {
            docs.resize(block.docs.len(), 0);
            parents.resize(block.docs.len(), 0);
            let mut kept = 0;
            for (&doc, &parent) in block.docs.iter().zip(block.parents) {
                (docs[kept], parents[kept]) = (doc, parent);
                kept += usize::from(set.contains(doc));
            }
            if kept == 0 {
                return Ok(());
            }
            sink(Block {
                segment,
                docs: &docs[..kept],
                parents: &parents[..kept],
            })
        })
    }
}
