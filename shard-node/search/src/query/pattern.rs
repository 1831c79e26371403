//! The `prefix`, `wildcard` and `regexp` queries, and the case-insensitive `term` query.

use reckon_base::{Error, Result};
use reckon_query::request::query::{Literal, Pattern, Syntax};
use reckon_schema::mapping::Field;
use reckon_values::regexp::{self, Regexp};

use super::{Matcher, TermPattern, constant, exact, expansion};
use crate::searcher::Searcher;

pub(crate) fn compile(
    searcher: &Searcher,
    name: &str,
    pattern: &Pattern,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    if name == "_index" {
        let pattern = parse(searcher, pattern, &str::to_owned)?;
        return Ok(
            match pattern.similarity(searcher.definition.name.as_bytes()) {
                Some(_) => constant::everything(boost),
                None => constant::nothing(),
            },
        );
    }
    let holds_strings = searcher
        .field(name)
        .is_some_and(|field| field.field_type.is_string());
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

pub(crate) fn in_field(
    searcher: &Searcher,
    field: &Field,
    pattern: &Pattern,
    normalize: &dyn Fn(&str) -> String,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    require_strings(searcher, field)?;
    let terms = parse(searcher, pattern, normalize)?;
    expansion::compile(searcher, field, terms, pattern.rewrite, boost)
}

fn parse(
    searcher: &Searcher,
    pattern: &Pattern,
    normalize: &dyn Fn(&str) -> String,
) -> Result<TermPattern> {
    let (text, case_insensitive) = (&pattern.text, pattern.case_insensitive);
    Ok(match pattern.syntax {
        Syntax::Literal => TermPattern::literal(&normalize(text), case_insensitive),
        Syntax::Prefix => TermPattern::prefix(&normalize(text), case_insensitive),
        Syntax::Wildcard => TermPattern::wildcard(text, normalize, case_insensitive),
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
            TermPattern::regexp(Regexp::with_options(&normalize(text), options)?)
        }
    })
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

pub(crate) fn require_strings(searcher: &Searcher, field: &Field) -> Result<()> {
    if field.field_type.is_string() {
        return Ok(());
    }
    Err(searcher.query_error(format!(
        "prefixes, patterns and fuzziness need a keyword or text field, but [{}] is [{}]",
        field.name,
        field.field_type.name()
    )))
}
