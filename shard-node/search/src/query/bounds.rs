//! Converts the values in a query into bounds on the values that a field stores.

use std::ops::Bound;

use reckon_base::json::FromJson;
use reckon_base::{Error, Result};
use reckon_query::request::query::Literal;
use reckon_schema::mapping::Field;
use reckon_values::FieldType;
use reckon_values::format::{ValueFormat, parse_cidr};
use reckon_values::value::{Scalar, ValueKind};

use crate::searcher::Searcher;

/// A lower and an upper bound on stored values.
pub(crate) type Interval = (Bound<Scalar>, Bound<Scalar>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Lower,
    Upper,
}

/// Reads the values of a query in the format of one field.
pub(crate) struct BoundReader<'a> {
    searcher: &'a Searcher,
    field: &'a Field,
    format: ValueFormat,
}

impl<'a> BoundReader<'a> {
    pub(crate) fn new(searcher: &'a Searcher, field: &'a Field, format: ValueFormat) -> Self {
        Self {
            searcher,
            field,
            format,
        }
    }

    /// Returns the interval of stored values that equal `value`. A date such as `2020-01-01` covers
    /// the whole day, and a network such as `10.0.0.0/8` covers all of its addresses.
    pub(crate) fn equal_to(&self, value: &Literal) -> Result<Interval> {
        let text = value.text();
        if *self.format.field_type() == FieldType::Ip && text.contains('/') {
            let (first, last) = parse_cidr(&text).map_err(|cause| self.invalid_value(cause))?;
            let bound = |address: [u8; 16]| Bound::Included(Scalar::Bytes(address.to_vec()));
            return Ok((bound(first), bound(last)));
        }
        let value = Bound::Included(value);
        Ok((
            self.bound(value, End::Lower)?,
            self.bound(value, End::Upper)?,
        ))
    }

    pub(crate) fn bound(&self, bound: Bound<&Literal>, end: End) -> Result<Bound<Scalar>> {
        let (literal, is_included) = match bound {
            Bound::Included(literal) => (literal, true),
            Bound::Excluded(literal) => (literal, false),
            Bound::Unbounded => return Ok(Bound::Unbounded),
        };
        let round_up = is_included == (end == End::Upper);
        let value = match self
            .format
            .parse(&literal.0, self.searcher.now_millis, round_up)
        {
            Ok(Scalar::Double(value)) => Scalar::Double(self.format.field_type().round(value)),
            Ok(Scalar::Bytes(_)) if self.field.text.normalizer.is_some() => {
                let analyzers = &self.searcher.definition.analyzers;
                Scalar::Bytes(
                    analyzers
                        .normalize(self.field, &literal.text())
                        .as_bytes()
                        .to_vec(),
                )
            }
            Ok(value) => value,
            Err(cause) => {
                return self
                    .unrepresentable(literal, end)
                    .ok_or_else(|| self.invalid_value(cause));
            }
        };
        Ok(if is_included {
            Bound::Included(value)
        } else {
            Bound::Excluded(value)
        })
    }

    /// Returns the bound for a number that the field cannot store: a fraction in an integer field,
    /// or a number outside the type's range. Returns `None` if the literal is not such a number.
    fn unrepresentable(&self, literal: &Literal, end: End) -> Option<Bound<Scalar>> {
        let field_type = self.format.field_type();
        let number = f64::from_json("value", &literal.0)
            .ok()
            .filter(|_| field_type.is_number())?;
        if field_type.kind() == ValueKind::Double {
            return Some(Bound::Included(Scalar::Double(number)));
        }
        let integer = if end == End::Lower {
            number.ceil()
        } else {
            number.floor()
        } as i128;
        Some(Bound::Included(match field_type.encode_integer(integer) {
            Some(stored) if number.fract() != 0.0 => Scalar::Long(stored),
            Some(_) | None => Scalar::Double(f64::INFINITY.copysign(number)),
        }))
    }

    fn invalid_value(&self, cause: Error) -> Error {
        let reason = format!("cannot search the field [{}]: {cause}", self.field.name);
        self.searcher.query_error(reason).caused_by(cause)
    }
}
