//! The full-text queries, whose text is analysed: `match`, `match_phrase`, `multi_match` and
//! others.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::request::query::{
    Literal, MatchMode, MatchOptions, MatchQuery, Operator, Rewrite, check_clause_count,
};
use reckon_schema::mapping::{Field, IndexOptions};

use super::bm25::Bm25;
use super::boolean::{self, Boolean};
use super::fields::Fields;
use super::phrase::{Phrase, PhraseSlot};
use super::phrase_matcher::PhraseMatcher;
use super::term::{Term, TermMatcher};
use super::tokens::{self, Word};
use super::{Matcher, TermPattern, constant, dis_max, exact, expansion, fuzzy, pattern};
use crate::searcher::Searcher;

pub(crate) fn compile_match(
    searcher: &Searcher,
    query: &MatchQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let fields = Fields::resolve(searcher, &query.fields, query.options.lenient)?;
    let mut search = TextSearch {
        searcher,
        options: &query.options,
        clauses: &mut 0,
    };
    Ok(match search.in_fields(&fields, &query.text, boost)? {
        Some(matcher) => matcher,
        None if query.empty_matches_all => constant::everything(boost),
        None => constant::nothing(),
    })
}

/// Builds the matchers that search fields for a text.
pub(crate) struct TextSearch<'a> {
    pub searcher: &'a Searcher,
    pub options: &'a MatchOptions,
    /// The number of clauses that the query has produced so far, which is checked against a limit.
    pub clauses: &'a mut usize,
}

/// The fields that a `cross_fields` query searches as if they were one, each with its boost. They
/// have the same type, and analyse the query's text into the same words.
struct Group {
    words: Vec<Word>,
    fields: Vec<(Arc<Bm25>, f32)>,
}

impl TextSearch<'_> {
    /// Returns a matcher for `text` in any of the fields, or `None` if it has no tokens in any of
    /// them.
    pub(crate) fn in_fields(
        &mut self,
        fields: &Fields,
        text: &Literal,
        boost: f32,
    ) -> Result<Option<Box<dyn Matcher>>> {
        let (mut matchers, mut groups) = (Vec::new(), Vec::new());
        for (name, weight) in &fields.boosts {
            let boost = boost * weight;
            let field = self.searcher.field(name);
            let compiled = match field.filter(|field| exact::has_postings(field)) {
                Some(field) => self.in_postings(field, &text.text(), boost, &mut groups),
                None => self.in_values(name, text, boost).map(Some),
            };
            matchers.extend(fields.apply_leniency(compiled)?);
        }
        for group in &groups {
            let clauses = group.words.iter().map(|word| self.blended(group, word));
            matchers.push(self.join(clauses.collect::<Result<_>>()?));
        }
        Ok(fields.best_of(matchers, self.options.tie_breaker))
    }

    fn count(&mut self, clauses: usize) -> Result<()> {
        *self.clauses += clauses;
        check_clause_count(*self.clauses)
    }

    /// Returns a matcher for `text` in a field without postings, such as a number or a date.
    fn in_values(&mut self, name: &str, text: &Literal, boost: f32) -> Result<Box<dyn Matcher>> {
        self.count(1)?;
        let searcher = self.searcher;
        match (
            exact::searchable(searcher, name)?,
            self.options.mode,
            &self.options.fuzzy,
        ) {
            (Some(field), MatchMode::PhrasePrefix, _) => Err(self.lacks_positions(field)),
            (Some(field), MatchMode::BoolPrefix, _) => {
                pattern::require_strings(searcher, field)?;
                self.prefix(
                    field,
                    &exact::as_indexed(searcher, field, &text.text()),
                    boost,
                )
            }
            (Some(field), _, Some(options)) => {
                let word = exact::as_indexed(searcher, field, &text.text());
                fuzzy::in_field(searcher, field, &word, options, boost)
            }
            _ => exact::term(searcher, name, text, boost),
        }
    }

    /// Returns a matcher for `text` in one indexed field. For `cross_fields`, it adds the field to
    /// `groups` and returns `None`.
    fn in_postings(
        &mut self,
        field: &Field,
        text: &str,
        boost: f32,
        groups: &mut Vec<Group>,
    ) -> Result<Option<Box<dyn Matcher>>> {
        let words = tokens::analyze(self.searcher, field, self.options, text)?;
        self.count(words.len())?;
        if words.is_empty() {
            return Ok(None);
        }
        let bm25 = Bm25::of_field(self.searcher, field);
        match self.options.mode {
            MatchMode::Phrase | MatchMode::PhrasePrefix => {
                self.phrase(&bm25, &words, boost).map(Some)
            }
            MatchMode::Words | MatchMode::BoolPrefix => self.words(&bm25, &words, boost).map(Some),
            MatchMode::CrossFields => {
                let is_alike = |group: &&mut Group| {
                    group.words == words && group.fields[0].0.field.field_type == field.field_type
                };
                match groups.iter_mut().find(is_alike) {
                    Some(group) => group.fields.push((bm25, boost)),
                    None => groups.push(Group {
                        words,
                        fields: vec![(bm25, boost)],
                    }),
                }
                Ok(None)
            }
        }
    }

    fn words(&self, bm25: &Arc<Bm25>, words: &[Word], boost: f32) -> Result<Box<dyn Matcher>> {
        let clause = |(position, word): (usize, &Word)| match (&self.options.fuzzy, &word.terms[..])
        {
            (_, terms)
                if self.options.mode == MatchMode::BoolPrefix && position + 1 == words.len() =>
            {
                let prefixes = terms
                    .iter()
                    .map(|term| self.prefix(&bm25.field, term, boost));
                Ok(boolean::any_of(prefixes.collect::<Result<_>>()?))
            }
            (Some(options), [term]) => {
                fuzzy::in_field(self.searcher, &bm25.field, term, options, boost)
            }
            (_, terms) => TermMatcher::of(self.searcher, bm25, terms, boost),
        };
        Ok(self.join(
            words
                .iter()
                .enumerate()
                .map(clause)
                .collect::<Result<_>>()?,
        ))
    }

    fn prefix(&self, field: &Field, prefix: &str, boost: f32) -> Result<Box<dyn Matcher>> {
        let pattern = TermPattern::starting_with(prefix);
        expansion::compile(self.searcher, field, pattern, Rewrite::Constant, boost)
    }

    fn join(&self, mut clauses: Vec<Box<dyn Matcher>>) -> Box<dyn Matcher> {
        if clauses.len() == 1 {
            return clauses.swap_remove(0);
        }
        let requested = self.options.minimum_should_match.as_ref();
        Box::new(match self.options.operator {
            Operator::And => Boolean {
                must: clauses,
                ..Boolean::default()
            },
            Operator::Or => Boolean {
                minimum: requested
                    .map_or(0, |minimum| minimum.of(clauses.len()))
                    .max(1),
                should: clauses,
                ..Boolean::default()
            },
        })
    }

    fn phrase(&self, bm25: &Arc<Bm25>, words: &[Word], boost: f32) -> Result<Box<dyn Matcher>> {
        let (searcher, field) = (self.searcher, &bm25.field);
        let ends_in_prefix = self.options.mode == MatchMode::PhrasePrefix;
        match words {
            [only] if !ends_in_prefix => {
                return TermMatcher::of(searcher, bm25, &only.terms, boost);
            }
            _ if field.indexing.index_options < IndexOptions::Positions => {
                return Err(self.lacks_positions(field));
            }
            _ => {}
        }
        let mut slots = Vec::new();
        for word in words {
            let terms = if ends_in_prefix && slots.len() + 1 == words.len() {
                self.completions(field, word)?
            } else {
                Term::find_all(searcher, field, &word.terms)?
            };
            let offset = if self.options.keeps_gaps {
                word.position
            } else {
                slots.len() as u32
            };
            slots.push(PhraseSlot { offset, terms });
        }
        if let [only] = slots.as_mut_slice() {
            let alone =
                |term: Term| TermMatcher::with_doc_freq(term.doc_freq, bm25, vec![term], boost);
            return Ok(boolean::any_of(only.terms.drain(..).map(alone).collect()));
        }
        let phrase = Phrase::new(slots, self.options.slop);
        Ok(bm25.ranked(PhraseMatcher::new(bm25, phrase, boost), boost))
    }

    /// Returns the indexed terms that start with `word`, up to `max_expansions` of them.
    fn completions(&self, field: &Field, word: &Word) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        for prefix in &word.terms {
            let remaining = self.options.max_expansions - terms.len();
            let pattern = TermPattern::starting_with(prefix);
            terms.extend(expansion::best_terms(
                self.searcher,
                field,
                &pattern,
                remaining,
            )?);
        }
        terms.sort_by(|a, b| a.bytes.cmp(&b.bytes));
        terms.dedup_by(|a, b| a.bytes == b.bytes);
        Ok(terms)
    }

    fn lacks_positions(&self, field: &Field) -> reckon_base::Error {
        self.searcher.query_error(format!(
            "a phrase needs a text field that indexes positions, and [{}] is none",
            field.name
        ))
    }

    /// Returns a matcher for one word in all fields of a `cross_fields` group. Every field scores
    /// the word with about the highest document frequency that it has in any of them. Otherwise a
    /// rare use, such as a first name in the field for last names, would score highest.
    ///
    /// A field in which the word is rarer gets a slightly higher frequency, so it scores slightly
    /// lower.
    fn blended(&self, group: &Group, word: &Word) -> Result<Box<dyn Matcher>> {
        let mut found = Vec::new();
        for (bm25, boost) in &group.fields {
            let terms = Term::find_all(self.searcher, &bm25.field, &word.terms)?;
            found.push((Term::highest_doc_freq(&terms), terms, bm25, *boost));
        }
        let mut levels: Vec<u64> = found.iter().map(|(doc_freq, ..)| *doc_freq).collect();
        levels.sort_unstable_by(|a, b| b.cmp(a));
        levels.dedup();
        let clauses = found
            .into_iter()
            .map(|(field_doc_freq, terms, bm25, boost)| {
                let doc_freq =
                    levels[0] + levels.partition_point(|level| *level > field_doc_freq) as u64;
                TermMatcher::with_doc_freq(doc_freq.min(bm25.documents), bm25, terms, boost)
            });
        Ok(dis_max::best_of(
            clauses.collect(),
            self.options.tie_breaker,
        ))
    }
}
