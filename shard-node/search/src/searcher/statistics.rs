//! The counts that BM25 uses: either this shard's own, or the sums over all searched shards.
//!
//! While a query is compiled, it looks up every count through [`Statistics`]. To learn which counts
//! a query needs, [`Statistics::gather`] compiles the query and records those look-ups. This works
//! for every kind of query, including patterns that expand into many terms.

use std::collections::BTreeMap;

use parking_lot::Mutex;
use reckon_base::Result;
use reckon_messages::shard::ScoringStatistics;
use reckon_messages::shard::scoring_statistics::Entry;

/// A field name and one of the field's terms, or `None` for the statistics of the entire field.
type Key = (String, Option<Vec<u8>>);

/// The statistics of one field or one term.
#[derive(Clone, Copy)]
pub(crate) struct Counts {
    pub documents: u64,
    /// The number of tokens in a field. It is 0 in the counts of a term.
    pub tokens: u64,
}

#[derive(Default)]
pub(crate) struct Statistics(Mutex<Source>);

#[derive(Default)]
enum Source {
    /// Queries use this shard's counts.
    #[default]
    Local,
    /// Queries use this shard's counts, and each count that they look up is recorded.
    Recording(BTreeMap<Key, Counts>),
    /// Queries use the sums over all shards, which the coordinator sent.
    Shared(BTreeMap<Key, Counts>),
}

impl Statistics {
    /// Returns the counts to score a field with, given this shard's `local` counts.
    pub(crate) fn of_field(&self, field: &str, local: Counts) -> Counts {
        self.resolve(field, None, local)
    }

    /// Returns the document frequency to score a term with, given the number of `documents` that
    /// have the term on this shard.
    pub(crate) fn doc_freq(&self, field: &str, term: &[u8], documents: u64) -> u64 {
        let local = Counts {
            documents,
            tokens: 0,
        };
        self.resolve(field, Some(term), local).documents
    }

    fn resolve(&self, field: &str, term: Option<&[u8]>, local: Counts) -> Counts {
        let key = || (field.to_owned(), term.map(<[u8]>::to_vec));
        match &mut *self.0.lock() {
            Source::Local => local,
            Source::Recording(counts) => *counts.entry(key()).or_insert(local),
            Source::Shared(counts) => counts.get(&key()).copied().unwrap_or(local),
        }
    }

    /// Makes every query that is compiled afterwards use these counts instead of the shard's own.
    pub(crate) fn share(&self, statistics: &ScoringStatistics) {
        let entries = statistics.entries.iter().map(|entry| {
            let counts = Counts {
                documents: entry.documents,
                tokens: entry.tokens,
            };
            ((entry.field.clone(), entry.term.clone()), counts)
        });
        *self.0.lock() = Source::Shared(entries.collect());
    }

    /// Returns this shard's counts for every field and term that `compile` asks about.
    pub(crate) fn gather(&self, compile: impl FnOnce() -> Result<()>) -> Result<ScoringStatistics> {
        *self.0.lock() = Source::Recording(BTreeMap::new());
        compile()?;
        let Source::Recording(counts) = std::mem::take(&mut *self.0.lock()) else {
            return Ok(ScoringStatistics::default());
        };
        let entry = |((field, term), Counts { documents, tokens })| Entry {
            field,
            term,
            documents,
            tokens,
        };
        Ok(ScoringStatistics {
            entries: counts.into_iter().map(entry).collect(),
        })
    }
}
