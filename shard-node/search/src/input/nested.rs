//! Inputs of the nested documents below those of another input, or of the ones that hold them.

use std::sync::Arc;

use reckon_columns::doc_set::{DocId, DocSet};
use reckon_common::Result;
use reckon_store::{Blocks, Level, Snapshot};

use super::{BLOCK_DOCS, Block, DocSets, Input, ScanOrder, Sink};
use crate::searcher::Searcher;

#[derive(Clone, Copy)]
pub enum Way {
    Down,
    Up,
}

/// The documents of another level, each owned by the owners of its relatives.
struct Joined {
    parent: Arc<dyn Input>,
    snapshot: Arc<Snapshot>,
    path: String,
    way: Way,
}

/// The documents at `path` that those of `parent` hold, or are held by.
pub fn join(
    searcher: &Searcher,
    parent: &Arc<dyn Input>,
    path: &str,
    way: Way,
) -> Result<Arc<dyn Input>> {
    let Some(sets) = parent.as_doc_sets() else {
        return Ok(Arc::new(Joined {
            parent: Arc::clone(parent),
            snapshot: Arc::clone(&searcher.snapshot),
            path: path.to_owned(),
            way,
        }));
    };
    Ok(Arc::new(DocSets::build(searcher, |position| {
        let (segment, docs) = (searcher.segment(position), sets.set(position));
        Ok(
            match (way, segment.blocks().and_then(|blocks| blocks.level(path))) {
                (Way::Down, _) => segment.children_of(docs, path),
                (Way::Up, Some(level)) => level.holders_of(docs),
                (Way::Up, None) => DocSet::empty(segment.max_doc()),
            },
        )
    })?))
}

impl Input for Joined {
    fn owner_count(&self) -> usize {
        self.parent.owner_count()
    }

    fn segment_count(&self) -> usize {
        self.parent.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.parent.expected_len()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let blocks = self.snapshot.segments()[segment].blocks();
        let Some((blocks, level)) =
            blocks.and_then(|blocks| Some((blocks, blocks.level(&self.path)?)))
        else {
            return Ok(());
        };
        let mut outlet = Outlet {
            segment,
            order,
            sink,
            pending: Vec::new(),
            docs: Vec::new(),
            owners: Vec::new(),
        };
        self.parent
            .scan_segment(segment, order, &mut |block| match self.way {
                Way::Down => outlet.add_children(block, blocks, &self.path),
                Way::Up => outlet.add_holders(block, level),
            })?;
        outlet.flush(None)
    }
}

/// Gathers documents with their owners, and hands them on as blocks.
struct Outlet<'a> {
    segment: usize,
    order: ScanOrder,
    sink: Sink<'a>,
    pending: Vec<(DocId, u32)>,
    docs: Vec<DocId>,
    owners: Vec<u32>,
}

impl Outlet<'_> {
    fn add_children(&mut self, block: Block<'_>, blocks: &Blocks, path: &str) -> Result<()> {
        let Some((own, below)) = blocks.descent(block.docs[0], path) else {
            return Ok(());
        };
        let mut end = 0;
        let runs = block.docs.chunk_by(|one, next| one == next).map(|run| {
            end += run.len();
            (run[0], &block.owners[end - run.len()..end])
        });
        let runs: Vec<_> = runs.collect();
        let mut children = runs
            .into_iter()
            .flat_map(|(doc, owners)| own.children(doc, below).map(move |child| (child, owners)));
        while let Some((child, owners)) = match self.order {
            ScanOrder::OldestFirst => children.next(),
            ScanOrder::NewestFirst => children.next_back(),
        } {
            if self.pending.len() + owners.len() > BLOCK_DOCS {
                self.flush(None)?;
            }
            self.pending
                .extend(owners.iter().map(|owner| (child, *owner)));
        }
        Ok(())
    }

    fn add_holders(&mut self, block: Block<'_>, level: &Level) -> Result<()> {
        let holders = block.docs.iter().map(|doc| level.holder_of(*doc));
        self.pending
            .extend(holders.zip(block.owners.iter().copied()));
        // The next block may bring more children of the holder at this one's far end.
        let last = match self.order {
            ScanOrder::OldestFirst => block.docs[block.docs.len() - 1],
            ScanOrder::NewestFirst => block.docs[0],
        };
        self.flush(Some(level.holder_of(last)))
    }

    /// Hands on every pending document but the `unfinished` one, once for each of its owners.
    fn flush(&mut self, unfinished: Option<DocId>) -> Result<()> {
        self.pending.sort_unstable();
        self.pending.dedup();
        self.docs.clear();
        self.owners.clear();
        for (doc, owner) in self
            .pending
            .extract_if(.., |(doc, _)| Some(*doc) != unfinished)
        {
            self.docs.push(doc);
            self.owners.push(owner);
        }
        if self.docs.is_empty() {
            return Ok(());
        }
        let block = Block {
            segment: self.segment,
            docs: &self.docs,
            owners: &self.owners,
        };
        block.in_pieces(self.order, self.sink)
    }
}
