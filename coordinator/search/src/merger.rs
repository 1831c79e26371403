//! Merges the shards' partial results in batches as they arrive, so that few are held at once.

use prost::Message;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_query::partial::{Partial, State, child, merge_aligned};

use crate::plan::Plan;
use crate::plan::ShardIndex;
use crate::shards::unexpected_outcome;

/// A batch is merged early once it is this large.
const BATCH_BYTES: usize = 16 << 20;
/// Decoded columns and the merge's bookkeeping take about this many times the encoded size.
const EXPANSION: usize = 3;

/// Merges lists of `width` partials that have `rows` rows each.
pub struct Merger {
    width: usize,
    rows: usize,
    batch_size: usize,
    /// What earlier batches gave comes first, under no slot.
    held: Vec<(Option<ShardIndex>, Vec<Partial>)>,
    merged_bytes: usize,
    batch_bytes: usize,
    phases: usize,
    charge: Charge,
}

impl Merger {
    pub fn new(plan: &Plan, width: usize, rows: usize) -> Result<Self> {
        Ok(Self {
            width,
            rows,
            batch_size: plan.batch_size,
            held: Vec::new(),
            merged_bytes: 0,
            batch_bytes: 0,
            phases: 0,
            charge: plan.memory.charge(0)?,
        })
    }

    pub fn add(&mut self, slot: ShardIndex, partials: Vec<Partial>) -> Result<()> {
        if partials.len() != self.width {
            return Err(unexpected_outcome());
        }
        partials
            .iter()
            .try_for_each(|partial| partial.validate(self.rows))?;
        if self.held.len() >= self.batch_size
            || self.batch_bytes > BATCH_BYTES.max(self.merged_bytes)
        {
            let merged = self.merge()?;
            (self.merged_bytes, self.batch_bytes) = (encoded_len(&merged), 0);
            self.held.push((None, merged));
        }
        self.batch_bytes += encoded_len(&partials);
        self.charge
            .resize((self.merged_bytes + self.batch_bytes) * EXPANSION)?;
        self.held.push((Some(slot), partials));
        Ok(())
    }

    /// The merged partials, and how many merges it took.
    pub fn finish(mut self) -> Result<(Vec<Partial>, usize)> {
        Ok((self.merge()?, self.phases))
    }

    fn merge(&mut self) -> Result<Vec<Partial>> {
        self.phases += 1;
        let mut held = std::mem::take(&mut self.held);
        // Rounding then does not depend on which shard was quickest.
        held.sort_by_key(|(slot, _)| *slot);
        if held.len() == 1 {
            return Ok(held.swap_remove(0).1);
        }
        let merge_at = |position| {
            merge_aligned(
                held.iter().map(|(_, partials)| child(partials, position)),
                self.rows,
            )
        };
        (0..self.width).map(merge_at).collect()
    }
}

fn encoded_len(partials: &[Partial]) -> usize {
    partials.iter().map(Message::encoded_len).sum()
}
