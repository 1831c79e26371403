//! Queries whose text is analysed.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::mapping::FieldType;
use reckon_common::request::query::{MatchQuery, Operator};

use super::bm25::{Bm25, TermMatcher};
use super::boolean::Boolean;
use super::{Matcher, constant, exact};
use crate::search::searcher::Searcher;

pub fn compile_match(
    searcher: &Searcher,
    query: &MatchQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let field = searcher.field(&query.field);
    let Some(field) = field.filter(|field| field.field_type == FieldType::Text && field.index)
    else {
        return match exact::term(searcher, &query.field, &query.text, boost) {
            Err(_) if query.lenient => Ok(constant::nothing()),
            compiled => compiled,
        };
    };
    let mut tokens = Vec::new();
    let analyzer = searcher.definition.analyzers.for_search(field);
    analyzer.analyze(&query.text.text(), &mut |token| {
        tokens.push(token.text.to_owned())
    })?;
    if tokens.is_empty() {
        return Ok(if query.empty_matches_all {
            constant::everything(boost)
        } else {
            constant::nothing()
        });
    }
    let bm25 = Arc::new(Bm25::of_field(searcher, field));
    let mut clauses: Vec<Box<dyn Matcher>> = Vec::new();
    for token in &tokens {
        clauses.push(Box::new(TermMatcher::new(
            searcher,
            field,
            &bm25,
            token.as_bytes(),
            boost,
        )?));
    }
    if clauses.len() == 1 {
        return Ok(clauses.swap_remove(0));
    }
    let stated = query
        .minimum_should_match
        .as_ref()
        .map(|minimum| minimum.of(clauses.len()));
    Ok(Box::new(match query.operator {
        Operator::And => Boolean {
            must: clauses,
            ..Boolean::default()
        },
        Operator::Or => Boolean {
            should: clauses,
            minimum: stated.unwrap_or(0).max(1),
            ..Boolean::default()
        },
    }))
}
