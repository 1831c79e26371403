//! Counts distinct values by their 64-bit hashes. The count is exact up to a threshold, and a
//! HyperLogLog estimate above it. The result depends only on the set of values, and not on how they
//! are split among shards.

use hashbrown::hash_table::{Entry, HashTable};
use prefetch_index::prefetch_index;
use reckon_base::Result;
use reckon_messages::shard::distinct::Sketch;

use super::{Distinct, Part, State, check_columns, for_each_merged_row, malformed};

/// While values are added, duplicates are not removed until the list holds this many hashes.
const FIRST_CHECK: usize = 64;

/// One bucket's state while values are added.
pub enum Counter {
    /// The hashes themselves. Duplicates are removed only when the vector is full, because
    /// appending touches less memory than inserting into a hash set.
    Few(Vec<u64>),
    /// The HyperLogLog registers. Each holds the longest run of leading zeros that it has seen,
    /// plus one.
    Many(Box<[u8]>),
}

impl Default for Counter {
    fn default() -> Self {
        Self::Few(Vec::new())
    }
}

/// Returns the number of HyperLogLog registers: about five times the threshold, rounded up to a
/// power of two.
pub fn register_count(threshold: u32) -> usize {
    (threshold as usize * 16 / 3)
        .next_power_of_two()
        .clamp(1 << 10, 1 << 18)
}

impl Counter {
    /// Adds a hash, and returns roughly how many bytes the counter grew by.
    #[inline]
    pub fn add(&mut self, hash: u64, threshold: u32) -> usize {
        match self {
            Self::Many(registers) => {
                raise(registers, hash);
                0
            }
            Self::Few(hashes) if hashes.len() < hashes.capacity() => {
                // Writes alternate between the counters of many buckets, so the processor cannot
                // predict the next address without this hint.
                prefetch_index(&hashes[..], hashes.len() + 16);
                hashes.push(hash);
                0
            }
            Self::Few(_) => self.make_room(threshold) + self.add(hash, threshold),
        }
    }

    #[cold]
    fn make_room(&mut self, threshold: u32) -> usize {
        let Self::Few(hashes) = self else {
            return 0;
        };
        let before = hashes.capacity();
        if before >= FIRST_CHECK && !remove_duplicates(hashes, threshold) {
            return self.registers(threshold).len();
        }
        let wanted = (8 * hashes.len()).clamp(4, 2 * threshold as usize + FIRST_CHECK);
        hashes.reserve_exact(wanted - hashes.len());
        (hashes.capacity() - before) * size_of::<u64>()
    }

    /// Returns the registers, after converting the list of hashes to registers if necessary.
    fn registers(&mut self, threshold: u32) -> &mut [u8] {
        if let Self::Few(hashes) = self {
            let mut registers = vec![0; register_count(threshold)].into_boxed_slice();
            hashes.iter().for_each(|hash| raise(&mut registers, *hash));
            *self = Self::Many(registers);
        }
        match self {
            Self::Many(registers) => registers,
            Self::Few(_) => &mut [],
        }
    }

    fn absorb(&mut self, sketch: &Sketch, threshold: u32) {
        if !sketch.registers.is_empty() {
            let pairs = self.registers(threshold).iter_mut().zip(&sketch.registers);
            pairs.for_each(|(own, other)| *own = *other.max(own));
        }
        match self {
            Self::Many(registers) => sketch
                .hashes
                .iter()
                .for_each(|hash| raise(registers, *hash)),
            Self::Few(hashes) => {
                hashes.extend_from_slice(&sketch.hashes);
                if hashes.len() > 2 * threshold as usize && !remove_duplicates(hashes, threshold) {
                    self.registers(threshold);
                }
            }
        }
    }

    pub fn into_sketch(mut self, threshold: u32) -> Sketch {
        if let Self::Few(hashes) = &mut self
            && !remove_duplicates(hashes, threshold)
        {
            self.registers(threshold);
        }
        match self {
            Self::Few(hashes) => Sketch {
                hashes,
                registers: Vec::new(),
            },
            Self::Many(registers) => Sketch {
                hashes: Vec::new(),
                registers: registers.into(),
            },
        }
    }
}

/// Returns true if there are at most `threshold` distinct hashes. In that case the duplicates have
/// been removed, and the other hashes keep their order.
fn remove_duplicates(hashes: &mut Vec<u64>, threshold: u32) -> bool {
    if hashes.len() > threshold as usize && distinct_lower_bound(hashes) > threshold as usize {
        return false;
    }
    let mut seen = HashTable::with_capacity(hashes.len());
    hashes.retain(
        |&hash| match seen.entry(hash, |other| *other == hash, |other| *other) {
            Entry::Occupied(_) => false,
            Entry::Vacant(place) => {
                place.insert(hash);
                true
            }
        },
    );
    hashes.len() <= threshold as usize
}

/// Returns a lower bound for the number of distinct hashes. Only the top 16 bits of each hash are
/// compared, which is much cheaper than an exact count.
fn distinct_lower_bound(hashes: &[u64]) -> usize {
    const BITS: u32 = 16;
    let mut seen = [0_u64; 1 << (BITS - 6)];
    for hash in hashes {
        let top = hash >> (64 - BITS);
        seen[top as usize / 64] |= 1 << (top % 64);
    }
    seen.iter().map(|word| word.count_ones() as usize).sum()
}

/// Adds a hash to the registers. The low bits choose the register, and the remaining bits supply
/// the run of leading zeros.
#[inline]
fn raise(registers: &mut [u8], hash: u64) {
    let low_bits = registers.len() as u64 - 1;
    let register = &mut registers[(hash & low_bits) as usize];
    *register = (*register).max((hash | low_bits).leading_zeros() as u8 + 1);
}

/// Hashes an integer with the SplitMix64 finaliser, under which no two integers collide.
#[inline]
pub fn hash_long(value: i64) -> u64 {
    let mut bits = (value as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

pub fn hash_bytes(bytes: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytes)
}

pub fn count(distinct: &Distinct, row: usize) -> u64 {
    match distinct.rows.get(row) {
        None => 0,
        Some(sketch) if sketch.registers.is_empty() => sketch.hashes.len() as u64,
        Some(sketch) => {
            (estimate(&sketch.registers).round() as u64).max(u64::from(distinct.threshold) + 1)
        }
    }
}

/// Estimates the number of distinct values with Otmar Ertl's method (2017), which needs no table of
/// biases. The method's correction for saturated registers is omitted, because 64-bit hashes never
/// saturate one.
fn estimate(registers: &[u8]) -> f64 {
    // Neighbouring registers are often equal, and consecutive increments of one counter wait for
    // each other. Four separate histograms avoid that wait.
    let mut lanes = [[0_u32; 256]; 4];
    for four in registers.as_chunks::<4>().0 {
        for (lane, register) in lanes.iter_mut().zip(four) {
            lane[usize::from(*register)] += 1;
        }
    }
    let histogram: [u32; 65] = std::array::from_fn(|run| lanes.iter().map(|lane| lane[run]).sum());
    let size = registers.len() as f64;
    let raised = histogram[1..=64]
        .iter()
        .rev()
        .fold(0.0, |sum, count| (sum + f64::from(*count)) / 2.0);
    size * size
        / (2.0 * std::f64::consts::LN_2)
        / (raised + size * sigma(f64::from(histogram[0]) / size))
}

fn sigma(mut share: f64) -> f64 {
    let (mut sum, mut weight) = (share, 1.0);
    while share > f64::EPSILON && share < 1.0 {
        share *= share;
        sum += share * weight;
        weight *= 2.0;
    }
    sum
}

impl State for Distinct {
    fn validate(&self, rows: usize) -> Result<()> {
        let fits =
            |sketch: &Sketch| [0, register_count(self.threshold)].contains(&sketch.registers.len());
        if !self.rows.iter().all(fits) {
            return Err(malformed("a sketch has the wrong size"));
        }
        check_columns(&[self.rows.len()], rows)
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        let threshold = parts.first().map_or(0, |part| part.state.threshold);
        let mut merged = Vec::with_capacity(rows);
        for_each_merged_row(parts, rows, |sources| {
            let mut sketches = sources
                .iter()
                .map(|&(part, row)| &parts[part].state.rows[row]);
            merged.push(if sources.len() == 1 {
                sketches.next().cloned().unwrap_or_default()
            } else {
                let mut counter = Counter::default();
                sketches.for_each(|sketch| counter.absorb(sketch, threshold));
                counter.into_sketch(threshold)
            });
            Ok(())
        })?;
        Ok(Self {
            threshold,
            rows: merged,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::partial::merge_aligned;

    fn distinct(values: impl Iterator<Item = i64>) -> Distinct {
        let mut counter = Counter::default();
        for value in values {
            counter.add(hash_long(value), 3000);
        }
        Distinct {
            threshold: 3000,
            rows: vec![counter.into_sketch(3000)],
        }
    }

    #[test]
    fn counts_are_exact_up_to_the_threshold_and_close_past_it() {
        assert_eq!(count(&distinct((0..3000).chain(0..100)), 0), 3000);
        for size in [3500, 10_000, 50_000, 400_000] {
            let error = count(&distinct(0..size), 0) as f64 / size as f64 - 1.0;
            assert!(error.abs() < 0.025, "{size}: {error}");
        }
    }

    #[test]
    fn the_count_does_not_depend_on_how_values_are_split() {
        for size in [100, 4000, 20_000] {
            let parts = [
                distinct(0..size / 10),
                distinct(0..size / 2),
                distinct(size / 3..size),
            ];
            assert_eq!(
                count(&merge_aligned(&parts, 1).unwrap(), 0),
                count(&distinct(0..size), 0)
            );
        }
    }
}
