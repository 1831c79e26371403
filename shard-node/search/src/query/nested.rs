//! The `nested` query, which matches a document if one of its nested documents matches.

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_query::request::query::{NestedQuery, NestedScore};

use super::{Matcher, Visitor, compile_boosted, constant};
use crate::searcher::Searcher;

struct Nested {
    path: String,
    inner: Box<dyn Matcher>,
    mode: NestedScore,
}

pub(crate) fn compile(
    searcher: &Searcher,
    query: &NestedQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    if query.ignore_unmapped && !searcher.definition.mapping.is_nested(&query.path) {
        return Ok(constant::nothing());
    }
    searcher.require_nested(&query.path)?;
    Ok(Box::new(Nested {
        path: query.path.clone(),
        inner: compile_boosted(searcher, &query.query, boost)?,
        mode: query.score_mode,
    }))
}

impl Matcher for Nested {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        let Some((blocks, first)) = searcher.segment(segment).blocks().zip(within.next_from(0))
        else {
            return Ok(DocSet::empty(within.max_doc()));
        };
        let children = blocks.children_of(within, &self.path);
        let matching = self.inner.matches(searcher, segment, &children)?;
        Ok(blocks.level_of(first).parents_of(&matching))
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        let blocks = searcher.segment(segment).blocks().zip(docs.first());
        let Some((level, child_level)) =
            blocks.and_then(|(blocks, first)| blocks.descent(*first, &self.path))
        else {
            return Ok(vec![None; docs.len()]);
        };
        let children: Vec<DocId> = docs
            .iter()
            .flat_map(|doc| level.children(*doc, child_level))
            .collect();
        let _charge = searcher
            .memory()
            .charge_for::<(DocId, Option<f32>)>(children.len())?;
        let scores = self.inner.scores(searcher, segment, &children)?;
        let mut end = 0;
        let score = |doc: &DocId| {
            let start = end;
            end += children[start..]
                .iter()
                .take_while(|child| *child < doc)
                .count();
            combine(self.mode, &scores[start..end])
        };
        Ok(docs.iter().map(score).collect())
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        self.inner.visit(visitor);
    }

    fn constant_score(&self) -> Option<f32> {
        match self.mode {
            NestedScore::None => Some(0.0),
            NestedScore::Sum => None,
            NestedScore::Avg | NestedScore::Max | NestedScore::Min => self.inner.constant_score(),
        }
    }

    fn is_expensive(&self) -> bool {
        self.inner.is_expensive()
    }
}

/// Combines the scores of a document's nested documents. Returns `None` if none of them matches.
fn combine(mode: NestedScore, children: &[Option<f32>]) -> Option<f32> {
    let scores = children.iter().flatten().copied().map(f64::from);
    let count = scores.clone().count();
    let combined = scores.reduce(|one, other| match mode {
        NestedScore::Max => one.max(other),
        NestedScore::Min => one.min(other),
        NestedScore::Sum | NestedScore::Avg | NestedScore::None => one + other,
    })?;
    Some(match mode {
        NestedScore::None => 0.0,
        NestedScore::Avg => (combined / count as f64) as f32,
        NestedScore::Sum | NestedScore::Max | NestedScore::Min => combined as f32,
    })
}
