//! The counts that BM25 scores by: this shard's own, or those of all searched shards together.
//!
//! Compiling a query passes every count through here. So a trial compilation finds out which counts
//! a query needs, whatever its kind and however its terms expand.

use std::collections::BTreeMap;

use parking_lot::Mutex;
use reckon_common::Result;
use reckon_common::request::SearchRequest;
use reckon_proto::shard::{ScoringStatistics, scoring_statistics::Entry};

use super::query;
use super::searcher::Searcher;

/// A field and one of its terms, or the field as a whole.
type Key = (String, Option<Vec<u8>>);

#[derive(Clone, Copy)]
pub struct Counts {
    pub documents: u64,
    /// For a whole field only.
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

    /// Makes queries score by these counts from now on.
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
}

/// This shard's counts for the queries that score a request's hits.
pub fn gather(searcher: &Searcher, request: &SearchRequest) -> Result<ScoringStatistics> {
    let source = &searcher.statistics.0;
    *source.lock() = Source::Gathering(BTreeMap::new());
    let rescorers = request.rescore.iter().map(|rescore| &rescore.query);
    for query in rescorers.chain([&request.query]) {
        query::compile(searcher, query)?;
    }
    let Source::Gathering(counts) = std::mem::take(&mut *source.lock()) else {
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
