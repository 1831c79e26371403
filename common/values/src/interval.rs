//! A value of a range field, and its stored form.

use std::ops::Bound;

use crate::field_type::FieldType;
use crate::value::{Scalar, ValueKind};

/// Both ends belong to it. An open end is the least or the greatest value of the type.
#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    pub lower: Scalar,
    pub upper: Scalar,
}

impl Interval {
    /// `None` if no value of the type `ends` lies between the bounds.
    pub fn between(ends: &FieldType, lower: Bound<Scalar>, upper: Bound<Scalar>) -> Option<Self> {
        let all = Self::everything(ends);
        let close = |bound, open: Scalar, step| match bound {
            Bound::Included(value) => Some(value),
            Bound::Excluded(value) => neighbour(ends, value, step),
            Bound::Unbounded => Some(open),
        };
        let (lower, upper) = (close(lower, all.lower, 1)?, close(upper, all.upper, -1)?);
        lower
            .compare(&upper)
            .is_le()
            .then_some(Self { lower, upper })
    }

    pub fn everything(ends: &FieldType) -> Self {
        let [lower, upper] = match (ends, ends.kind()) {
            (FieldType::Integer, _) => [i32::MIN, i32::MAX].map(|end| Scalar::Long(end.into())),
            (_, ValueKind::Long) => [i64::MIN, i64::MAX].map(Scalar::Long),
            (_, ValueKind::Double) => [f64::NEG_INFINITY, f64::INFINITY].map(Scalar::Double),
            (_, ValueKind::Bytes) => [0, u8::MAX].map(|byte| Scalar::Bytes(vec![byte; 16])),
        };
        Self { lower, upper }
    }

    /// The keys of both ends, which are equally long.
    pub fn encode(&self) -> Vec<u8> {
        [self.lower.to_key(), self.upper.to_key()].concat()
    }

    /// The two halves of a stored interval. They compare as the ends do.
    #[inline]
    fn keys(stored: &[u8]) -> (&[u8], &[u8]) {
        stored.split_at(stored.len() / 2)
    }

    /// `kind` is that of the ends. `None` if these are not the bytes of such an interval.
    pub fn decode(kind: ValueKind, stored: &[u8]) -> Option<Self> {
        let (lower, upper) = Self::keys(stored);
        Some(Self {
            lower: Scalar::from_key(kind, lower)?,
            upper: Scalar::from_key(kind, upper)?,
        })
    }
}

/// The next value of the type, upwards for a `step` of 1 and downwards for -1.
fn neighbour(ends: &FieldType, value: Scalar, step: i8) -> Option<Scalar> {
    Some(match (value, ends) {
        (Scalar::Long(value), _) => Scalar::Long(value.checked_add(step.into())?),
        (Scalar::Double(value), FieldType::Float) => Scalar::Double(match step {
            1 => (value as f32).next_up().into(),
            _ => (value as f32).next_down().into(),
        }),
        (Scalar::Double(value), _) if step == 1 => Scalar::Double(value.next_up()),
        (Scalar::Double(value), _) => Scalar::Double(value.next_down()),
        (Scalar::Bytes(address), _) => {
            let address = u128::from_be_bytes(address.try_into().ok()?);
            Scalar::Bytes(
                address
                    .checked_add_signed(step.into())?
                    .to_be_bytes()
                    .into(),
            )
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn excluded_ends_move_inwards_and_survive_storage() {
        let excluded = |end| Bound::Excluded(Scalar::Long(end));
        let between = |lower, upper| Interval::between(&FieldType::Long, lower, upper);
        let interval = between(excluded(-3), Bound::Unbounded).unwrap();
        assert_eq!(interval.lower, Scalar::Long(-2));
        assert_eq!(
            Interval::decode(ValueKind::Long, &interval.encode()),
            Some(interval)
        );
        assert_eq!(between(excluded(1), excluded(2)), None);
        assert_eq!(between(excluded(i64::MAX), Bound::Unbounded), None);
    }
}
