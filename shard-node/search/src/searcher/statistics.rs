//! The counts that BM25 uses: either this shard's own, or the sums over all searched shards.
//!
//! A query that is being compiled passes every count through [`Statistics`]. A trial compilation
//! therefore reveals which counts the query needs, whatever its kind and however its terms expand.

use std::collections::BTreeMap;

use parking_lot::Mutex;
use reckon_base::Result;
use reckon_messages::shard::ScoringStatistics;
use reckon_messages::shard::scoring_statistics::Entry;

/// A field name and one of the field's terms, or `None` for the statistics of the entire field.
type Key = (String, Option<Vec<u8>>);

#[derive(Clone, Copy)]
pub struct Counts {
    pub documents: u64,
    /// The number of tokens in a field. It is 0 in the counts of a term.
    pub tokens: u64,
}

#[derive(Default)]
pub struct Statistics(Mutex<Source>);

#[derive(Default)]
enum Source {
    #[default]
    Own,
    Gathering(BTreeMap<Key, Counts>),
    Shared(BTreeMap<Key, Counts>),
}

impl Statistics {
    pub fn of_field(&self, field: &str, own: Counts) -> Counts {
        self.exchange(field, None, own)
    }

    pub fn doc_freq(&self, field: &str, term: &[u8], documents: u64) -> u64 {
        let own = Counts {
            documents,
            tokens: 0,
        };
        self.exchange(field, Some(term), own).documents
    }

    fn exchange(&self, field: &str, term: Option<&[u8]>, own: Counts) -> Counts {
        let key = || (field.to_owned(), term.map(<[u8]>::to_vec));
        match &mut *self.0.lock() {
            Source::Own => own,
            Source::Gathering(counts) => *counts.entry(key()).or_insert(own),
            Source::Shared(counts) => counts.get(&key()).copied().unwrap_or(own),
        }
    }

    /// Makes every query that is compiled afterwards use these counts instead of the shard's own.
    pub fn share(&self, statistics: &ScoringStatistics) {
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
    pub fn gather(&self, compile: impl FnOnce() -> Result<()>) -> Result<ScoringStatistics> {
        *self.0.lock() = Source::Gathering(BTreeMap::new());
        compile()?;
        let Source::Gathering(counts) = std::mem::take(&mut *self.0.lock()) else {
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
