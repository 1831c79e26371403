//! Analyses the text of a full-text query into the words to search for in one field.

use reckon_base::Result;
use reckon_query::request::query::{MAX_CLAUSES, MatchMode, MatchOptions, check_clause_count};
use reckon_schema::mapping::Field;
use reckon_values::FieldType;

use super::exact;
use crate::searcher::Searcher;

/// The terms at one token position, which are treated as synonyms.
#[derive(PartialEq, Eq)]
pub(crate) struct Word {
    pub position: u32,
    pub terms: Vec<String>,
}

pub(crate) fn analyze(
    searcher: &Searcher,
    field: &Field,
    options: &MatchOptions,
    text: &str,
) -> Result<Vec<Word>> {
    let analyzers = &searcher.definition.analyzers;
    let is_phrase = matches!(options.mode, MatchMode::Phrase | MatchMode::PhrasePrefix);
    let analyzer = match &options.analyzer {
        Some(name) => analyzers.named(name)?,
        None if field.field_type == FieldType::Text && is_phrase => analyzers.for_phrase(field),
        None if field.field_type == FieldType::Text => analyzers.for_search(field),
        None if field.text.split_queries_on_whitespace && !is_phrase => {
            check_clause_count(text.split_whitespace().count())?;
            let word = |(word, position)| Word {
                position,
                terms: vec![exact::as_indexed(searcher, field, word)],
            };
            return Ok(text.split_whitespace().zip(0..).map(word).collect());
        }
        None => {
            let terms = vec![exact::as_indexed(searcher, field, text)];
            return Ok(vec![Word { position: 0, terms }]);
        }
    };
    let (mut words, mut count) = (Vec::<Word>::new(), 0);
    analyzer.analyze(text, &mut |token| {
        count += 1;
        let term = token.text.to_owned();
        match words.last_mut() {
            _ if count > MAX_CLAUSES => {}
            Some(word) if word.position == token.position => word.terms.push(term),
            _ => words.push(Word {
                position: token.position,
                terms: vec![term],
            }),
        }
    })?;
    check_clause_count(count)?;
    Ok(words)
}
