//! The bins of a high dynamic range histogram: doubles with the low bits of their mantissa cleared.

use super::{Centroid, total};

const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;

#[derive(Clone, Copy)]
pub struct Bins {
    /// The bits in which the values of one bin differ.
    low_bits: u64,
}

impl Bins {
    pub fn new(digits: u32) -> Self {
        let kept = 10_u64.pow(digits).next_power_of_two().ilog2();
        Self {
            low_bits: (1 << (MANTISSA_BITS - kept)) - 1,
        }
    }

    pub fn start(self, value: f64) -> f64 {
        f64::from_bits(value.to_bits() & !self.low_bits)
    }

    fn width(self, start: f64) -> f64 {
        f64::from_bits((start.to_bits() | self.low_bits) + 1) - start
    }

    /// The highest value of the bin that holds the percentile. Values are taken for multiples of
    /// the width of the lowest bin above zero.
    pub fn percentile(self, bins: &[Centroid], percent: f64) -> f64 {
        // Stepping down keeps a product that should be whole from rounding up to the next value.
        let wanted = (percent.next_down() / 100.0 * total(bins)).ceil();
        let mut seen = 0.0;
        let holder = bins.iter().find(|bin| {
            seen += bin.count as f64;
            seen >= wanted
        });
        let start = holder.or(bins.last()).map_or(f64::NAN, |bin| bin.mean);
        match bins.iter().find(|bin| bin.mean > 0.0) {
            Some(lowest) if percent > 0.0 && start > 0.0 => {
                start + (self.width(start) - self.width(lowest.mean))
            }
            _ => start,
        }
    }
}
