//! Collects `filters`, which has a bucket for each filter.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::buckets::numbered_key;
use reckon_query::partial::{Buckets, KeyList};
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::filters::{Filter, Filters};

use super::every_bucket;
use crate::buckets::keys::{KeySource, SetKeys};
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level};
use crate::matches::Matches;
use crate::query;
use crate::scan::{DocSets, DocWeights, Input};
use crate::searcher::Searcher;

impl KeyedAggregation for Filters {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let (searcher, input) = (&matches.searcher, input.as_ref());
        let sets = bucket_sets(searcher, self, input)?;
        Ok(Arc::new(SetKeys::new(
            searcher.limits(),
            sets,
            false,
            input,
        )?))
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        let searcher = &context.matches.searcher;
        let needs_only_sizes = aggregation.children.is_empty()
            && level.input.as_doc_sets().is_some()
            && DocWeights::of(&searcher.reader).is_none();
        if !needs_only_sizes {
            return every_bucket::collect(context, aggregation, self, level, true);
        }
        let mut buckets = Buckets::default();
        let sets = bucket_sets(searcher, self, level.input.as_ref())?;
        for (set, number) in sets.iter().zip(0..) {
            buckets.keys.push_key(&numbered_key(number))?;
            buckets.counts.extend(set.count_by_parent()?);
        }
        buckets.ends.push(sets.len() as u32);
        Ok(buckets)
    }
}

fn bucket_sets(searcher: &Searcher, request: &Filters, input: &dyn Input) -> Result<Vec<DocSets>> {
    let candidates = DocSets::of_input(&searcher.reader, input)?;
    let mut sets = matching(searcher, &request.filters, &candidates)?;
    if request.other_bucket.is_some() {
        let others = DocSets::build(&searcher.reader, |segment| {
            let mut others = candidates.set(segment).clone();
            sets.iter().for_each(|it| others.subtract(it.set(segment)));
            Ok(others)
        })?;
        sets.push(others);
    }
    Ok(sets)
}

/// Returns, for each filter, the documents of `candidates` that pass it.
pub(super) fn matching(
    searcher: &Searcher,
    filters: &[Filter],
    candidates: &DocSets,
) -> Result<Vec<DocSets>> {
    let set_of = |each: &Filter| {
        searcher.limits().check()?;
        query::filter_by(searcher, &each.query, candidates)
    };
    filters.iter().map(set_of).collect()
}
