//! An input that was written down once, so that later scans need not work it out again.

use std::sync::Arc;

use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::budget::Charge;

use super::{BLOCK_DOCS, Block, Input, ScanOrder, Sink};
use crate::limits::Limits;
use crate::searcher::Searcher;

/// Past this many documents, working an input out again is better than holding it.
const MAX_RECORDED: usize = 2 << 20;
const BYTES_PER_DOC: usize = 2 * size_of::<u32>();

struct Recorded {
    owner_count: usize,
    owner_counts: Option<Vec<u32>>,
    len: usize,
    segments: Vec<Vec<OwnedBlock>>,
    limits: Arc<Limits>,
    charge: Charge,
}

struct OwnedBlock {
    docs: Vec<DocId>,
    owners: Vec<u32>,
}

/// The same input, written down if it is small enough.
pub fn record(searcher: &Searcher, input: Arc<dyn Input>) -> Result<Arc<dyn Input>> {
    if input.is_stored() {
        return Ok(input);
    }
    let mut recorded = Recorded::new(searcher, input.owner_count())?;
    recorded.owner_counts = input.owner_counts().map(<[u32]>::to_vec);
    let room = MAX_RECORDED.min(searcher.limits.memory.limit() / 16 / BYTES_PER_DOC);
    for segment in 0..input.segment_count() {
        let mut append = |block: Block<'_>| {
            recorded.append(block)?;
            Ok(recorded.len <= room)
        };
        if !input.scan_while(segment, ScanOrder::OldestFirst, &mut append)? {
            return Ok(input);
        }
    }
    Ok(Arc::new(recorded))
}

/// An input in which each owner has one document, given by its segment and number. All differ.
pub fn one_each(searcher: &Searcher, docs: &[(usize, DocId)]) -> Result<Arc<dyn Input>> {
    listed(
        searcher,
        docs.len(),
        docs.iter().copied().zip(0..).collect(),
    )
}

/// An input of documents, given by their segments and numbers, each with an owner.
pub fn listed(
    searcher: &Searcher,
    owner_count: usize,
    mut owned: Vec<((usize, DocId), u32)>,
) -> Result<Arc<dyn Input>> {
    let mut recorded = Recorded::new(searcher, owner_count)?;
    owned.sort_unstable();
    let (mut docs, mut owners) = (Vec::new(), Vec::new());
    for run in owned.chunk_by(|one, next| one.0 == next.0) {
        let ((segment, _), _) = run[0];
        docs.clear();
        owners.clear();
        for ((_, doc), owner) in run {
            docs.push(*doc);
            owners.push(*owner);
        }
        recorded.append(Block {
            segment,
            docs: &docs,
            owners: &owners,
        })?;
    }
    Ok(Arc::new(recorded))
}

impl Recorded {
    fn new(searcher: &Searcher, owner_count: usize) -> Result<Self> {
        Ok(Self {
            owner_count,
            owner_counts: None,
            len: 0,
            segments: searcher.segments().iter().map(|_| Vec::new()).collect(),
            limits: Arc::clone(&searcher.limits),
            charge: searcher.limits.memory.charge(0)?,
        })
    }

    fn append(&mut self, block: Block<'_>) -> Result<()> {
        self.charge.grow(block.docs.len() * BYTES_PER_DOC)?;
        self.len += block.docs.len();
        let blocks = &mut self.segments[block.segment];
        match blocks.last_mut() {
            Some(last) if last.docs.len() + block.docs.len() <= BLOCK_DOCS => {
                last.docs.extend_from_slice(block.docs);
                last.owners.extend_from_slice(block.owners);
            }
            _ => blocks.push(OwnedBlock {
                docs: block.docs.to_vec(),
                owners: block.owners.to_vec(),
            }),
        }
        Ok(())
    }
}

impl Input for Recorded {
    fn owner_count(&self) -> usize {
        self.owner_count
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
            let OwnedBlock { docs, owners } = &blocks[position];
            sink(Block {
                segment,
                docs,
                owners,
            })?;
        }
        Ok(())
    }

    fn owner_counts(&self) -> Option<&[u32]> {
        self.owner_counts.as_deref()
    }

    fn is_stored(&self) -> bool {
        true
    }
}
