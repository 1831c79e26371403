//! Turns a range of values into a range of codes.

use std::cmp::Ordering;
use std::ops::{Bound, RangeInclusive};

use reckon_values::value::{Scalar, ValueKind};

use crate::column::Column;

impl Column {
    /// Returns the range of codes whose values lie within the bounds, or `None` if no code does.
    ///
    /// Longs and doubles are compared without rounding, and numbers sort before bytes. A NaN value
    /// matches only if both ends are unbounded. A NaN bound matches nothing.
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

    /// Counts the codes whose values come before `bound`, by binary search. `is_before` is `is_lt`,
    /// or `is_le` to count an equal value too. The result is a `u128` because the count can be 2⁶⁴.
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

    /// Compares the value of `code` with `bound`. Returns `None` if the value is NaN.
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

/// Compares a long with a double without rounding errors. Rounding the long to a double can make
/// two different numbers look equal, but never reverses their order. If they look equal, the double
/// is an integer, so the two are compared again as `i128`.
fn compare_exactly(long: i64, double: f64) -> Option<Ordering> {
    let rounded = (long as f64).partial_cmp(&double)?;
    Some(rounded.then_with(|| i128::from(long).cmp(&(double as i128))))
}
