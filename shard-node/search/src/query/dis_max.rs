//! The `dis_max` query. A match gets the score of its best clause, plus a share of the other
//! scores.

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_query::request::query::DisMaxQuery;

use super::matcher::{explain_all, score_of};
use super::{Explanation, Matcher, Visitor, compile_boosted};
use crate::searcher::Searcher;

struct DisMax {
    clauses: Vec<Box<dyn Matcher>>,
    tie_breaker: f32,
}

pub(crate) fn compile(
    searcher: &Searcher,
    query: &DisMaxQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let clauses = query
        .queries
        .iter()
        .map(|clause| compile_boosted(searcher, clause, boost));
    Ok(best_of(clauses.collect::<Result<_>>()?, query.tie_breaker))
}

pub(crate) fn best_of(mut clauses: Vec<Box<dyn Matcher>>, tie_breaker: f32) -> Box<dyn Matcher> {
    if clauses.len() == 1 {
        return clauses.swap_remove(0);
    }
    Box::new(DisMax {
        clauses,
        tie_breaker,
    })
}

impl Matcher for DisMax {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        let mut matching = DocSet::empty(within.max_doc());
        for clause in &self.clauses {
            matching.union(&clause.matches(searcher, segment, within)?);
        }
        Ok(matching)
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        let mut bests: Vec<Option<f32>> = vec![None; docs.len()];
        let mut others = vec![0.0_f64; docs.len()];
        for clause in &self.clauses {
            let scores = clause.scores(searcher, segment, docs)?;
            for ((best, others), score) in bests.iter_mut().zip(&mut others).zip(scores) {
                if let Some(score) = score {
                    let earlier = best.unwrap_or(0.0);
                    *others += f64::from(earlier.min(score));
                    *best = Some(earlier.max(score));
                }
            }
        }
        let share = f64::from(self.tie_breaker);
        let combine =
            |(best, others): (Option<f32>, f64)| Some((f64::from(best?) + others * share) as f32);
        Ok(bests.into_iter().zip(others).map(combine).collect())
    }

    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let description = match self.tie_breaker {
            0.0 => "max of:".to_owned(),
            share => format!("max, and {share} of the rest, of:"),
        };
        let parts = explain_all(&self.clauses, searcher, segment, doc)?;
        let score = score_of(self, searcher, segment, doc)?;
        Ok(score.map(|score| Explanation::new(score, description, parts)))
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        self.clauses.iter().for_each(|clause| clause.visit(visitor));
    }

    fn is_expensive(&self) -> bool {
        self.clauses.iter().any(|clause| clause.is_expensive())
    }
}
