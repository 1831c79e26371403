//! The bins of a high dynamic range (HDR) histogram. A value's bin is found by clearing the low
//! bits of its mantissa.

use super::{Centroid, total};

const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;

#[derive(Clone, Copy)]
pub(crate) struct Bins {
    /// A mask of the bits in which the values of one bin differ.
    low_bits: u64,
}

impl Bins {
    pub(crate) fn new(digits: u32) -> Self {
        let kept = 10_u64.pow(digits).next_power_of_two().ilog2();
        Self {
            low_bits: (1 << (MANTISSA_BITS - kept)) - 1,
        }
    }

    pub(crate) fn start(self, value: f64) -> f64 {
        f64::from_bits(value.to_bits() & !self.low_bits)
    }

    fn width(self, start: f64) -> f64 {
        f64::from_bits((start.to_bits() | self.low_bits) + 1) - start
    }

    /// Returns the highest value of the bin that contains the percentile. That value is one unit
    /// below the start of the next bin, where the unit is the width of the lowest non-empty bin
    /// above zero. For a `percent` of 0, or for the bin of zero, the bin's start is returned.
    pub(crate) fn percentile(self, bins: &[Centroid], percent: f64) -> f64 {
        // Without `next_down`, a product that should be an integer could be slightly too large, and
        // `ceil` would skip to the next value.
        let wanted = (percent.next_down() / 100.0 * total(bins)).ceil();
        let mut seen = 0.0;
        let found = bins.iter().find(|bin| {
            seen += bin.count as f64;
            seen >= wanted
        });
        let start = found.or(bins.last()).map_or(f64::NAN, |bin| bin.mean);
        match bins.iter().find(|bin| bin.mean > 0.0) {
            Some(lowest) if percent > 0.0 && start > 0.0 => {
                start + (self.width(start) - self.width(lowest.mean))
            }
            _ => start,
        }
    }
}
