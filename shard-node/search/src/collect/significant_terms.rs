//! Collects `significant_terms`: the keys of the foreground, and their counts in the background.

use std::sync::Arc;

use reckon_common::partial::ranking::Counts;
use reckon_common::partial::{
    Buckets, KeyList, Significance, buckets, check_ends, significance, span,
};
use reckon_common::request::aggregation::significant_terms::SignificantTerms;
use reckon_common::request::aggregation::{Aggregation, AggregationId, AggregationKind};
use reckon_common::{Error, Result};
use reckon_proto::shard::Choice;

use super::{significant_text, single_bucket};
use crate::input::{DocSets, Input, Way, join};
use crate::keys::{self, KeySource};
use crate::query;
use crate::shard_search::ShardSearch;
use crate::tally::Tally;
use crate::values::Values;

pub fn key_source(
    search: &ShardSearch,
    request: &SignificantTerms,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let values = Values::open(search, &request.source, input.as_ref())?;
    keys::of_values(&search.searcher, values, input.as_ref())
}

/// One of these aggregations, for the owners of an input.
pub struct Collector<'a> {
    search: &'a ShardSearch,
    request: &'a SignificantTerms,
    input: &'a Arc<dyn Input>,
    /// The nested path of the input's documents.
    path: &'a str,
}

impl<'a> Collector<'a> {
    pub fn new(
        search: &'a ShardSearch,
        aggregation: &'a Aggregation,
        input: &'a Arc<dyn Input>,
    ) -> Result<Self> {
        let AggregationKind::SignificantTerms(request) = &aggregation.kind else {
            return Err(super::misused(aggregation, "significant terms"));
        };
        let path = path_of(aggregation.id, &search.request.aggregations, "").unwrap_or_default();
        if request.text.is_some() && !path.is_empty() {
            return Err(Error::illegal_argument(format!(
                "[significant_text] reads whole documents, so it cannot work on the nested ones at [{path}]"
            )));
        }
        Ok(Self {
            search,
            request,
            input,
            path,
        })
    }

    /// The keys that may win: all of them, unless the request asks for a shortlist.
    pub fn candidates(&self) -> Result<Buckets> {
        let all = self.foreground()?;
        let Some(shortlist) = self.request.shortlist else {
            return Ok(all);
        };
        let frequent = buckets::keep_frequent(&all, shortlist.shard_min_doc_count)?;
        let (heuristic, size) = (&self.request.heuristic, shortlist.shard_size);
        significance::keep_best(
            &self.with_background(frequent)?,
            heuristic,
            size,
            f64::NEG_INFINITY,
        )
    }

    /// The counts of some keys. Those of the foreground are 0 if `candidates` has sent them all.
    pub fn look_up(&self, choice: &Choice) -> Result<Buckets> {
        let count = choice.keys.key_count();
        choice.keys.validate_keys()?;
        check_ends(&choice.ends, self.input.owner_count(), count)?;
        let counts = match self.request.shortlist {
            Some(_) => counts_in(&self.foreground()?, choice),
            None => vec![0; count],
        };
        self.with_background(Buckets {
            ends: choice.ends.clone(),
            keys: choice.keys.clone(),
            counts,
            ..Buckets::default()
        })
    }

    fn foreground(&self) -> Result<Buckets> {
        let (searcher, filter) = (&self.search.searcher, &self.request.filter);
        if let Some(text) = &self.request.text {
            return significant_text::count_tokens(searcher, text, filter, self.input.as_ref());
        }
        let mut tally = self.tally(self.input)?;
        if !filter.accepts_all() {
            tally.retain_keys(searcher, |key| filter.accepts(key))?;
        }
        tally.buckets(searcher, &tally.all_buckets())
    }

    fn with_background(&self, mut buckets: Buckets) -> Result<Buckets> {
        let searcher = &self.search.searcher;
        let matcher = query::compile(searcher, &self.request.background)?;
        let roots = Arc::new(DocSets::matching(searcher, matcher.as_ref())?);
        let mut background: Arc<dyn Input> = roots.clone();
        if !self.path.is_empty() {
            background = join(searcher, &background, self.path, Way::Down)?;
        }
        let keys = (0..buckets.counts.len()).map(|bucket| buckets.keys.key(bucket));
        let background_counts = match &self.request.text {
            _ if buckets.counts.is_empty() => Vec::new(),
            Some(text) => significant_text::count_holders(searcher, text, &roots, keys)?,
            None => {
                let tally = self.tally(&background)?;
                let slot_of = |key| tally.find(0, tally.keys().find(key).ok()?);
                keys.map(|key| slot_of(key).map_or(0, |slot| tally.count_of(slot)))
                    .collect()
            }
        };
        let size = single_bucket::counts(searcher, background.as_ref())?
            .iter()
            .sum();
        buckets.significance = Some(Box::new(Significance {
            foreground_sizes: single_bucket::counts(searcher, self.input.as_ref())?,
            background_sizes: vec![size; self.input.owner_count()],
            background_counts,
        }));
        Ok(buckets)
    }

    fn tally(&self, input: &Arc<dyn Input>) -> Result<Tally> {
        Tally::count_only(
            self.search,
            input,
            key_source(self.search, self.request, input)?,
        )
    }
}

/// The count that `all` has for each key of a choice with the same owners.
fn counts_in(all: &Buckets, choice: &Choice) -> Vec<u64> {
    let mut counts = Vec::new();
    for owner in 0..choice.ends.len() {
        let mut held = span(&all.ends, owner).peekable();
        for key in span(&choice.ends, owner).map(|position| choice.keys.key(position)) {
            while held.next_if(|bucket| all.keys.key(*bucket) < key).is_some() {}
            let equal = held.next_if(|bucket| all.keys.key(*bucket) == key);
            counts.push(equal.map_or(0, |bucket| all.counts[bucket]));
        }
    }
    counts
}

/// The nested path that an aggregation works at, if it is among or under `siblings` at `path`.
fn path_of<'a>(id: AggregationId, siblings: &'a [Aggregation], path: &'a str) -> Option<&'a str> {
    siblings.iter().find_map(|each| match &each.kind {
        _ if each.id == id => Some(path),
        AggregationKind::Nested { path } | AggregationKind::ReverseNested { path } => {
            path_of(id, &each.children, path)
        }
        _ => path_of(id, &each.children, path),
    })
}
