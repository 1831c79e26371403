//! Inputs that move between nested levels: down to the documents that are nested in another input's
//! documents, or up to the parent documents that contain them.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_store::{Blocks, Level, Snapshot};

use super::{BLOCK_DOCS, Block, DocSets, Input, ScanOrder, ShardReader, Sink};

#[derive(Clone, Copy)]
pub(crate) enum JoinDirection {
    Down,
    Up,
}

/// The documents at another nested level. Each document inherits the parent buckets of the
/// `upstream` documents that led to it.
struct NestedInput {
    upstream: Arc<dyn Input>,
    snapshot: Arc<Snapshot>,
    path: String,
    direction: JoinDirection,
}

/// Returns the documents at `path` that are nested in the documents of `upstream` (going down), or
/// that contain them (going up).
pub(crate) fn join(
    reader: &ShardReader,
    upstream: &Arc<dyn Input>,
    path: &str,
    direction: JoinDirection,
) -> Result<Arc<dyn Input>> {
    let Some(sets) = upstream.as_doc_sets() else {
        return Ok(Arc::new(NestedInput {
            upstream: Arc::clone(upstream),
            snapshot: Arc::clone(&reader.snapshot),
            path: path.to_owned(),
            direction,
        }));
    };
    Ok(Arc::new(DocSets::build(reader, |position| {
        let (segment, docs) = (reader.segment(position), sets.set(position));
        Ok(
            match (
                direction,
                segment.blocks().and_then(|blocks| blocks.level(path)),
            ) {
                (JoinDirection::Down, _) => segment.children_of(docs, path),
                (JoinDirection::Up, Some(level)) => level.parents_of(docs),
                (JoinDirection::Up, None) => DocSet::empty(segment.max_doc()),
            },
        )
    })?))
}

impl Input for NestedInput {
    fn parent_count(&self) -> usize {
        self.upstream.parent_count()
    }

    fn segment_count(&self) -> usize {
        self.upstream.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.upstream.expected_len()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let blocks = self.snapshot.segments()[segment].blocks();
        let Some((blocks, level)) =
            blocks.and_then(|blocks| Some((blocks, blocks.level(&self.path)?)))
        else {
            return Ok(());
        };
        let mut buffer = BlockBuffer {
            segment,
            order,
            sink,
            pending: Vec::new(),
            docs: Vec::new(),
            parents: Vec::new(),
        };
        self.upstream
            .scan_segment(segment, order, &mut |block| match self.direction {
                JoinDirection::Down => buffer.add_children(block, blocks, &self.path),
                JoinDirection::Up => buffer.add_parent_docs(block, level),
            })?;
        buffer.flush(None)
    }
}

/// Buffers documents with their parent buckets, and passes them on as blocks.
struct BlockBuffer<'a> {
    segment: usize,
    order: ScanOrder,
    sink: Sink<'a>,
    pending: Vec<(DocId, u32)>,
    docs: Vec<DocId>,
    parents: Vec<u32>,
}

impl BlockBuffer<'_> {
    fn add_children(&mut self, block: Block<'_>, blocks: &Blocks, path: &str) -> Result<()> {
        let Some((level, child_level)) = blocks.descent(block.docs[0], path) else {
            return Ok(());
        };
        let mut end = 0;
        let runs = block.docs.chunk_by(|one, next| one == next).map(|run| {
            end += run.len();
            (run[0], &block.parents[end - run.len()..end])
        });
        let runs: Vec<_> = runs.collect();
        let mut children = runs.into_iter().flat_map(|(doc, parents)| {
            level
                .children(doc, child_level)
                .map(move |child| (child, parents))
        });
        while let Some((child, parents)) = match self.order {
            ScanOrder::OldestFirst => children.next(),
            ScanOrder::NewestFirst => children.next_back(),
        } {
            if self.pending.len() + parents.len() > BLOCK_DOCS {
                self.flush(None)?;
            }
            self.pending
                .extend(parents.iter().map(|parent| (child, *parent)));
        }
        Ok(())
    }

    fn add_parent_docs(&mut self, block: Block<'_>, level: &Level) -> Result<()> {
        let parent_docs = block.docs.iter().map(|doc| level.parent_of(*doc));
        self.pending
            .extend(parent_docs.zip(block.parents.iter().copied()));
        // The next block may have more children of the last parent document, so that parent
        // document stays in the buffer.
        let last = match self.order {
            ScanOrder::OldestFirst => block.docs[block.docs.len() - 1],
            ScanOrder::NewestFirst => block.docs[0],
        };
        self.flush(Some(level.parent_of(last)))
    }

    /// Passes on every pending document except `unfinished`, once for each of its parent buckets.
    fn flush(&mut self, unfinished: Option<DocId>) -> Result<()> {
        self.pending.sort_unstable();
        self.pending.dedup();
        self.docs.clear();
        self.parents.clear();
        for (doc, parent) in self
            .pending
            .extract_if(.., |(doc, _)| Some(*doc) != unfinished)
        {
            self.docs.push(doc);
            self.parents.push(parent);
        }
        if self.docs.is_empty() {
            return Ok(());
        }
        let block = Block {
            segment: self.segment,
            docs: &self.docs,
            parents: &self.parents,
        };
        block.emit_in_chunks(self.order, self.sink)
    }
}
