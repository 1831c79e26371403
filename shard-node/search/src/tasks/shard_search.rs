//! One search on one shard: the state that it keeps between rounds, and the tasks that it runs.
//!
//! The first round runs the query, and returns the best hits and a partial result for each
//! aggregation. Later rounds refine rankings, compute sub-aggregations for the winning buckets, and
//! fetch the documents that the reply shows.

use std::sync::{Arc, OnceLock};

use reckon_base::{Error, Result};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{
    AggregateTask, BackgroundTask, CountTask, ExpandTask, FetchTask, Fetched, Partials,
    QueryResult, QueryTask, RankTask, Scope, ScoringStatistics, Task, task,
};
use reckon_query::partial::{Partial, PartialState, SingleBucket};
use reckon_query::request::SearchRequest;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::query::Query;

use super::restrictions::QueryOutcome;
use crate::collect::{self, CollectContext, Level, Scopes};
use crate::fetch;
use crate::hits::{self, GroupHeads};
use crate::query::{self, Matcher};
use crate::ranking::{self, ROOT_SCOPE, Ranking, Rankings};
use crate::scan::{RunningTask, doc_counts};
use crate::searcher::Searcher;

pub(crate) struct ShardSearch {
    searcher: Arc<Searcher>,
    request: Arc<SearchRequest>,
    /// A document must match at least one of these queries, unless the list is empty.
    alias_filters: Vec<Query>,
    /// The factor that `indices_boost` applies to the scores of this index.
    boost: f32,
    /// The shard's first task compiles the query, so that shards compile in parallel.
    matcher: OnceLock<Result<Arc<dyn Matcher>>>,
    outcome: OnceLock<QueryOutcome>,
    scopes: Scopes,
    rankings: Rankings,
}

impl ShardSearch {
    pub(crate) fn new(
        searcher: Searcher,
        request: Arc<SearchRequest>,
        alias_filters: Vec<Query>,
        boost: f32,
    ) -> Self {
        Self {
            searcher: Arc::new(searcher),
            request,
            alias_filters,
            boost,
            matcher: OnceLock::new(),
            outcome: OnceLock::new(),
            scopes: Scopes::default(),
            rankings: Rankings::default(),
        }
    }

    /// Returns `index[number]`, which names the shard in the log.
    pub(crate) fn shard_name(&self) -> String {
        format!(
            "{}[{}]",
            self.searcher.definition.name, self.searcher.shard.in_index
        )
    }

    pub(crate) fn run(&self, task: &Task) -> Result<Outcome> {
        let Some(kind) = &task.kind else {
            return Err(Error::internal(
                "this shard node does not know the task; is it out of date?",
            ));
        };
        let _running = RunningTask::enter();
        let single = |partial| {
            Outcome::Partials(Partials {
                partials: vec![partial],
            })
        };
        let several = |partials| Outcome::Partials(Partials { partials });
        match kind {
            task::Kind::Statistics(_) => self.statistics().map(Outcome::Statistics),
            task::Kind::Query(task) => self.query(task).map(Outcome::Query),
            task::Kind::Rank(task) => self.rank(task).map(single),
            task::Kind::Aggregate(task) => self.aggregate(task).map(several),
            task::Kind::Count(task) => self.count(task).map(single),
            task::Kind::Background(task) => self.background(task).map(single),
            task::Kind::Expand(task) => self.expand(task).map(several),
            task::Kind::Fetch(task) => self.fetch(task).map(Outcome::Fetched),
        }
    }

    /// Returns the term statistics of the queries that score hits, for `dfs_query_then_fetch`.
    fn statistics(&self) -> Result<ScoringStatistics> {
        let rescorers = self.request.rescore.iter().map(|rescore| &rescore.query);
        let mut queries = rescorers.chain([&self.request.query]);
        let compile = |query| query::compile(&self.searcher, query).map(drop);
        self.searcher
            .statistics
            .gather(|| queries.try_for_each(compile))
    }

    /// Runs the first round.
    fn query(&self, task: &QueryTask) -> Result<QueryResult> {
        if let Some(shared) = &task.statistics {
            self.searcher.statistics.share(shared);
        }
        let outcome = self.outcome()?;
        if self.request.hits.streamed_collapse().is_some() {
            // A search tolerates the failure of a shard only in the first round. The group heads
            // are therefore found now, so that an error in finding them does not fail the whole
            // search.
            self.group_heads()?;
        }
        let hits = hits::top_level(&outcome.matches, &self.request, outcome.hit_docs.clone())?;
        let aggregations: Vec<&Aggregation> = self.request.aggregations.iter().collect();
        let level = Level::of_scope(outcome.matches.docs.clone(), ROOT_SCOPE);
        Ok(QueryResult {
            terminated_early: outcome.terminated_early,
            hits: Some(hits.into_partial()),
            aggregations: collect::evaluate(self.collect_context()?, &aggregations, &level)?,
        })
    }

    /// Answers a top-N question about the buckets of an aggregation or the groups of a `collapse`.
    fn rank(&self, task: &RankTask) -> Result<Partial> {
        let ranking = if task.aggregation == SearchRequest::OWN_HITS {
            self.group_heads()?
        } else {
            let (context, level) = self.enter(task.scope.as_ref())?;
            collect::ranking(context, self.request.aggregation(task.aggregation)?, &level)?
        };
        let buckets = ranking::answer(
            ranking.as_ref(),
            self.searcher.limits(),
            task.question.as_ref(),
        )?;
        Ok(buckets.into_partial())
    }

    /// Computes aggregations for the buckets of a scope.
    fn aggregate(&self, task: &AggregateTask) -> Result<Vec<Partial>> {
        let (context, level) = self.enter(task.scope.as_ref())?;
        let aggregations = task
            .aggregations
            .iter()
            .map(|id| self.request.aggregation(*id));
        collect::evaluate(context, &aggregations.collect::<Result<Vec<_>>>()?, &level)
    }

    /// Counts the documents in each bucket of a scope.
    fn count(&self, task: &CountTask) -> Result<Partial> {
        let (_, level) = self.enter(task.scope.as_ref())?;
        let counted = SingleBucket {
            counts: doc_counts(&self.searcher.reader, level.input.as_ref())?,
            children: Vec::new(),
        };
        Ok(counted.into_partial())
    }

    /// Counts some keys of a `significant_terms` aggregation in its background set.
    fn background(&self, task: &BackgroundTask) -> Result<Partial> {
        let (context, level) = self.enter(task.scope.as_ref())?;
        let aggregation = self.request.aggregation(task.aggregation)?;
        let keys = task
            .keys
            .as_ref()
            .ok_or_else(|| Error::internal("a look-up names no keys"))?;
        let counted = collect::background_counts(context, aggregation, &level.input, keys)?;
        Ok(counted.into_partial())
    }

    /// Finds the inner hits of some groups of a `collapse`.
    fn expand(&self, task: &ExpandTask) -> Result<Vec<Partial>> {
        let (Some(collapse), Some(groups)) = (&self.request.hits.collapse, &task.groups) else {
            return Err(Error::internal("there are no groups to expand"));
        };
        let outcome = self.outcome()?;
        hits::expand(&outcome.matches, collapse, groups, outcome.hit_docs.clone())
    }

    fn fetch(&self, task: &FetchTask) -> Result<Fetched> {
        fetch::fetch(&self.outcome()?.matches, &self.request, task)
    }

    /// Returns the documents that the search finds. The first call runs the query.
    fn outcome(&self) -> Result<&QueryOutcome> {
        // The query must not run inside `get_or_init`. While a pool thread waits for its parallel
        // work, it may pick up another task that needs the outcome, and would then deadlock.
        if let Some(outcome) = self.outcome.get() {
            return Ok(outcome);
        }
        let matcher = self.matcher.get_or_init(|| self.compile());
        let matcher = matcher.as_ref().map_err(Error::clone)?;
        let outcome = QueryOutcome::run(&self.searcher, matcher, &self.request.restrictions)?;
        Ok(self.outcome.get_or_init(|| outcome))
    }

    /// Applies the alias filters, and compiles the query.
    fn compile(&self) -> Result<Arc<dyn Matcher>> {
        let searcher = self.searcher.as_ref();
        if !self.alias_filters.is_empty() {
            searcher.restrict_to(query::docs_matching_any(searcher, &self.alias_filters)?);
        }
        Ok(query::compile_boosted(searcher, &self.request.query, self.boost)?.into())
    }

    fn group_heads(&self) -> Result<Arc<dyn Ranking>> {
        self.rankings
            .get_or_build(Some(ROOT_SCOPE), SearchRequest::OWN_HITS, || {
                let outcome = self.outcome()?;
                let heads = GroupHeads::find(
                    &outcome.matches,
                    &self.request.hits,
                    outcome.hit_docs.clone(),
                )?;
                Ok(Arc::new(heads))
            })
    }

    fn collect_context(&self) -> Result<CollectContext<'_>> {
        Ok(CollectContext {
            matches: &self.outcome()?.matches,
            roots: &self.request.aggregations,
            rankings: &self.rankings,
        })
    }

    /// Returns the buckets that a task of a later round is about, and the context to collect them
    /// in.
    fn enter(&self, scope: Option<&Scope>) -> Result<(CollectContext<'_>, Level)> {
        let steps = scope.map_or(&[][..], |scope| &scope.steps);
        let mut context = self.collect_context()?;
        if let Some(first) = steps.first() {
            context = context.for_aggregation(self.request.aggregation(first.aggregation)?)?;
        }
        Ok((context, self.scopes.level(context, &self.request, steps)?))
    }
}
