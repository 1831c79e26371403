//! Collects `significant_terms`. It counts keys in the foreground set (the documents of a parent
//! bucket) and in the background set (by default, the whole index).

use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_messages::shard::Choice;
use reckon_query::partial::{Buckets, KeyList, Significance, buckets, check_ends, span};
use reckon_query::ranking::{Counts, significance};
use reckon_query::request::aggregation::significant_terms::SignificantTerms;
use reckon_query::request::aggregation::{Aggregation, AggregationId, AggregationKind};

use super::significant_text;
use crate::buckets::counts::BucketCounts;
use crate::buckets::keys::{self, KeySource};
use crate::collect::collector::{KeyedAggregation, wrong_kind};
use crate::collect::{CollectContext, Level};
use crate::matches::Matches;
use crate::query;
use crate::scan::{Input, JoinDirection, doc_counts, join};
use crate::values::Values;

impl KeyedAggregation for SignificantTerms {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let values = Values::open(matches, &self.source, input.as_ref())?;
        keys::of_values(&matches.searcher, values, input.as_ref())
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        Collector::new(context, aggregation, self, &level.input)?.candidates()
    }

    /// The aggregation sends many keys for each parent bucket, which would be wasted on parent
    /// buckets that the coordinator drops.
    fn needs_final_parents(&self) -> bool {
        true
    }
}

/// Returns the background counts of the keys in `choice`, for a later round.
pub(crate) fn background_counts(
    context: CollectContext<'_>,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
    choice: &Choice,
) -> Result<Buckets> {
    let AggregationKind::SignificantTerms(request) = &aggregation.kind else {
        return Err(wrong_kind(
            aggregation,
            "[significant_terms] or [significant_text]",
        ));
    };
    Collector::new(context, aggregation, request, input)?.look_up(choice)
}

/// Collects one `significant_terms` or `significant_text` for the parent buckets of an input.
struct Collector<'a> {
    matches: &'a Matches,
    request: &'a SignificantTerms,
    input: &'a Arc<dyn Input>,
    /// The nested path of the input's documents. It is empty for root documents.
    path: &'a str,
}

impl<'a> Collector<'a> {
    fn new(
        context: CollectContext<'a>,
        aggregation: &Aggregation,
        request: &'a SignificantTerms,
        input: &'a Arc<dyn Input>,
    ) -> Result<Self> {
        let path = path_of(aggregation.id, context.roots, "").unwrap_or_default();
        if request.text.is_some() && !path.is_empty() {
            return Err(Error::illegal_argument(format!(
                "[significant_text] reads whole documents, so it cannot work on the nested ones at [{path}]"
            )));
        }
        Ok(Self {
            matches: context.matches,
            request,
            input,
            path,
        })
    }

    /// Returns the keys that may win, with their counts. These are all keys that occur in each
    /// parent bucket. If the request has a `shortlist`, which limits how many keys a shard sends,
    /// only those that score best on this shard are returned.
    fn candidates(&self) -> Result<Buckets> {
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

    /// Returns the foreground and background counts of the keys in `choice`. Without a `shortlist`,
    /// the shard has already sent the foreground count of every key, so those counts are 0 here.
    fn look_up(&self, choice: &Choice) -> Result<Buckets> {
        let count = choice.keys.key_count();
        choice.keys.validate_keys()?;
        check_ends(&choice.ends, self.input.parent_count(), count)?;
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
        let (searcher, filter) = (&self.matches.searcher, &self.request.filter);
        if let Some(text) = &self.request.text {
            return significant_text::count_tokens(searcher, text, filter, self.input.as_ref());
        }
        let mut table = self.count_keys(self.input)?;
        if !filter.accepts_all() {
            table.retain_keys(searcher.limits(), |key| filter.accepts(key))?;
        }
        table.buckets(searcher.limits(), &table.all_buckets())
    }

    fn with_background(&self, mut buckets: Buckets) -> Result<Buckets> {
        let searcher = &self.matches.searcher;
        let matcher = query::compile(searcher, &self.request.background)?;
        let roots = Arc::new(query::matching_docs(searcher, matcher.as_ref())?);
        let mut background: Arc<dyn Input> = roots.clone();
        if !self.path.is_empty() {
            background = join(
                &searcher.reader,
                &background,
                self.path,
                JoinDirection::Down,
            )?;
        }
        let keys = (0..buckets.counts.len()).map(|bucket| buckets.keys.key(bucket));
        let background_counts = match &self.request.text {
            _ if buckets.counts.is_empty() => Vec::new(),
            Some(text) => significant_text::background_doc_freqs(searcher, text, &roots, keys)?,
            None => {
                let table = self.count_keys(&background)?;
                let slot_of = |key| table.find(0, table.keys().find(key).ok()?);
                keys.map(|key| slot_of(key).map_or(0, |slot| table.count_of(slot)))
                    .collect()
            }
        };
        let size = doc_counts(&searcher.reader, background.as_ref())?
            .iter()
            .sum();
        buckets.significance = Some(Box::new(Significance {
            foreground_sizes: doc_counts(&searcher.reader, self.input.as_ref())?,
            background_sizes: vec![size; self.input.parent_count()],
            background_counts,
        }));
        Ok(buckets)
    }

    fn count_keys(&self, input: &Arc<dyn Input>) -> Result<BucketCounts> {
        BucketCounts::count_only(
            self.matches.reader(),
            input,
            self.request.key_source(self.matches, input)?,
        )
    }
}

/// Returns the count in `all` of each key in `choice`. Both must have the same parent buckets.
fn counts_in(all: &Buckets, choice: &Choice) -> Vec<u64> {
    let mut counts = Vec::new();
    for parent in 0..choice.ends.len() {
        let mut remaining = span(&all.ends, parent).peekable();
        for key in span(&choice.ends, parent).map(|position| choice.keys.key(position)) {
            while remaining
                .next_if(|bucket| all.keys.key(*bucket) < key)
                .is_some()
            {}
            let equal = remaining.next_if(|bucket| all.keys.key(*bucket) == key);
            counts.push(equal.map_or(0, |bucket| all.counts[bucket]));
        }
    }
    counts
}

/// Returns the nested path that the aggregation `id` works at, or `None` if it is not among
/// `siblings` or their descendants. `path` is the nested path of the siblings.
fn path_of<'a>(id: AggregationId, siblings: &'a [Aggregation], path: &'a str) -> Option<&'a str> {
    siblings.iter().find_map(|each| {
        if each.id == id {
            return Some(path);
        }
        let children_path = each.kind.describe().nested_path.unwrap_or(path);
        path_of(id, &each.children, children_path)
    })
}
