//! An input without the documents that are outside a set. Owners stay as they are.

use std::sync::Arc;

use reckon_common::Result;

use super::{Block, DocSets, Input, ScanOrder, Sink};
use crate::searcher::Searcher;

struct Filtered {
    parent: Arc<dyn Input>,
    kept: DocSets,
}

pub fn filter(
    searcher: &Searcher,
    parent: &Arc<dyn Input>,
    kept: DocSets,
) -> Result<Arc<dyn Input>> {
    let Some(sets) = parent.as_doc_sets() else {
        let parent = Arc::clone(parent);
        return Ok(Arc::new(Filtered { parent, kept }));
    };
    Ok(Arc::new(DocSets::build(searcher, |segment| {
        let mut both = sets.set(segment).clone();
        both.intersect(kept.set(segment));
        Ok(both)
    })?))
}

impl Input for Filtered {
    fn owner_count(&self) -> usize {
        self.parent.owner_count()
    }

    fn segment_count(&self) -> usize {
        self.parent.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.parent.expected_len().min(self.kept.expected_len())
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        if self.kept.count(segment) == 0 {
            return Ok(());
        }
        let set = self.kept.set(segment);
        let (mut docs, mut owners) = (Vec::new(), Vec::new());
        self.parent.scan_segment(segment, order, &mut |block| {
            docs.resize(block.docs.len(), 0);
            owners.resize(block.docs.len(), 0);
            let mut kept = 0;
            for (&doc, &owner) in block.docs.iter().zip(block.owners) {
                (docs[kept], owners[kept]) = (doc, owner);
                kept += usize::from(set.contains(doc));
            }
            if kept == 0 {
                return Ok(());
            }
            sink(Block {
                segment,
                docs: &docs[..kept],
                owners: &owners[..kept],
            })
        })
    }
}
