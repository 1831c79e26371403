//! `histogram` and `date_histogram` have a bucket for each interval of numbers or dates.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use reckon_values::FieldType;
use reckon_values::interval::Interval;
use reckon_values::value::Scalar;
use serde::{Deserialize, Serialize};

use super::formula::Operands;
use super::intervals::{Intervals, Steps};
use super::order::{Criterion, Order};
use super::{AggregationKind, Definition, Description, MultiBucket};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Histogram {
    pub source: ValuesSource,
    pub intervals: Intervals,
    /// If this is 0, the gaps between buckets are filled with empty buckets.
    pub min_doc_count: u64,
    /// Empty buckets are added until the histogram reaches from `min` to `max`.
    pub extended_bounds: Bounds,
    pub hard_bounds: Bounds,
    pub order: Order,
    pub keyed: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bounds {
    pub min: Option<Scalar>,
    pub max: Option<Scalar>,
}

impl Histogram {
    pub fn is_of_ranges(&self) -> bool {
        matches!(self.source.value_type, FieldType::Range(_))
    }

    /// Returns the keys of the first and the last bucket that `range`, the value of a range field,
    /// overlaps. The range is first clipped to `hard_bounds`. Returns `None` if it then overlaps no
    /// bucket.
    pub fn keys_met_by(&self, range: Interval) -> Option<(Scalar, Scalar)> {
        let Bounds { min, max } = &self.hard_bounds;
        let lower = min.as_ref().filter(|min| min.compare(&range.lower).is_gt());
        let upper = max.as_ref().filter(|max| max.compare(&range.upper).is_lt());
        let first = self.intervals.key_of(lower.unwrap_or(&range.lower));
        let last = self.intervals.key_of(upper.unwrap_or(&range.upper));
        first.compare(&last).is_le().then_some((first, last))
    }

    /// Returns true if a key is within the hard bounds. The upper bound is inclusive for numbers
    /// and exclusive for dates.
    pub fn admits(&self, key: &Scalar) -> bool {
        let Bounds { min, max } = &self.hard_bounds;
        let is_before_end = |max: &Scalar| match self.intervals {
            Intervals::Numbers(_) => key.compare(max).is_le(),
            Intervals::Dates(_) => key.compare(max).is_lt(),
        };
        min.as_ref().is_none_or(|min| key.compare(min).is_ge())
            && max.as_ref().is_none_or(is_before_end)
    }
}

impl Bounds {
    fn parse(
        definition: &mut Definition<'_, '_>,
        name: &'static str,
        values: &(ValuesSource, Intervals),
    ) -> Result<Self> {
        let Some(mut options) = definition.body.get::<Object<'_>>(name)? else {
            return Ok(Self::default());
        };
        let ((source, intervals), now_millis) = (values, definition.parser.now_millis());
        let mut read = |key| {
            options
                .raw(key)
                .map(|value| intervals.read(source, value, now_millis))
                .transpose()
        };
        let (min, max) = (read("min")?, read("max")?);
        options.finish()?;
        if is_after(&min, &max) {
            return Err(Error::illegal_argument(format!(
                "[min] of [{name}] is above its [max]"
            )));
        }
        Ok(Self { min, max })
    }

    pub fn is_open(&self) -> bool {
        self.min.is_none() && self.max.is_none()
    }

    /// Rounds each bound down to the key of its bucket. A request gives date bounds as if the
    /// histogram had no `offset`, so the offset is added before rounding.
    fn rounded(self, intervals: &Intervals) -> Self {
        let offset = match intervals {
            Intervals::Dates(rounding) => rounding.offset,
            Intervals::Numbers(_) => 0,
        };
        let round = |bound: Scalar| match bound {
            Scalar::Long(millis) => intervals.key_of(&Scalar::Long(millis.saturating_add(offset))),
            other => intervals.key_of(&other),
        };
        Self {
            min: self.min.map(round),
            max: self.max.map(round),
        }
    }
}

fn is_after(a: &Option<Scalar>, b: &Option<Scalar>) -> bool {
    a.as_ref()
        .zip(b.as_ref())
        .is_some_and(|(a, b)| a.compare(b).is_gt())
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    if let Some(source) = definition.histogram_field()? {
        let steps = Steps::parse(&mut definition.body)?;
        return parse_options(definition, (source, Intervals::Numbers(steps)));
    }
    let values = Intervals::of_numbers(
        &mut definition.body,
        Accepts::NumbersOrRanges,
        definition.parser,
    )?;
    parse_options(definition, values)
}

pub(super) fn parse_dates(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let values = Intervals::of_dates(
        &mut definition.body,
        Accepts::DatesOrRanges,
        definition.parser,
    )?;
    parse_options(definition, values)
}

fn parse_options(
    definition: &mut Definition<'_, '_>,
    values: (ValuesSource, Intervals),
) -> Result<AggregationKind> {
    let extended = Bounds::parse(definition, "extended_bounds", &values)?;
    let hard = Bounds::parse(definition, "hard_bounds", &values)?;
    if is_after(&hard.min, &extended.min) || is_after(&extended.max, &hard.max) {
        return Err(Error::illegal_argument(
            "[extended_bounds] must lie within [hard_bounds]",
        ));
    }
    let (source, intervals) = values;
    let body = &mut definition.body;
    Ok(AggregationKind::Histogram(Box::new(Histogram {
        min_doc_count: body.get_or("min_doc_count", 0)?,
        extended_bounds: extended.rounded(&intervals),
        hard_bounds: match intervals {
            Intervals::Numbers(_) => hard,
            Intervals::Dates(_) => hard.rounded(&intervals),
        },
        order: Order::parse(
            body,
            Criterion::KEY_ASCENDING,
            &mut Operands::new(definition.children, &[], &[]),
        )?,
        keyed: body.get_or("keyed", false)?,
        source,
        intervals,
    })))
}

pub(super) fn describe(request: &Histogram) -> Description<'_> {
    let type_name = match request.intervals {
        Intervals::Numbers(_) => "histogram",
        Intervals::Dates(_) => "date_histogram",
    };
    Description {
        is_histogram: true,
        order: Some(&request.order),
        ..Description::buckets(type_name, MultiBucket::Histogram(request))
    }
}
