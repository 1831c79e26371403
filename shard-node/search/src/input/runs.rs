//! Finds the parts of a block that have one owner, as most have under time buckets.

/// Long enough to be worth a vectorised loop, and short enough that few span two buckets.
pub const RUN_DOCS: usize = 128;

#[inline(always)]
pub fn sole_owner(owners: &[u32]) -> Option<usize> {
    let first = *owners.first()?;
    let is_sole = owners.last() == Some(&first)
        && owners.iter().fold(0, |bits, owner| bits | (owner ^ first)) == 0;
    is_sole.then_some(first as usize)
}
