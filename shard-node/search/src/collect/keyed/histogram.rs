//! Collects `histogram` and `date_histogram`.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::histogram::Histogram;
use reckon_values::value::Scalar;

use super::{every_bucket, histogram_field};
use crate::buckets::keys::{self, KeySource, RangeFieldKeys};
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level};
use crate::matches::Matches;
use crate::scan::Input;
use crate::values::Values;

impl KeyedAggregation for Histogram {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let values = Values::open(matches, &self.source, input.as_ref())?;
        if self.is_of_ranges() {
            return Ok(Arc::new(RangeFieldKeys::new(
                matches.limits(),
                values,
                self,
                input.as_ref(),
            )?));
        }
        keys::of_intervals(&matches.searcher, values, &self.intervals, input.as_ref())
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        let matches = context.matches;
        if self.source.is_histogram() {
            return histogram_field::intervals(matches, self, level.input.as_ref());
        }
        let mut table = every_bucket::count(matches, aggregation, self, &level.input)?;
        if !self.hard_bounds.is_open() && !self.is_of_ranges() {
            let is_within = |key: &[u8]| {
                Scalar::from_key(self.intervals.kind(), key).is_some_and(|key| self.admits(&key))
            };
            table.retain_keys(matches.limits(), is_within)?;
        }
        every_bucket::send(
            context,
            aggregation,
            &table,
            level.is_final && self.min_doc_count <= 1,
        )
    }
}
