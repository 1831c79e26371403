//! The `function_score` and `script_score` queries.

mod decay;
mod field_values;
mod formula;

use reckon_base::{Error, Result};
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_query::request::query::{Combination, FunctionScoreQuery};

use self::formula::Formula;
use super::matcher::{matches_among, score_of};
use super::{Explanation, Matcher, Visitor, compile_boosted};
use crate::searcher::Searcher;

struct FunctionScore {
    query: Box<dyn Matcher>,
    functions: Vec<Function>,
    score_mode: Combination,
    boost_mode: Combination,
    max_boost: f32,
    min_score: Option<f32>,
    result_boost: f32,
}

struct Function {
    filter: Option<Box<dyn Matcher>>,
    weight: f64,
    formula: Formula,
}

/// A matching document, and the score that the inner query gave it.
type Match = (DocId, f32);

pub(crate) fn compile(
    searcher: &Searcher,
    query: &FunctionScoreQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let mut functions = Vec::new();
    for function in &query.functions {
        let filter = function.filter.as_ref();
        functions.push(Function {
            filter: filter
                .map(|filter| super::compile(searcher, filter))
                .transpose()?,
            weight: function.weight.into(),
            formula: Formula::bind(searcher, &function.formula)?,
        });
    }
    let (query_boost, result_boost) = if query.boosts_result {
        (1.0, boost)
    } else {
        (boost, 1.0)
    };
    Ok(Box::new(FunctionScore {
        query: compile_boosted(searcher, &query.query, query_boost)?,
        functions,
        score_mode: query.score_mode,
        boost_mode: query.boost_mode,
        max_boost: query.max_boost,
        min_score: query.min_score,
        result_boost,
    }))
}

/// Combines weighted values one at a time, by a `score_mode` or a `boost_mode`.
#[derive(Clone, Copy, Default)]
struct Combiner {
    value: Option<f64>,
    weights: f64,
}

impl Combiner {
    fn add(&mut self, mode: Combination, value: f64, weight: f64) {
        let value = value * weight;
        self.weights += weight;
        self.value = Some(self.value.map_or(value, |earlier| match mode {
            Combination::Multiply => earlier * value,
            Combination::Sum | Combination::Average => earlier + value,
            Combination::Max => earlier.max(value),
            Combination::Min => earlier.min(value),
            Combination::First => earlier,
        }));
    }

    fn finish(self, mode: Combination) -> Option<f64> {
        match mode {
            Combination::Sum | Combination::Average if self.weights == 0.0 => None,
            Combination::Average => Some(self.value? / self.weights),
            Combination::Multiply
            | Combination::Sum
            | Combination::Max
            | Combination::Min
            | Combination::First => self.value,
        }
    }
}

impl Function {
    /// Returns the positions in `matches` of the documents that pass the function's filter.
    fn positions(
        &self,
        searcher: &Searcher,
        segment: usize,
        matches: &[Match],
    ) -> Result<Vec<usize>> {
        let positions = 0..matches.len();
        let Some(filter) = &self.filter else {
            return Ok(positions.collect());
        };
        let docs: Vec<DocId> = matches.iter().map(|(doc, _)| *doc).collect();
        let passing = matches_among(filter.as_ref(), searcher, segment, &docs)?;
        Ok(positions
            .filter(|position| passing.contains(docs[*position]))
            .collect())
    }
}

impl FunctionScore {
    /// Returns the combined value of the functions for each match. `on_value` is called with every
    /// single function value, for explanations.
    fn factors(
        &self,
        searcher: &Searcher,
        segment: usize,
        matches: &[Match],
        mut on_value: impl FnMut(&Function, f64),
    ) -> Result<Vec<f64>> {
        let mut combiner = vec![Combiner::default(); matches.len()];
        for function in &self.functions {
            searcher.limits().check()?;
            let mut evaluate = function.formula.evaluator(searcher, segment)?;
            for position in function.positions(searcher, segment, matches)? {
                if self.score_mode == Combination::First && combiner[position].value.is_some() {
                    continue;
                }
                let value = evaluate(matches[position])?;
                check_score(value, function.formula.name())?;
                on_value(function, value);
                combiner[position].add(self.score_mode, value, function.weight);
            }
        }
        let factor = |combiner: Combiner| combiner.finish(self.score_mode).unwrap_or(1.0);
        Ok(combiner.into_iter().map(factor).collect())
    }

    fn score(&self, query_score: f32, factor: f64) -> Result<f32> {
        if self.functions.is_empty() {
            return Ok(query_score);
        }
        let mut combiner = Combiner::default();
        combiner.add(self.boost_mode, factor.min(self.max_boost.into()), 1.0);
        combiner.add(self.boost_mode, query_score.into(), 1.0);
        let score = combiner.finish(self.boost_mode).unwrap_or_default();
        check_score(score, "function_score")?;
        Ok((score as f32 * self.result_boost).min(f32::MAX))
    }
}

fn check_score(score: f64, source: &str) -> Result<()> {
    if score >= 0.0 {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "[{source}] gave a document the score [{score}], but a score must be a number from 0 up"
    )))
}

impl Matcher for FunctionScore {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        let mut matching = self.query.matches(searcher, segment, within)?;
        if self.min_score.is_some() {
            let docs: Vec<DocId> = matching.iter().collect();
            for (doc, score) in docs.iter().zip(self.scores(searcher, segment, &docs)?) {
                if score.is_none() {
                    matching.remove(*doc);
                }
            }
        }
        Ok(matching)
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        let mut scores = self.query.scores(searcher, segment, docs)?;
        let matches = docs
            .iter()
            .zip(&scores)
            .filter_map(|(doc, score)| Some((*doc, (*score)?)));
        let factors = self.factors(searcher, segment, &matches.collect::<Vec<_>>(), |_, _| {})?;
        for (slot, factor) in scores.iter_mut().filter(|slot| slot.is_some()).zip(factors) {
            let score = self.score(slot.unwrap_or_default(), factor)?;
            *slot = self
                .min_score
                .is_none_or(|least| score >= least)
                .then_some(score);
        }
        Ok(scores)
    }

    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let score = score_of(self, searcher, segment, doc)?;
        let Some((score, query)) = score.zip(self.query.explain(searcher, segment, doc)?) else {
            return Ok(None);
        };
        if self.functions.is_empty() {
            return Ok(Some(query));
        }
        let mut values = Vec::new();
        let factors = self.factors(
            searcher,
            segment,
            &[(doc, query.value)],
            |function, value| {
                let weight = Explanation::leaf(function.weight as f32, "weight");
                let parts = vec![
                    Explanation::leaf(value as f32, function.formula.name()),
                    weight,
                ];
                values.push(Explanation::new(
                    (value * function.weight) as f32,
                    "product of:",
                    parts,
                ));
            },
        )?;
        let combiner = match (&values[..], self.score_mode) {
            ([], _) => "no function applies",
            (_, Combination::Average) => "sum, divided by the sum of the weights, of:",
            (_, mode) => heading(mode),
        };
        let mut factor = Explanation::new(factors[0] as f32, combiner, values);
        if factor.value > self.max_boost {
            let limit = Explanation::leaf(self.max_boost, "max_boost");
            factor = Explanation::new(self.max_boost, "min of:", vec![factor, limit]);
        }
        if self.result_boost != 1.0 {
            let boost = Explanation::leaf(self.result_boost, "boost");
            factor = Explanation::new(score, "product of:", vec![factor, boost]);
        }
        Ok(Some(Explanation::new(
            score,
            heading(self.boost_mode),
            vec![factor, query],
        )))
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        self.query.visit(visitor);
    }

    fn is_expensive(&self) -> bool {
        // With `min_score`, matching has to run the functions, which may be scripts.
        self.query.is_expensive() || self.min_score.is_some()
    }
}

fn heading(mode: Combination) -> &'static str {
    match mode {
        Combination::Multiply => "product of:",
        Combination::Sum => "sum of:",
        Combination::Average => "average of:",
        Combination::Max => "max of:",
        Combination::Min => "min of:",
        Combination::First => "first of:",
    }
}
