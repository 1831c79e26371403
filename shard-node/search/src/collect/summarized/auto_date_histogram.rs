//! Computes the value summary for `auto_date_histogram`: the earliest and the latest date in each
//! parent bucket.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList};
use reckon_query::request::aggregation::auto_date_histogram::AutoDateHistogram;
use reckon_query::request::values::ValuesSource;
use reckon_values::value::{ValueKind, long_key};

use crate::collect::collector::SummarizedAggregation;
use crate::scan::{Input, Limits};
use crate::values::{BlockValues, Values};

impl SummarizedAggregation for AutoDateHistogram {
    fn source(&self) -> &ValuesSource {
        &self.source
    }

    fn key_kind(&self) -> ValueKind {
        ValueKind::Long
    }

    fn summarize(&self, limits: &Limits, values: &Values, input: &dyn Input) -> Result<Buckets> {
        let parent_count = input.parent_count();
        let _charge = limits.memory.charge_for::<[i64; 7]>(parent_count)?;
        let mut extremes = vec![(i64::MAX, i64::MIN); parent_count];
        let (mut dates, mut buffer) = (BlockValues::default(), Vec::new());
        input.scan(&mut |block| {
            values.read_doubles(block.segment, block.docs, &mut dates);
            for (parent, date) in dates
                .per_value(block.parents, &mut buffer)
                .iter()
                .zip(&dates.values)
            {
                let (earliest, latest) = &mut extremes[*parent as usize];
                *earliest = (*date as i64).min(*earliest);
                *latest = (*date as i64).max(*latest);
            }
            Ok(())
        })?;

        let mut buckets = Buckets::default();
        for (earliest, latest) in extremes {
            if earliest <= latest {
                buckets.keys.push_key(&long_key(earliest))?;
            }
            if earliest < latest {
                buckets.keys.push_key(&long_key(latest))?;
            }
            buckets.ends.push(buckets.keys.key_count() as u32);
        }
        buckets.counts = vec![0; buckets.keys.key_count()];
        Ok(buckets)
    }
}
