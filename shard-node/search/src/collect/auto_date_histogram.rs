//! Surveys dates for `auto_date_histogram`: an owner's keys are its earliest and its latest.

use reckon_common::Result;
use reckon_common::partial::{Buckets, KeyList};
use reckon_common::request::aggregation::auto_date_histogram::AutoDateHistogram;
use reckon_common::value::long_key;

use crate::input::Input;
use crate::shard_search::ShardSearch;
use crate::values::{BlockValues, Values};

pub fn survey(
    search: &ShardSearch,
    request: &AutoDateHistogram,
    input: &dyn Input,
) -> Result<Buckets> {
    let values = Values::open(search, &request.source, input)?;
    let owners = input.owner_count();
    let _charge = search
        .searcher
        .limits
        .memory
        .charge_for::<[i64; 7]>(owners)?;
    let mut extremes = vec![(i64::MAX, i64::MIN); owners];
    let (mut dates, mut buffer) = (BlockValues::default(), Vec::new());
    input.scan(&mut |block| {
        values.read_doubles(block.segment, block.docs, &mut dates);
        for (owner, date) in dates
            .spread(block.owners, &mut buffer)
            .iter()
            .zip(&dates.values)
        {
            let (earliest, latest) = &mut extremes[*owner as usize];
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
