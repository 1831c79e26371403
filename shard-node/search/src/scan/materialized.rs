//! An input whose blocks are stored in memory, so that later scans need not compute them again.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocId;

use super::{BLOCK_DOCS, Block, Input, Limits, ScanOrder, ShardReader, Sink};

/// An input with more documents than this is computed again for each scan instead of being stored.
const MAX_MATERIALIZED: usize = 2 << 20;
const BYTES_PER_DOC: usize = 2 * size_of::<u32>();

struct Materialized {
    parent_count: usize,
    parent_counts: Option<Vec<u32>>,
    len: usize,
    segments: Vec<Vec<OwnedBlock>>,
    limits: Arc<Limits>,
    charge: Charge,
}

struct OwnedBlock {
    docs: Vec<DocId>,
    parents: Vec<u32>,
}

/// Returns a copy of `input` that is stored in memory, or `input` itself if it is too large for
/// that.
pub(crate) fn materialize(reader: &ShardReader, input: Arc<dyn Input>) -> Result<Arc<dyn Input>> {
    if input.is_materialized() {
        return Ok(input);
    }
    let mut materialized = Materialized::new(reader, input.parent_count())?;
    materialized.parent_counts = input.parent_counts().map(<[u32]>::to_vec);
    let max_len = MAX_MATERIALIZED.min(reader.memory().limit() / 16 / BYTES_PER_DOC);
    for segment in 0..input.segment_count() {
        let mut append = |block: Block<'_>| {
            materialized.append(block)?;
            Ok(materialized.len <= max_len)
        };
        if !input.scan_while(segment, ScanOrder::OldestFirst, &mut append)? {
            return Ok(input);
        }
    }
    Ok(Arc::new(materialized))
}

/// Returns an input in which each of `docs` has its own parent bucket. The documents must be
/// distinct, and are given as pairs of a segment and a document number.
pub(crate) fn one_doc_per_parent(
    reader: &ShardReader,
    docs: &[(usize, DocId)],
) -> Result<Arc<dyn Input>> {
    from_docs(reader, docs.len(), docs.iter().copied().zip(0..).collect())
}

/// Returns an input of the listed documents. Each entry holds a segment and a document number, and
/// then the document's parent bucket.
pub(crate) fn from_docs(
    reader: &ShardReader,
    parent_count: usize,
    mut assigned: Vec<((usize, DocId), u32)>,
) -> Result<Arc<dyn Input>> {
    let mut materialized = Materialized::new(reader, parent_count)?;
    assigned.sort_unstable();
    let (mut docs, mut parents) = (Vec::new(), Vec::new());
    for run in assigned.chunk_by(|one, next| one.0 == next.0) {
        let ((segment, _), _) = run[0];
        docs.clear();
        parents.clear();
        for ((_, doc), parent) in run {
            docs.push(*doc);
            parents.push(*parent);
        }
        materialized.append(Block {
            segment,
            docs: &docs,
            parents: &parents,
        })?;
    }
    Ok(Arc::new(materialized))
}

impl Materialized {
    fn new(reader: &ShardReader, parent_count: usize) -> Result<Self> {
        Ok(Self {
            parent_count,
            parent_counts: None,
            len: 0,
            segments: reader.segments().iter().map(|_| Vec::new()).collect(),
            limits: Arc::clone(reader.limits()),
            charge: reader.memory().charge(0)?,
        })
    }

    fn append(&mut self, block: Block<'_>) -> Result<()> {
        self.charge.grow(block.docs.len() * BYTES_PER_DOC)?;
        self.len += block.docs.len();
        let blocks = &mut self.segments[block.segment];
        match blocks.last_mut() {
            Some(last) if last.docs.len() + block.docs.len() <= BLOCK_DOCS => {
                last.docs.extend_from_slice(block.docs);
                last.parents.extend_from_slice(block.parents);
            }
            _ => blocks.push(OwnedBlock {
                docs: block.docs.to_vec(),
                parents: block.parents.to_vec(),
            }),
        }
        Ok(())
    }
}

impl Input for Materialized {
    fn parent_count(&self) -> usize {
        self.parent_count
    }

    fn segment_count(&self) -> usize {
        self.segments.len()
    }

    fn expected_len(&self) -> usize {
        self.len
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let blocks = &self.segments[segment];
        for position in order.arrange(0..blocks.len()) {
            self.limits.check()?;
            let OwnedBlock { docs, parents } = &blocks[position];
            sink(Block {
                segment,
                docs,
                parents,
            })?;
        }
        Ok(())
    }

    fn parent_counts(&self) -> Option<&[u32]> {
        self.parent_counts.as_deref()
    }

    fn is_materialized(&self) -> bool {
        true
    }
}
