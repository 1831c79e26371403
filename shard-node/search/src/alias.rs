//! The filters of the aliases that a search came by.

use std::sync::OnceLock;

use reckon_columns::doc_set::DocSet;
use reckon_common::request::query::Query;
use reckon_common::request::{Environment, Parser};
use reckon_common::{Result, json};

use super::input::DocSets;
use super::query;
use super::searcher::Searcher;

pub struct AliasFilter {
    /// A document has to match one of them, unless there is none.
    queries: Vec<Query>,
    passing: OnceLock<DocSets>,
}

impl AliasFilter {
    pub fn parse(filters_json: &[String], environment: &Environment) -> Result<Self> {
        let parse = |text: &String| {
            let filter = json::parse(text.as_bytes())?;
            Query::parse(
                "filter",
                &filter,
                &mut Parser::new(&mut environment.clone(), &[]),
            )
        };
        Ok(Self {
            queries: filters_json.iter().map(parse).collect::<Result<_>>()?,
            passing: OnceLock::new(),
        })
    }

    /// Finds the documents that pass. This is CPU work, and comes before any other on a shard.
    pub fn apply(&self, searcher: &Searcher) -> Result<()> {
        if self.queries.is_empty() {
            return Ok(());
        }
        let matchers = self
            .queries
            .iter()
            .map(|filter| query::compile(searcher, filter));
        let matchers = matchers.collect::<Result<Vec<_>>>()?;
        let passing = DocSets::build(searcher, |segment| {
            let alive = searcher.segment(segment).alive();
            let mut passing = DocSet::empty(alive.max_doc());
            for matcher in &matchers {
                passing.union(&matcher.matches(searcher, segment, alive)?);
            }
            Ok(passing)
        })?;
        self.passing.get_or_init(|| passing);
        Ok(())
    }

    /// `None` if every document passes.
    pub fn passing(&self, segment: usize) -> Option<&DocSet> {
        Some(self.passing.get()?.set(segment))
    }
}
