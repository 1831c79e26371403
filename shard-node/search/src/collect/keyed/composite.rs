//! Collects one page of `composite`. A first scan finds the keys of the page, and a second scan
//! counts only the documents that have those keys.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::too_many_buckets;
use reckon_columns::doc_set::DocSet;
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::composite::Composite;

use crate::buckets::keys::{self, Component, KeySource, SubsetKeys};
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level, children};
use crate::matches::Matches;
use crate::scan::{DocSets, Input, filter};
use crate::searcher::Searcher;
use crate::values::{BlockValues, Values};

impl KeyedAggregation for Composite {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let input = input.as_ref();
        let mut components = Vec::new();
        for source in &self.sources {
            let values = Values::open(matches, &source.values, input)?;
            components.push(Component {
                keys: match &source.intervals {
                    Some(intervals) => {
                        keys::of_intervals(&matches.searcher, values, intervals, input)?
                    }
                    None => keys::of_values(&matches.searcher, values, input)?,
                },
                place: source.place,
                missing_bucket: source.missing_bucket,
            });
        }
        keys::of_tuples(matches.limits(), components, input)
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        let matches = context.matches;
        let searcher = &matches.searcher;
        if self.size > searcher.limits().max_buckets {
            return Err(too_many_buckets(searcher.limits().max_buckets));
        }
        let source = self.key_source(matches, &level.input)?;
        let first = self
            .after
            .as_ref()
            .map_or(0, |after| source.first_after(after));
        let (subset, docs_with_keys) = first_keys(
            searcher,
            level.input.as_ref(),
            source.as_ref(),
            first,
            self.size,
        )?;
        let input = filter(&searcher.reader, &level.input, docs_with_keys)?;
        let keys = Arc::new(SubsetKeys { source, subset });
        let table = children::count(matches, &input, keys, &aggregation.children, |_, _| true)?;
        children::complete_buckets(
            context,
            &table,
            &aggregation.children,
            &table.all_buckets(),
            false,
        )
    }
}

/// Returns the `size` lowest keys that occur and are not below `first`, and a set that includes
/// every document with one of those keys.
fn first_keys(
    searcher: &Searcher,
    input: &dyn Input,
    source: &dyn KeySource,
    first: u32,
    size: usize,
) -> Result<(Vec<u32>, DocSets)> {
    let mut docs_with_keys: Vec<DocSet> = searcher
        .segments()
        .iter()
        .map(|segment| DocSet::empty(segment.max_doc()))
        .collect();
    let mut found = Vec::new();
    let mut last = u32::MAX;
    let (mut keys, mut prefiltered) = (BlockValues::default(), Vec::new());
    let keep_first = |found: &mut Vec<u32>| {
        found.sort_unstable();
        found.dedup();
        found.truncate(size);
        found.get(size - 1).copied().unwrap_or(u32::MAX)
    };
    input.scan(&mut |block| {
        let docs = match source.prefilter(block.segment, block.docs, first..=last, &mut prefiltered)
        {
            true => &prefiltered,
            false => block.docs,
        };
        source.read(block.segment, docs, &mut keys);
        keys.for_each_in(first..=last, |position, key| {
            found.push(key);
            docs_with_keys[block.segment].insert(docs[position]);
        });
        if found.len() >= 2 * size {
            last = keep_first(&mut found);
        }
        Ok(())
    })?;
    keep_first(&mut found);
    Ok((
        found,
        DocSets::build(&searcher.reader, |segment| {
            Ok(docs_with_keys[segment].clone())
        })?,
    ))
}
