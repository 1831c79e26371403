//! Merges the shards' partial results in batches as they arrive, so that only a few of them are in
//! memory at a time.

use prost::Message;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_query::partial::{Partial, State, child, merge_aligned};

use crate::plan::{Plan, ShardIndex};
use crate::shards::unexpected_outcome;

/// A batch is normally merged when it holds `batch_size` answers. It is merged sooner if its size
/// in bytes exceeds both this limit and the size of the merged result so far.
const BATCH_BYTES: usize = 16 << 20;
/// Decoded columns and the merge's bookkeeping take about this many times the encoded size.
const EXPANSION: usize = 3;

/// Merges the answers of one round. Each answer has `width` partial results, and each partial
/// result has `rows` rows.
pub(crate) struct Merger {
    width: usize,
    rows: usize,
    batch_size: usize,
    /// The answers that wait to be merged, each with the shard that sent it. The merged result of
    /// earlier batches is kept here too, with `None` for its shard, so that it sorts first.
    pending: Vec<(Option<ShardIndex>, Vec<Partial>)>,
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
            pending: Vec::new(),
            merged_bytes: 0,
            batch_bytes: 0,
            phases: 0,
            charge: plan.memory.charge(0)?,
        })
    }

    pub fn add(&mut self, shard_index: ShardIndex, partials: Vec<Partial>) -> Result<()> {
        if partials.len() != self.width {
            return Err(unexpected_outcome());
        }
        partials
            .iter()
            .try_for_each(|partial| partial.validate(self.rows))?;
        if self.pending.len() >= self.batch_size
            || self.batch_bytes > BATCH_BYTES.max(self.merged_bytes)
        {
            let merged = self.merge()?;
            (self.merged_bytes, self.batch_bytes) = (encoded_len(&merged), 0);
            self.pending.push((None, merged));
        }
        self.batch_bytes += encoded_len(&partials);
        self.charge
            .resize((self.merged_bytes + self.batch_bytes) * EXPANSION)?;
        self.pending.push((Some(shard_index), partials));
        Ok(())
    }

    /// Returns the merged partial results, and the number of batches that were merged.
    pub fn finish(mut self) -> Result<(Vec<Partial>, usize)> {
        Ok((self.merge()?, self.phases))
    }

    fn merge(&mut self) -> Result<Vec<Partial>> {
        self.phases += 1;
        let mut pending = std::mem::take(&mut self.pending);
        // Merging in shard order keeps rounding errors independent of which shard answered first.
        pending.sort_by_key(|(shard_index, _)| *shard_index);
        if pending.len() == 1 {
            return Ok(pending.swap_remove(0).1);
        }
        let merge_at = |position| {
            merge_aligned(
                pending
                    .iter()
                    .map(|(_, partials)| child(partials, position)),
                self.rows,
            )
        };
        (0..self.width).map(merge_at).collect()
    }
}

fn encoded_len(partials: &[Partial]) -> usize {
    partials.iter().map(Message::encoded_len).sum()
}
