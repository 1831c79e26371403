//! Values in the form in which columns store them. Every field type is stored as a long, a double
//! or bytes.

use std::borrow::Cow;
use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// The three forms in which a column can store values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ValueKind {
    Long,
    Double,
    Bytes,
}

/// One stored value. A `ValueFormat` converts it to and from the form that clients use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scalar {
    Long(i64),
    Double(f64),
    Bytes(Vec<u8>),
}

/// A value from a document in its stored form. Unlike a [`Scalar`], it can borrow from the
/// document, and it tells strings from other bytes. Text is not analysed yet.
#[derive(Clone, Debug, PartialEq)]
pub enum FieldValue<'a> {
    Long(i64),
    Double(f64),
    Text(Cow<'a, str>),
    Ip([u8; 16]),
    Bytes(Vec<u8>),
    /// A value of a flattened field with its key: the key, a zero byte, and the value.
    Keyed(String),
}

impl FieldValue<'_> {
    pub fn into_scalar(self) -> Scalar {
        match self {
            Self::Long(value) => Scalar::Long(value),
            Self::Double(value) => Scalar::Double(value),
            Self::Text(text) => Scalar::Bytes(text.into_owned().into()),
            Self::Ip(address) => Scalar::Bytes(address.into()),
            Self::Bytes(bytes) => Scalar::Bytes(bytes),
            Self::Keyed(text) => Scalar::Bytes(text.into()),
        }
    }
}

impl Scalar {
    #[inline]
    pub fn kind(&self) -> ValueKind {
        match self {
            Self::Long(_) => ValueKind::Long,
            Self::Double(_) => ValueKind::Double,
            Self::Bytes(_) => ValueKind::Bytes,
        }
    }

    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Long(value) => Some(*value as f64),
            Self::Double(value) => Some(*value),
            Self::Bytes(_) => None,
        }
    }

    /// Returns a number as an integer. A double is truncated towards zero.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Self::Long(value) => Some(*value),
            Self::Double(value) => Some(*value as i64),
            Self::Bytes(_) => None,
        }
    }

    /// Compares two values. Longs and doubles compare by their numeric value, and sort before
    /// bytes.
    #[inline]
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

    /// Returns bytes that sort in the same order as the values of this kind.
    pub fn to_key(&self) -> Vec<u8> {
        match self {
            Self::Long(value) => long_key(*value).to_vec(),
            Self::Double(value) => long_key(double_to_ordered(*value)).to_vec(),
            Self::Bytes(bytes) => bytes.clone(),
        }
    }

    /// Reverses [`Scalar::to_key`]. Returns `None` if `key` is not a valid key of that kind.
    pub fn from_key(kind: ValueKind, key: &[u8]) -> Option<Self> {
        Some(match kind {
            ValueKind::Long => Self::Long(long_from_key(key)?),
            ValueKind::Double => Self::Double(ordered_to_double(long_from_key(key)?)),
            ValueKind::Bytes => Self::Bytes(key.to_vec()),
        })
    }
}

/// Compares an integer with a double without losing precision. Rounding the integer can only turn a
/// difference into a tie, so ties are compared again as integers.
fn compare_exactly(integer: i64, floating: f64) -> Ordering {
    let rounded = (integer as f64).total_cmp(&(floating + 0.0));
    rounded.then_with(|| i128::from(integer).cmp(&(floating as i128)))
}

/// Returns bytes that sort in the same order as the longs.
#[inline]
pub fn long_key(value: i64) -> [u8; 8] {
    (value ^ i64::MIN).to_be_bytes()
}

/// Reverses [`long_key`]. Returns `None` unless `key` has 8 bytes.
#[inline]
pub fn long_from_key(key: &[u8]) -> Option<i64> {
    Some(i64::from_be_bytes(key.try_into().ok()?) ^ i64::MIN)
}

/// Maps a double to an integer with the same sort order. Both 0.0 and -0.0 map to 0.
///
/// A double that was rounded to a `float` ends in zero bits. They stay zero in the integer, even
/// for a negative value, so a column need not store them.
#[inline]
pub fn double_to_ordered(value: f64) -> i64 {
    let magnitude = value.to_bits() as i64 & i64::MAX;
    if value.is_sign_negative() {
        -magnitude
    } else {
        magnitude
    }
}

/// Reverses [`double_to_ordered`].
#[inline]
pub fn ordered_to_double(ordered: i64) -> f64 {
    f64::from_bits(ordered.unsigned_abs() | (ordered & i64::MIN) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_and_doubles_compare_without_rounding() {
        let compare = |a, b| Scalar::Long(a).compare(&Scalar::Double(b));
        assert_eq!(compare((1 << 53) + 1, 2_f64.powi(53)), Ordering::Greater);
        assert_eq!(compare(i64::MAX, 2_f64.powi(63)), Ordering::Less);
        assert_eq!(compare(0, -0.0), Ordering::Equal);
        assert_eq!(compare(2, 2.5), Ordering::Less);
    }

    #[test]
    fn keys_sort_like_their_values_and_decode_to_them() {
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
