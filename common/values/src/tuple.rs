//! Encodes a tuple of values as bytes that sort in the same order as the tuples.
//!
//! Sorts and multi-field buckets use this encoding, so merging their results only compares bytes.
//! Each value starts with a marker byte that says whether it is present. A string ends with two
//! zero bytes, and the bytes of a descending value are inverted.

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::value::{Scalar, ValueKind, double_to_ordered, long_key};

const MISSING_FIRST: u8 = 0;
const PRESENT: u8 = 1;
const MISSING_LAST: u8 = 2;
/// This byte is written after each zero byte inside a string, because two zero bytes end the
/// string.
const ESCAPED: u8 = 0xff;

/// The kind and the sort order of the values at one position of a tuple.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub kind: ValueKind,
    pub descending: bool,
    pub missing_first: bool,
}

impl Place {
    pub fn ascending(kind: ValueKind) -> Self {
        Self {
            kind,
            descending: false,
            missing_first: false,
        }
    }

    /// Appends a key from [`Scalar::to_key`] to a tuple. `None` is a missing value.
    pub fn write(self, key: Option<&[u8]>, tuple: &mut Vec<u8>) {
        let Some(key) = key else {
            tuple.push(if self.missing_first {
                MISSING_FIRST
            } else {
                MISSING_LAST
            });
            return;
        };
        tuple.push(PRESENT);
        let start = tuple.len();
        if self.kind == ValueKind::Bytes {
            for part in key.split_inclusive(|byte| *byte == 0) {
                tuple.extend_from_slice(part);
                if part.ends_with(&[0]) {
                    tuple.push(ESCAPED);
                }
            }
            tuple.extend([0, 0]);
        } else {
            tuple.extend_from_slice(key);
        }
        if self.descending {
            tuple[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }

    /// Appends a value to a tuple.
    pub fn write_value(self, value: Option<&Scalar>, tuple: &mut Vec<u8>) {
        match value {
            None => self.write(None, tuple),
            Some(Scalar::Long(value)) => self.write(Some(&long_key(*value)), tuple),
            Some(Scalar::Double(value)) => {
                self.write(Some(&long_key(double_to_ordered(*value))), tuple)
            }
            Some(Scalar::Bytes(bytes)) => self.write(Some(bytes), tuple),
        }
    }

    /// Removes this position's value from the front of a tuple, and returns it.
    pub fn read(self, tuple: &mut &[u8]) -> Result<Option<Scalar>> {
        let mut key = Vec::new();
        if !self.take_key(tuple, |byte| key.push(byte))? {
            return Ok(None);
        }
        Ok(Scalar::from_key(self.kind, &key))
    }

    /// Removes this position's value from the front of a tuple without decoding it.
    pub fn skip(self, tuple: &mut &[u8]) -> Result<()> {
        self.take_key(tuple, drop).map(drop)
    }

    /// Removes this position's key from the front of a tuple and passes each byte to `receive`.
    /// Returns false if the value is missing.
    fn take_key(self, tuple: &mut &[u8], mut receive: impl FnMut(u8)) -> Result<bool> {
        if take_byte(tuple)? != PRESENT {
            return Ok(false);
        }
        let flip = if self.descending { 0xff } else { 0 };
        let mut next = || take_byte(tuple).map(|byte| byte ^ flip);
        if self.kind == ValueKind::Bytes {
            loop {
                let byte = next()?;
                if byte == 0 && next()? != ESCAPED {
                    break;
                }
                receive(byte);
            }
        } else {
            for _ in 0..size_of::<i64>() {
                receive(next()?);
            }
        }
        Ok(true)
    }
}

fn take_byte(tuple: &mut &[u8]) -> Result<u8> {
    let byte = tuple.split_off_first().copied();
    byte.ok_or_else(|| Error::internal("a shard sent a truncated key"))
}

/// Encodes `values` as a tuple. Each value is written as the [`Place`] at its position says.
pub fn encode(places: impl IntoIterator<Item = Place>, values: &[Option<Scalar>]) -> Vec<u8> {
    let mut tuple = Vec::new();
    for (place, value) in places.into_iter().zip(values) {
        place.write_value(value.as_ref(), &mut tuple);
    }
    tuple
}

/// Reverses [`encode`].
pub fn decode(
    places: impl IntoIterator<Item = Place>,
    mut tuple: &[u8],
) -> Result<Vec<Option<Scalar>>> {
    places
        .into_iter()
        .map(|place| place.read(&mut tuple))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tuples_sort_by_each_value_in_turn_and_decode_to_their_values() {
        let places = [
            Place {
                kind: ValueKind::Bytes,
                descending: true,
                missing_first: true,
            },
            Place::ascending(ValueKind::Long),
        ];
        let text = |text: &str| Some(Scalar::Bytes(text.into()));
        let in_order = [
            [None, Some(Scalar::Long(9))],
            [text("ab"), Some(Scalar::Long(-1))],
            [text("a\0"), Some(Scalar::Long(0))],
            [text("a"), Some(Scalar::Long(-5))],
            [text("a"), Some(Scalar::Long(5))],
            [text("a"), None],
            [text(""), None],
        ];
        assert!(
            in_order
                .iter()
                .map(|values| encode(places, values))
                .is_sorted()
        );
        for values in in_order {
            assert_eq!(decode(places, &encode(places, &values)).unwrap(), values);
        }
    }
}
