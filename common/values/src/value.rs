//! Values as columns hold them. Every field type is stored as one of three kinds.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ValueKind {
    Long,
    Double,
    Bytes,
}

/// One stored value. A `ValueFormat` turns it into what a client sees, and back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scalar {
    Long(i64),
    Double(f64),
    Bytes(Vec<u8>),
}

impl Scalar {
    pub fn kind(&self) -> ValueKind {
        match self {
            Self::Long(_) => ValueKind::Long,
            Self::Double(_) => ValueKind::Double,
            Self::Bytes(_) => ValueKind::Bytes,
        }
    }

    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Long(value) => Some(*value as f64),
            Self::Double(value) => Some(*value),
            Self::Bytes(_) => None,
        }
    }

    /// A double loses its fraction.
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Self::Long(value) => Some(*value),
            Self::Double(value) => Some(*value as i64),
            Self::Bytes(_) => None,
        }
    }

    /// Numbers compare as numbers whatever their kind, and come before bytes.
    pub fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Long(a), Self::Long(b)) => a.cmp(b),
            (Self::Bytes(a), Self::Bytes(b)) => a.cmp(b),
            (Self::Long(a), Self::Double(b)) => compare_exactly(*a, *b),
            (Self::Double(a), Self::Long(b)) => compare_exactly(*b, *a).reverse(),
            _ => match (self.as_f64(), other.as_f64()) {
                (Some(a), Some(b)) => a.total_cmp(&b),
                (a, b) => a.is_none().cmp(&b.is_none()),
            },
        }
    }

    /// Bytes that sort as the value does among values of its kind.
    pub fn to_key(&self) -> Vec<u8> {
        match self {
            Self::Long(value) => long_key(*value).to_vec(),
            Self::Double(value) => long_key(double_to_ordered(*value)).to_vec(),
            Self::Bytes(bytes) => bytes.clone(),
        }
    }

    /// The reverse of [`Scalar::to_key`]; `None` if the key is not one of that kind.
    pub fn from_key(kind: ValueKind, key: &[u8]) -> Option<Self> {
        Some(match kind {
            ValueKind::Long => Self::Long(long_from_key(key)?),
            ValueKind::Double => Self::Double(ordered_to_double(long_from_key(key)?)),
            ValueKind::Bytes => Self::Bytes(key.to_vec()),
        })
    }
}

/// Rounding the whole number keeps every order but equality, which is then checked in full.
fn compare_exactly(whole: i64, floating: f64) -> Ordering {
    let rounded = (whole as f64).total_cmp(&(floating + 0.0));
    rounded.then_with(|| i128::from(whole).cmp(&(floating as i128)))
}

pub fn long_key(value: i64) -> [u8; 8] {
    (value ^ i64::MIN).to_be_bytes()
}

pub fn long_from_key(key: &[u8]) -> Option<i64> {
    Some(i64::from_be_bytes(key.try_into().ok()?) ^ i64::MIN)
}

/// An integer that sorts as the double does. Both zeros give 0, and the low zero bits of a
/// rounded `float` stay zero whatever its sign, which lets columns drop them.
#[inline]
pub fn double_to_ordered(value: f64) -> i64 {
    let magnitude = value.to_bits() as i64 & i64::MAX;
    if value.is_sign_negative() {
        -magnitude
    } else {
        magnitude
    }
}

#[inline]
pub fn ordered_to_double(ordered: i64) -> f64 {
    f64::from_bits(ordered.unsigned_abs() | (ordered & i64::MIN) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_and_floating_numbers_compare_without_rounding() {
        let compare = |a, b| Scalar::Long(a).compare(&Scalar::Double(b));
        assert_eq!(compare((1 << 53) + 1, 2_f64.powi(53)), Ordering::Greater);
        assert_eq!(compare(i64::MAX, 2_f64.powi(63)), Ordering::Less);
        assert_eq!(compare(0, -0.0), Ordering::Equal);
        assert_eq!(compare(2, 2.5), Ordering::Less);
    }

    #[test]
    fn keys_sort_as_their_values_and_give_them_back() {
        let doubles = [f64::NEG_INFINITY, -2.5, -1e-300, 0.0, 1.0, f64::MAX].map(Scalar::Double);
        let longs = [i64::MIN, -256, -1, 0, 255, i64::MAX].map(Scalar::Long);
        for values in [doubles, longs] {
            assert!(values.iter().map(Scalar::to_key).is_sorted());
            for value in values {
                assert_eq!(Scalar::from_key(value.kind(), &value.to_key()), Some(value));
            }
        }
    }
}
