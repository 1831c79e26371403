//! Charges a batch of writes for the memory that it takes beyond the size of its request.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_messages::shard::Operation;

/// After parsing and analysis, an ordinary batch takes about this many times the size of its
/// request. The caller of a write is expected to have charged that much already.
pub const USUAL_EXPANSION: usize = 4;

/// The charge grows in steps of at least this size, so that small batches never touch the process's
/// shared counter.
const STEP_BYTES: usize = 1 << 20;

/// The memory of one batch beyond [`USUAL_EXPANSION`]. It counts against the process's memory limit
/// until this value is dropped.
pub(crate) struct Expansion {
    charge: Charge,
    /// The size that the batch may reach without a further charge.
    covered_bytes: usize,
}

impl Expansion {
    pub fn of(operations: &[Operation]) -> Self {
        let source_bytes: usize = operations
            .iter()
            .map(|operation| operation.source.len())
            .sum();
        Self {
            charge: Charge::on_process(),
            covered_bytes: source_bytes * USUAL_EXPANSION + STEP_BYTES,
        }
    }

    /// Records that the batch now takes `bytes`. Fails if the process cannot spare them.
    #[inline]
    pub fn grow_to(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.covered_bytes {
            let step = (bytes - self.covered_bytes).max(STEP_BYTES);
            // The batch is copied once, to be written to the log or sent to a replica.
            self.charge.grow(2 * step)?;
            self.covered_bytes += step;
        }
        Ok(())
    }
}
