//! Collects `adjacency_matrix`, which has a bucket for each filter and for each pair of filters.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::filters::AdjacencyMatrix;

use super::every_bucket;
use super::filters::matching;
use crate::buckets::keys::{KeySource, SetKeys};
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level};
use crate::matches::Matches;
use crate::scan::{DocSets, Input};

impl KeyedAggregation for AdjacencyMatrix {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let (searcher, input) = (&matches.searcher, input.as_ref());
        let candidates = DocSets::of_input(&searcher.reader, input)?;
        let sets = matching(searcher, &self.filters, &candidates)?;
        Ok(Arc::new(SetKeys::new(
            searcher.limits(),
            sets,
            true,
            input,
        )?))
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        every_bucket::collect(context, aggregation, self, level, true)
    }
}
