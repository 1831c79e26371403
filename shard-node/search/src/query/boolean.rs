//! The `bool` query.

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_query::request::query::{BoolQuery, Query};

use super::matcher::{explain_all, matches_among, score_of};
use super::{Explanation, Matcher, Visitor, compile_boosted, constant};
use crate::searcher::Searcher;

#[derive(Default)]
pub(crate) struct Boolean {
    pub must: Vec<Box<dyn Matcher>>,
    pub filter: Vec<Box<dyn Matcher>>,
    pub should: Vec<Box<dyn Matcher>>,
    pub must_not: Vec<Box<dyn Matcher>>,
    /// The number of `should` clauses that have to match.
    pub minimum: usize,
}

pub(crate) fn compile(
    searcher: &Searcher,
    query: &BoolQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let has_required = !query.must.is_empty() || !query.filter.is_empty();
    if !has_required && query.should.is_empty() {
        if query.must_not.is_empty() {
            return Ok(constant::everything(boost));
        }
        if !query.adjust_pure_negative {
            return Ok(constant::nothing());
        }
    }
    let compile_all = |clauses: &[Query]| -> Result<Vec<_>> {
        clauses
            .iter()
            .map(|clause| compile_boosted(searcher, clause, boost))
            .collect()
    };
    let requested = query
        .minimum_should_match
        .as_ref()
        .map(|minimum| minimum.of(query.should.len()));
    Ok(Box::new(Boolean {
        must: compile_all(&query.must)?,
        filter: compile_all(&query.filter)?,
        should: compile_all(&query.should)?,
        must_not: compile_all(&query.must_not)?,
        minimum: requested
            .unwrap_or(0)
            .max(usize::from(!has_required && !query.should.is_empty())),
    }))
}

/// Returns a matcher for the documents that match any clause. Their scores are added up.
pub(crate) fn any_of(mut should: Vec<Box<dyn Matcher>>) -> Box<dyn Matcher> {
    if should.len() == 1 {
        return should.swap_remove(0);
    }
    Box::new(Boolean {
        should,
        minimum: 1,
        ..Boolean::default()
    })
}

impl Boolean {
    /// True if matching any one `should` clause is enough to match the query.
    fn is_disjunction(&self) -> bool {
        self.minimum == 1
            && self.must.is_empty()
            && self.filter.is_empty()
            && self.must_not.is_empty()
    }

    fn matches_enough(
        &self,
        searcher: &Searcher,
        segment: usize,
        within: &DocSet,
    ) -> Result<DocSet> {
        let none = DocSet::empty(within.max_doc());
        if self.minimum > self.should.len() {
            return Ok(none);
        }
        // `more_than[n]` holds the documents that have matched more than `n` clauses so far.
        let _charge = searcher.memory().charge(self.minimum * none.heap_bytes())?;
        let mut more_than = vec![none; self.minimum];
        for clause in &self.should {
            let matching = clause.matches(searcher, segment, within)?;
            for count in (1..self.minimum).rev() {
                let mut promoted = more_than[count - 1].clone();
                promoted.intersect(&matching);
                more_than[count].union(&promoted);
            }
            more_than[0].union(&matching);
        }
        Ok(more_than.swap_remove(self.minimum - 1))
    }
}

impl Matcher for Boolean {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        let mut remaining = within.clone();
        // Cheap clauses run first, so that scripts see as few documents as possible.
        for expensive in [false, true] {
            let required = self.must.iter().chain(&self.filter);
            for clause in required.filter(|clause| clause.is_expensive() == expensive) {
                remaining = clause.matches(searcher, segment, &remaining)?;
            }
            if self.minimum > 0
                && self.should.iter().any(|clause| clause.is_expensive()) == expensive
            {
                remaining = self.matches_enough(searcher, segment, &remaining)?;
            }
            for clause in self
                .must_not
                .iter()
                .filter(|clause| clause.is_expensive() == expensive)
            {
                remaining.subtract(&clause.matches(searcher, segment, &remaining)?);
            }
        }
        Ok(remaining)
    }

    fn is_expensive(&self) -> bool {
        let clauses = [&self.must, &self.filter, &self.should, &self.must_not];
        clauses
            .into_iter()
            .flatten()
            .any(|clause| clause.is_expensive())
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        // Only matching documents are scored, because a script may fail on any other document.
        let matching = matches_among(self, searcher, segment, docs)?;
        let matches: Vec<DocId> = matching.iter().collect();
        let mut sums = vec![0.0_f64; matches.len()];
        self.add_scores(searcher, segment, &matches, true, &mut sums)?;
        let mut sums = sums.into_iter();
        let score = |doc: &DocId| {
            matching
                .contains(*doc)
                .then(|| sums.next().unwrap_or(0.0) as f32)
        };
        Ok(docs.iter().map(score).collect())
    }

    fn add_scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
        all_match: bool,
        sums: &mut [f64],
    ) -> Result<()> {
        if !all_match && !self.is_disjunction() {
            for (sum, score) in sums.iter_mut().zip(self.scores(searcher, segment, docs)?) {
                *sum += f64::from(score.unwrap_or(0.0));
            }
            return Ok(());
        }
        for clause in &self.must {
            clause.add_scores(searcher, segment, docs, true, sums)?;
        }
        for clause in &self.should {
            clause.add_scores(searcher, segment, docs, false, sums)?;
        }
        Ok(())
    }

    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let Some(score) = score_of(self, searcher, segment, doc)? else {
            return Ok(None);
        };
        let parts = explain_all(self.must.iter().chain(&self.should), searcher, segment, doc)?;
        Ok(Some(Explanation::new(score, "sum of:", parts)))
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        for clause in self.must.iter().chain(&self.filter).chain(&self.should) {
            clause.visit(visitor);
        }
    }

    fn constant_score(&self) -> Option<f32> {
        let scores = self.must.iter().map(|clause| clause.constant_score());
        scores
            .sum::<Option<f32>>()
            .filter(|_| self.should.is_empty())
            .map(f32::abs)
    }
}
