//! Collects `range`, `date_range`, `ip_range` and `geo_distance`.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::range::{Measure, Ranges};
use reckon_values::geo::Point;
use reckon_values::value::{Scalar, ValueKind};

use super::{every_bucket, histogram_field};
use crate::buckets::keys::{KeySource, RangeKeys};
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level};
use crate::matches::Matches;
use crate::scan::Input;
use crate::values::Values;

impl KeyedAggregation for Ranges {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let (searcher, input) = (&matches.searcher, input.as_ref());
        let mut values = Values::open(matches, &self.source, input)?;
        if let Measure::Distances(distance) = self.measure {
            values = values.map(searcher, input, ValueKind::Double, |stored| {
                let point = stored.as_i64().map(Point::decode);
                Ok(point.map(|point| Scalar::Double(distance.to(point))))
            })?;
        }
        let value_type = &self.source.value_type;
        // A bound is rounded to the field's precision, as the stored values were. Otherwise a
        // stored 0.1 could fall outside a range that starts at 0.1.
        let as_stored = |end: &Option<Scalar>| match end {
            Some(Scalar::Double(end)) if value_type.is_single_precision() => {
                Some(Scalar::Double(value_type.round(*end)))
            }
            _ => end.clone(),
        };
        let ranges = self.ranges.iter();
        let ends: Vec<_> = ranges.map(|it| [&it.from, &it.to].map(as_stored)).collect();
        Ok(Arc::new(RangeKeys::new(
            searcher.limits(),
            values,
            &ends,
            input,
        )?))
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        if self.source.is_histogram() {
            return histogram_field::ranges(context.matches, self, level.input.as_ref());
        }
        every_bucket::collect(context, aggregation, self, level, true)
    }
}
