//! Turns a range of values into a range of codes.

use std::cmp::Ordering;
use std::ops::{Bound, RangeInclusive};

use reckon_common::value::{Scalar, ValueKind};

use super::column::Column;

impl Column {
    /// The codes whose values lie within the bounds, or `None` if there are none.
    ///
    /// Longs and doubles compare exactly, and numbers come before bytes. NaN is only within a range
    /// that has no bounds at all, and nothing is within a bound of NaN.
    pub fn code_range(
        &self,
        lower: Bound<&Scalar>,
        upper: Bound<&Scalar>,
    ) -> Option<RangeInclusive<u64>> {
        if self.row_count() == 0 || is_nan(lower) || is_nan(upper) {
            return None;
        }
        let start = match lower {
            Bound::Included(bound) => self.count_codes(bound, Ordering::is_lt),
            Bound::Excluded(bound) => self.count_codes(bound, Ordering::is_le),
            Bound::Unbounded => 0,
        };
        let end = match upper {
            Bound::Included(bound) => self.count_codes(bound, Ordering::is_le),
            Bound::Excluded(bound) => self.count_codes(bound, Ordering::is_lt),
            Bound::Unbounded if lower != Bound::Unbounded && self.kind() == ValueKind::Double => {
                self.count_codes(&Scalar::Double(f64::INFINITY), Ordering::is_le)
            }
            Bound::Unbounded => u128::from(self.max_code()) + 1,
        };
        (start < end).then(|| start as u64..=(end - 1) as u64)
    }

    /// How many codes come before `bound`, by binary search. There can be 2⁶⁴.
    fn count_codes(&self, bound: &Scalar, is_before: fn(Ordering) -> bool) -> u128 {
        let (mut low, mut high) = (0, u128::from(self.max_code()) + 1);
        while low < high {
            let middle = low.midpoint(high);
            if self.compare(middle as u64, bound).is_some_and(is_before) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// `None` if the code stands for NaN.
    fn compare(&self, code: u64, bound: &Scalar) -> Option<Ordering> {
        if let Some(dictionary) = self.dictionary() {
            return Some(match bound {
                Scalar::Bytes(bound) => dictionary.term(code as u32).cmp(bound),
                _ => Ordering::Greater,
            });
        }
        match (self.value_of(code), bound) {
            (Scalar::Long(value), Scalar::Double(bound)) => compare_exactly(value, *bound),
            (Scalar::Double(value), Scalar::Long(bound)) => {
                compare_exactly(*bound, value).map(Ordering::reverse)
            }
            (Scalar::Double(value), Scalar::Double(bound)) => value.partial_cmp(bound),
            (Scalar::Double(value), _) if value.is_nan() => None,
            (value, bound) => Some(value.compare(bound)),
        }
    }
}

fn is_nan(bound: Bound<&Scalar>) -> bool {
    match bound {
        Bound::Included(value) | Bound::Excluded(value) => value.as_f64().is_some_and(f64::is_nan),
        Bound::Unbounded => false,
    }
}

/// Rounding the long can only make a false tie, and then the double is a whole number.
fn compare_exactly(long: i64, double: f64) -> Option<Ordering> {
    let rounded = (long as f64).partial_cmp(&double)?;
    Some(rounded.then_with(|| i128::from(long).cmp(&(double as i128))))
}
