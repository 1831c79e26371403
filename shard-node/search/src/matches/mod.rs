//! The documents that a query matched on one shard, and their scores.

mod scores;

use std::sync::{Arc, OnceLock};

use reckon_base::budget::MemoryBudget;
use reckon_base::{Error, Result};
use reckon_query::request::query::Query;

pub(crate) use self::scores::Scores;
use crate::query::{self, Matcher};
use crate::scan::{DocSets, Limits, ShardReader};
use crate::searcher::Searcher;

/// The context of sorts, collectors and the fetch phase. It gives them the shard's fields and the
/// score of each matching document.
///
/// A search has one `Matches` for its query. A `global` aggregation and the inner hits of a
/// `nested` query score by another query, so each of them has its own.
pub(crate) struct Matches {
    pub searcher: Arc<Searcher>,
    pub matcher: Arc<dyn Matcher>,
    pub docs: Arc<DocSets>,
    /// The scores of each segment, which are computed when something first reads a score there.
    scores: Vec<OnceLock<Result<Scores>>>,
    /// The cached result of [`Self::global`].
    global: OnceLock<Box<Self>>,
}

impl Matches {
    pub(crate) fn new(
        searcher: &Arc<Searcher>,
        matcher: Arc<dyn Matcher>,
        docs: Arc<DocSets>,
    ) -> Self {
        Self {
            scores: searcher
                .segments()
                .iter()
                .map(|_| OnceLock::new())
                .collect(),
            searcher: Arc::clone(searcher),
            matcher,
            docs,
            global: OnceLock::new(),
        }
    }

    pub(crate) fn reader(&self) -> &ShardReader {
        &self.searcher.reader
    }

    pub(crate) fn limits(&self) -> &Limits {
        self.searcher.limits()
    }

    pub(crate) fn memory(&self) -> &Arc<MemoryBudget> {
        self.searcher.memory()
    }

    /// Returns the matches of `match_all` on the same shard, which a `global` aggregation works on.
    pub(crate) fn global(&self) -> Result<&Self> {
        if let Some(global) = self.global.get() {
            return Ok(global);
        }
        let matcher = query::compile(&self.searcher, &Query::match_all())?;
        let docs = query::matching_docs(&self.searcher, matcher.as_ref())?;
        let global = Self::new(&self.searcher, matcher.into(), Arc::new(docs));
        Ok(self.global.get_or_init(|| Box::new(global)))
    }

    pub(crate) fn scores(&self, segment: usize) -> Result<&Scores> {
        let compute = || {
            Scores::compute(
                &self.searcher,
                self.matcher.as_ref(),
                segment,
                self.docs.set(segment),
            )
        };
        self.scores[segment]
            .get_or_init(compute)
            .as_ref()
            .map_err(Error::clone)
    }
}
