//! The range types, such as `date_range`, which are stored as bytes. See [`Interval`].

use std::borrow::Cow;
use std::mem::discriminant;
use std::ops::Bound;

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde_json::Value;

use super::FieldType;
use super::codec::{Codec, EncodeOptions, Encoded};
use super::properties::{Category, Properties, Supports};
use crate::interval::Interval;
use crate::ip::parse_cidr;
use crate::value::{FieldValue, Scalar, ValueKind};

/// The name of each range type, and the type of its bounds.
static RANGE_TYPES: [(&str, FieldType); 6] = [
    ("integer_range", FieldType::Integer),
    ("long_range", FieldType::Long),
    ("float_range", FieldType::Float),
    ("double_range", FieldType::Double),
    ("date_range", FieldType::Date { format: None }),
    ("ip_range", FieldType::Ip),
];

pub(super) fn all() -> impl Iterator<Item = FieldType> {
    RANGE_TYPES
        .iter()
        .map(|(_, bounds)| FieldType::Range(Box::new(bounds.clone())))
}

pub(super) struct Range<'t> {
    pub bounds: &'t FieldType,
}

impl Codec for Range<'_> {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: self.name(),
            kind: ValueKind::Bytes,
            category: Category::Compound,
            script_type: None,
            supports: Supports {
                term_queries: true,
                ignore_malformed: false,
                ..Supports::COMPOUND
            },
        }
    }

    fn read_parameters(&self, definition: &mut Object<'_>) -> Result<Option<FieldType>> {
        let bounds = self.bounds.clone().with_parameters(definition)?;
        Ok(Some(FieldType::Range(Box::new(bounds))))
    }

    fn parameters(&self) -> Vec<(&'static str, Value)> {
        self.bounds.parameters()
    }

    fn encode_text<'a>(&self, text: Cow<'a, str>, options: &EncodeOptions<'_>) -> Encoded<'a> {
        self.encode_json(&text.into(), options)
    }

    fn encode_json(&self, value: &Value, options: &EncodeOptions<'_>) -> Encoded<'static> {
        let [lower, upper] = self.read_bounds(value, options)?;
        let interval = Interval::between(self.bounds, lower, upper)
            .ok_or_else(|| Error::illegal_argument("the range ends before it starts"))?;
        Ok(Some(FieldValue::Bytes(interval.encode())))
    }

    fn format_source(
        &self,
        mut source: Value,
        options: &EncodeOptions<'_>,
        _: Option<&str>,
        format_part: &dyn Fn(&Scalar) -> Value,
    ) -> Option<Value> {
        let object = source.as_object_mut().into_iter();
        for bound in object.flat_map(|bounds| bounds.values_mut()) {
            if let Ok(value) = self.read_value(bound, options) {
                *bound = format_part(&value);
            }
        }
        Some(source)
    }
}

impl Range<'_> {
    #[inline]
    fn name(&self) -> &'static str {
        let mut types = RANGE_TYPES.iter();
        let found = types.find(|(_, bounds)| discriminant(bounds) == discriminant(self.bounds));
        found.map_or("long_range", |(name, _)| name)
    }

    /// Reads an object such as `{"gte": 1, "lt": 5}`, or a CIDR block for a range of addresses.
    fn read_bounds(
        &self,
        value: &Value,
        options: &EncodeOptions<'_>,
    ) -> Result<[Bound<Scalar>; 2]> {
        if let (FieldType::Ip, Value::String(block)) = (self.bounds, value) {
            let (first, last) = parse_cidr(block)?;
            return Ok([first, last].map(|address| Bound::Included(Scalar::Bytes(address.into()))));
        }
        let mut object = Object::new(options.field, value)?;
        let mut bound = |included, excluded| match (object.raw(included), object.raw(excluded)) {
            (None, None) => Ok(Bound::Unbounded),
            (Some(value), None) => self.read_value(value, options).map(Bound::Included),
            (None, Some(value)) => self.read_value(value, options).map(Bound::Excluded),
            (Some(_), Some(_)) => Err(Error::illegal_argument(format!(
                "a range takes only one of [{included}] and [{excluded}]"
            ))),
        };
        let bounds = [bound("gte", "gt")?, bound("lte", "lt")?];
        object.finish().map(|()| bounds)
    }

    fn read_value(&self, bound: &Value, options: &EncodeOptions<'_>) -> Result<Scalar> {
        let stored = self.bounds.encode_json(bound, options)?;
        stored
            .map(FieldValue::into_scalar)
            .ok_or_else(|| Error::internal("the bound of a range was left out"))
    }
}

impl Interval {
    /// Returns the interval from `lower` to `upper`, or `None` if it would be empty. `ends` is the
    /// type of the bounds. An excluded bound moves inwards to the next value of that type, so an
    /// integer lower bound that excludes 1 becomes 2.
    pub fn between(ends: &FieldType, lower: Bound<Scalar>, upper: Bound<Scalar>) -> Option<Self> {
        let all = Self::everything(ends);
        let inclusive = |bound, limit: Scalar, step| match bound {
            Bound::Included(value) => Some(value),
            Bound::Excluded(value) => next_value(ends, value, step),
            Bound::Unbounded => Some(limit),
        };
        let (lower, upper) = (
            inclusive(lower, all.lower, 1)?,
            inclusive(upper, all.upper, -1)?,
        );
        lower
            .compare(&upper)
            .is_le()
            .then_some(Self { lower, upper })
    }

    /// Returns the interval that contains all values of the type `ends`.
    pub fn everything(ends: &FieldType) -> Self {
        let all_addresses = || [0, u8::MAX].map(|byte| Scalar::Bytes(vec![byte; 16]));
        let [lower, upper] = ends.sort_limits().unwrap_or_else(all_addresses);
        Self { lower, upper }
    }
}

/// Returns the next value of the type: upwards for a `step` of 1, and downwards for -1.
fn next_value(field_type: &FieldType, value: Scalar, step: i8) -> Option<Scalar> {
    Some(match value {
        Scalar::Long(value) => Scalar::Long(value.checked_add(step.into())?),
        Scalar::Double(value) => {
            Scalar::Double(match (field_type.is_single_precision(), step > 0) {
                (true, true) => (value as f32).next_up().into(),
                (true, false) => (value as f32).next_down().into(),
                (false, true) => value.next_up(),
                (false, false) => value.next_down(),
            })
        }
        Scalar::Bytes(address) => {
            let address = u128::from_be_bytes(address.try_into().ok()?);
            let next = address.checked_add_signed(step.into())?;
            Scalar::Bytes(next.to_be_bytes().into())
        }
    })
}
