//! One search on one shard: what it keeps between rounds, and the tasks that it runs.

use std::sync::{Arc, OnceLock};

use reckon_common::partial::{Held, SingleBucket};
use reckon_common::request::SearchRequest;
use reckon_common::request::aggregation::{Aggregation, AggregationKind};
use reckon_common::request::query::Query;
use reckon_common::{Error, Result};
use reckon_proto::shard::reply::Outcome;
use reckon_proto::shard::{
    AggregateTask, BackgroundTask, CountTask, Partials, QueryResult, RankTask, Scope, Task, task,
};

use super::collect::{self, Level, SignificanceCollector};
use super::found::Found;
use super::hits::{self, Heads, fetch};
use super::input::{DocSets, Input, Workload};
use super::query::{self, Matcher, Scores};
use super::scope::Scopes;
use super::searcher::Searcher;

pub struct ShardSearch {
    pub searcher: Arc<Searcher>,
    pub request: Arc<SearchRequest>,
    pub slot: u32,
    pub scopes: Scopes,
    pub matcher: Arc<dyn Matcher>,
    found: OnceLock<Found>,
    heads: OnceLock<Heads>,
    /// For each segment, computed when something first reads a score.
    scores: Vec<OnceLock<Result<Scores>>>,
    /// The search that `global` aggregations run in.
    global: OnceLock<Box<Self>>,
}

impl ShardSearch {
    pub fn new(searcher: Arc<Searcher>, request: Arc<SearchRequest>, slot: u32) -> Result<Self> {
        searcher.alias_filter.apply(&searcher)?;
        Ok(Self {
            matcher: query::compile_boosted(&searcher, &request.query, searcher.boost)?.into(),
            found: OnceLock::new(),
            heads: OnceLock::new(),
            scores: searcher
                .segments()
                .iter()
                .map(|_| OnceLock::new())
                .collect(),
            scopes: Scopes::default(),
            global: OnceLock::new(),
            searcher,
            request,
            slot,
        })
    }

    /// This search as if its query were `matcher`, and had found `matching`.
    pub fn rematched(&self, matcher: Box<dyn Matcher>, matching: DocSets) -> Self {
        Self {
            searcher: Arc::clone(&self.searcher),
            request: Arc::clone(&self.request),
            slot: self.slot,
            scopes: Scopes::default(),
            matcher: matcher.into(),
            found: Found::all(matching).into(),
            heads: OnceLock::new(),
            scores: self.scores.iter().map(|_| OnceLock::new()).collect(),
            global: OnceLock::new(),
        }
    }

    /// The search that an aggregation runs in. That of a `global` matches every document.
    pub fn seen_by(&self, aggregation: &Aggregation) -> Result<&Self> {
        if !matches!(aggregation.kind, AggregationKind::Global) {
            return Ok(self);
        }
        if let Some(global) = self.global.get() {
            return Ok(global);
        }
        let matcher = query::compile(&self.searcher, &Query::match_all())?;
        let matching = DocSets::matching(&self.searcher, matcher.as_ref())?;
        Ok(self
            .global
            .get_or_init(|| Box::new(self.rematched(matcher, matching))))
    }

    fn seen_in(&self, scope: Option<&Scope>) -> Result<&Self> {
        match scope.and_then(|scope| scope.steps.first()) {
            Some(step) => self.seen_by(self.request.aggregation(step.aggregation)?),
            None => Ok(self),
        }
    }

    pub fn run(&self, task: &Task) -> Result<Outcome> {
        let _running = Workload::enter();
        match &task.kind {
            Some(task::Kind::Query(_)) => self.query().map(Outcome::Query),
            Some(task::Kind::Aggregate(task)) => self
                .seen_in(task.scope.as_ref())?
                .aggregate(task)
                .map(Outcome::Partials),
            Some(task::Kind::Rank(task)) if task.aggregation == SearchRequest::OWN_HITS => {
                self.heads()?.answer(task).map(Outcome::Partials)
            }
            Some(task::Kind::Rank(task)) => self
                .seen_in(task.scope.as_ref())?
                .rank(task)
                .map(Outcome::Partials),
            Some(task::Kind::Count(task)) => self
                .seen_in(task.scope.as_ref())?
                .count(task)
                .map(Outcome::Partials),
            Some(task::Kind::Background(task)) => self
                .seen_in(task.scope.as_ref())?
                .background(task)
                .map(Outcome::Partials),
            Some(task::Kind::Expand(task)) => hits::expand(self, task).map(Outcome::Partials),
            Some(task::Kind::Fetch(task)) => fetch::fetch(self, task).map(Outcome::Fetched),
            Some(task::Kind::Statistics(_)) | None => Err(Error::internal(
                "this shard node does not know the task; is it out of date?",
            )),
        }
    }

    /// The documents that aggregations see.
    pub fn matching(&self) -> Result<Arc<DocSets>> {
        Ok(self.found()?.matching)
    }

    pub fn found(&self) -> Result<Found> {
        // No `get_or_init`: while it waits, a pool thread may pick up a task that needs this too.
        if let Some(found) = self.found.get() {
            return Ok(found.clone());
        }
        let (searcher, matcher) = (&self.searcher, self.matcher.as_ref());
        let matching = DocSets::matching(searcher, matcher)?;
        let found = Found::among(searcher, matching, matcher, &self.request.restrictions)?;
        Ok(self.found.get_or_init(|| found).clone())
    }

    pub fn heads(&self) -> Result<&Heads> {
        if let Some(heads) = self.heads.get() {
            return Ok(heads);
        }
        let heads = Heads::find(self)?;
        Ok(self.heads.get_or_init(|| heads))
    }

    pub fn scores(&self, segment: usize) -> Result<&Scores> {
        let matching = self.matching()?;
        let compute = || {
            Scores::compute(
                &self.searcher,
                self.matcher.as_ref(),
                segment,
                matching.set(segment),
            )
        };
        self.scores[segment]
            .get_or_init(compute)
            .as_ref()
            .map_err(Error::clone)
    }

    fn query(&self) -> Result<QueryResult> {
        let matching: Arc<dyn Input> = self.matching()?;
        let aggregations: Vec<&Aggregation> = self.request.aggregations.iter().collect();
        Ok(QueryResult {
            terminated_early: self.found()?.terminated_early,
            hits: Some(hits::own(self)?.into_partial()),
            aggregations: collect::evaluate(self, &aggregations, &Level::of_scope(matching, 0))?,
        })
    }

    fn rank(&self, task: &RankTask) -> Result<Partials> {
        let level = self.scopes.level(self, task.scope.as_ref())?;
        let ranking =
            self.scopes
                .ranking(self, self.request.aggregation(task.aggregation)?, &level)?;
        let buckets = ranking.answer(&self.searcher, task.question.as_ref())?;
        Ok(Partials {
            partials: vec![buckets.into_partial()],
        })
    }

    fn count(&self, task: &CountTask) -> Result<Partials> {
        let level = self.scopes.level(self, task.scope.as_ref())?;
        let counted = SingleBucket {
            counts: collect::counts(&self.searcher, level.input.as_ref())?,
            children: Vec::new(),
        };
        Ok(Partials {
            partials: vec![counted.into_partial()],
        })
    }

    fn background(&self, task: &BackgroundTask) -> Result<Partials> {
        let level = self.scopes.level(self, task.scope.as_ref())?;
        let aggregation = self.request.aggregation(task.aggregation)?;
        let keys = task
            .keys
            .as_ref()
            .ok_or_else(|| Error::internal("a look-up names no keys"))?;
        let counted = SignificanceCollector::new(self, aggregation, &level.input)?.look_up(keys)?;
        Ok(Partials {
            partials: vec![counted.into_partial()],
        })
    }

    fn aggregate(&self, task: &AggregateTask) -> Result<Partials> {
        let level = self.scopes.level(self, task.scope.as_ref())?;
        let aggregations = task
            .aggregations
            .iter()
            .map(|id| self.request.aggregation(*id));
        let partials = collect::evaluate(self, &aggregations.collect::<Result<Vec<_>>>()?, &level)?;
        Ok(Partials { partials })
    }
}
