//! The `prefix`, `wildcard` and `regexp` queries, and the case-insensitive `term` query.

use reckon_base::{Error, Result};
use reckon_query::request::query::{Literal, Pattern, Syntax};
use reckon_schema::mapping::Field;
use reckon_values::FieldType;
use reckon_values::regexp::{self, Regexp};

use super::fuzzy::FuzzyTerm;
use super::{Matcher, constant, exact, expansion};
use crate::searcher::Searcher;

/// A pattern that terms are tested against.
pub struct TermPattern {
    /// Every matching term starts with this prefix.
    prefix: String,
    shape: Shape,
}

enum Shape {
    Glob { pieces: Vec<Piece>, any_case: bool },
    Regexp(Regexp),
    Near(FuzzyTerm),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Piece {
    Literal(char),
    OneCharacter,
    AnyRun,
}

impl TermPattern {
    pub(super) fn starting_with(prefix: &str) -> Self {
        Self::glob(literals(prefix).chain([Piece::AnyRun]).collect(), false)
    }

    pub(super) fn near(prefix: String, fuzzy_term: FuzzyTerm) -> Self {
        let shape = Shape::Near(fuzzy_term);
        Self { prefix, shape }
    }

    fn glob(pieces: Vec<Piece>, any_case: bool) -> Self {
        let fixed = pieces.iter().map_while(|piece| match piece {
            Piece::Literal(literal) if !(any_case && literal.is_ascii_alphabetic()) => {
                Some(literal)
            }
            _ => None,
        });
        Self {
            prefix: fixed.collect(),
            shape: Shape::Glob { pieces, any_case },
        }
    }

    /// Returns how closely a term matches, from 0 to 1, or `None` if it does not match.
    pub fn similarity(&self, term: &[u8]) -> Option<f32> {
        let text = || str::from_utf8(term).ok();
        match &self.shape {
            Shape::Glob { pieces, any_case } => {
                matches_glob(pieces, text()?, *any_case).then_some(1.0)
            }
            Shape::Regexp(regexp) => regexp.matches(term).then_some(1.0),
            Shape::Near(near) => near.similarity(text()?.strip_prefix(&self.prefix)?),
        }
    }

    /// Returns the term at which a scan can start, because no earlier term matches.
    pub(super) fn start(&self) -> &[u8] {
        self.prefix.as_bytes()
    }

    /// True if neither `term` nor any later term can match. `term` must not sort before
    /// [`Self::start`].
    pub(super) fn ends_before(&self, term: &[u8]) -> bool {
        !term.starts_with(self.start())
    }
}

fn literals(text: &str) -> impl Iterator<Item = Piece> {
    text.chars().map(Piece::Literal)
}

/// True if `text` matches a wildcard pattern. On a mismatch only the latest `*` takes one more
/// character, because extending an earlier `*` could not find a new match.
fn matches_glob(pieces: &[Piece], text: &str, any_case: bool) -> bool {
    let same = |a: char, b: char| a == b || (any_case && a.eq_ignore_ascii_case(&b));
    let (mut pieces, mut text) = (pieces.iter(), text.chars());
    let mut last_run = None;
    loop {
        let continues = match pieces.next() {
            Some(Piece::AnyRun) if pieces.len() == 0 => return true,
            Some(Piece::AnyRun) => {
                last_run = Some((pieces.clone(), text.clone()));
                true
            }
            Some(Piece::OneCharacter) => text.next().is_some(),
            Some(Piece::Literal(wanted)) => text.next().is_some_and(|next| same(next, *wanted)),
            None if text.as_str().is_empty() => return true,
            None => false,
        };
        if !continues {
            let Some((after_run, rest)) = &mut last_run else {
                return false;
            };
            if rest.next().is_none() {
                return false;
            }
            (pieces, text) = (after_run.clone(), rest.clone());
        }
    }
}

/// Parses a wildcard pattern, and applies `normalize` to the text between the wildcards.
fn wildcard_pieces(pattern: &str, normalize: &dyn Fn(&str) -> String) -> Vec<Piece> {
    let (mut pieces, mut run) = (Vec::new(), String::new());
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        match character {
            '*' | '?' => {
                pieces.extend(literals(&normalize(&std::mem::take(&mut run))));
                pieces.push(if character == '*' {
                    Piece::AnyRun
                } else {
                    Piece::OneCharacter
                });
            }
            '\\' => run.push(characters.next().unwrap_or('\\')),
            plain => run.push(plain),
        }
    }
    pieces.extend(literals(&normalize(&run)));
    pieces
}

pub fn compile(
    searcher: &Searcher,
    name: &str,
    pattern: &Pattern,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    if name == "_index" {
        let pattern = read(searcher, pattern, &str::to_owned)?;
        return Ok(
            match pattern.similarity(searcher.definition.name.as_bytes()) {
                Some(_) => constant::everything(boost),
                None => constant::nothing(),
            },
        );
    }
    let holds_strings = searcher.field(name).is_some_and(is_string);
    if matches!(pattern.syntax, Syntax::Literal) && !holds_strings {
        return exact::term(
            searcher,
            name,
            &Literal(pattern.text.as_str().into()),
            boost,
        );
    }
    match exact::searchable(searcher, name)? {
        Some(field) => {
            let normalize = |text: &str| exact::as_indexed(searcher, field, text);
            in_field(searcher, field, pattern, &normalize, boost)
        }
        None => Ok(constant::nothing()),
    }
}

pub fn in_field(
    searcher: &Searcher,
    field: &Field,
    pattern: &Pattern,
    normalize: &dyn Fn(&str) -> String,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    require_strings(searcher, field)?;
    let terms = read(searcher, pattern, normalize)?;
    expansion::compile(searcher, field, terms, pattern.rewrite, boost)
}

fn read(
    searcher: &Searcher,
    pattern: &Pattern,
    normalize: &dyn Fn(&str) -> String,
) -> Result<TermPattern> {
    let (text, case_insensitive) = (&pattern.text, pattern.case_insensitive);
    let pieces = match pattern.syntax {
        Syntax::Literal => literals(&normalize(text)).collect(),
        Syntax::Prefix => literals(&normalize(text)).chain([Piece::AnyRun]).collect(),
        Syntax::Wildcard => wildcard_pieces(text, normalize),
        Syntax::Regexp {
            operators,
            max_states,
        } => {
            check_regexp_length(searcher, text)?;
            let options = regexp::Options {
                operators,
                case_insensitive,
                max_states,
            };
            let regexp = Regexp::with_options(&normalize(text), options)?;
            return Ok(TermPattern {
                prefix: regexp.prefix(),
                shape: Shape::Regexp(regexp),
            });
        }
    };
    Ok(TermPattern::glob(pieces, case_insensitive))
}

fn check_regexp_length(searcher: &Searcher, text: &str) -> Result<()> {
    let (length, limit) = (
        text.chars().count(),
        searcher.definition.settings.max_regex_length,
    );
    if length <= limit {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the regular expression has {length} characters, and the index setting [index.max_regex_length] allows {limit}"
    )))
}

pub fn is_string(field: &Field) -> bool {
    matches!(field.field_type, FieldType::Keyword | FieldType::Text)
}

pub fn require_strings(searcher: &Searcher, field: &Field) -> Result<()> {
    if is_string(field) {
        return Ok(());
    }
    Err(searcher.query_error(format!(
        "prefixes, patterns and fuzziness need a keyword or text field, but [{}] is [{}]",
        field.name,
        field.field_type.name()
    )))
}
