//! The parser of `query_string`, which follows Lucene's classic syntax. `AND` and `OR` have no
//! precedence: they mark the clauses on either side as required or optional.

use std::ops::Bound;

use reckon_base::{Error, ErrorKind, Result};

use super::tokens::{self, Fault, Token, unescape};
use super::{Expression, Leaf, Occur};
use crate::request::query::{Fuzziness, MAX_CLAUSES, MAX_DEPTH, Operator};

/// The most tokens in a query. This is enough for every clause to have an operator, a field and a boost.
const MAX_TOKENS: usize = 8 * MAX_CLAUSES;

pub fn parse(text: &str, operator: Operator, allows_leading_wildcard: bool) -> Result<Expression> {
    let read = |tokens: Vec<_>| {
        let mut reader = Reader {
            tokens: &tokens,
            operator,
            allows_leading_wildcard,
        };
        if tokens.is_empty() {
            return Ok(Expression::Group(Vec::new()));
        }
        let root = reader.group(None, 0)?;
        match reader.tokens {
            [] => Ok(root),
            _ => Err(reader.fault("a group is closed but never opened")),
        }
    };
    tokens::read(text, MAX_TOKENS)
        .and_then(read)
        .map_err(|(left, cause)| {
            let column = text[..text.len() - left].chars().count() + 1;
            let reason =
                format!("cannot read the query [{text:.200}] at character {column}: {cause}");
            Error::new(ErrorKind::QueryShard, reason)
        })
}

struct Reader<'a> {
    tokens: &'a [(Token<'a>, usize)],
    operator: Operator,
    allows_leading_wildcard: bool,
}

impl<'a> Reader<'a> {
    fn peek(&self, ahead: usize) -> Option<&'a Token<'a>> {
        self.tokens.get(ahead).map(|(token, _)| token)
    }

    fn skip(&mut self, count: usize) {
        self.tokens = &self.tokens[count..];
    }

    fn take(&mut self, token: &Token<'_>) -> bool {
        let is_next = self.peek(0) == Some(token);
        self.skip(is_next.into());
        is_next
    }

    fn fault(&self, cause: &'static str) -> Fault {
        (self.tokens.first().map_or(0, |(_, left)| *left), cause)
    }

    fn group(&mut self, field: Option<&str>, depth: usize) -> Result<Expression, Fault> {
        if depth > MAX_DEPTH {
            return Err(self.fault("its groups are nested too deeply"));
        }
        let mut clauses = Vec::new();
        while clauses.is_empty() || !matches!(self.peek(0), None | Some(Token::Close)) {
            if let Some(words) = self.run_of_words() {
                clauses.push((self.operator.into(), leaf(field, Leaf::Words(words))));
                continue;
            }
            let joined = self.conjunction(&mut clauses);
            let occur = if self.take(&Token::Not) {
                Occur::MustNot
            } else if self.take(&Token::Plus) && self.operator == Operator::Or {
                Occur::Must
            } else {
                joined.into()
            };
            clauses.push((occur, self.clause(field, depth)?));
        }
        Ok(match clauses[..] {
            [(occur, _)] if occur == self.operator.into() => clauses.swap_remove(0).1,
            _ => Expression::Group(clauses),
        })
    }

    /// Reads an `AND` or an `OR` if one comes next, and returns it. Otherwise returns the default
    /// operator. `AND` makes the previous clause required, and `OR` makes it optional if the
    /// default is `AND`. A prohibited clause stays prohibited.
    fn conjunction(&mut self, clauses: &mut [(Occur, Expression)]) -> Operator {
        let (stated, before) = match (self.peek(0), clauses.last_mut()) {
            (Some(Token::And), Some((before, _))) => (Operator::And, before),
            (Some(Token::Or), Some((before, _))) => (Operator::Or, before),
            _ => return self.operator,
        };
        self.skip(1);
        if *before != Occur::MustNot && (stated == Operator::And || self.operator == Operator::And)
        {
            *before = stated.into();
        }
        stated
    }

    /// Reads two or more plain words that have no operator between them. They are analysed as one text.
    fn run_of_words(&mut self) -> Option<String> {
        let word = |ahead| match (self.peek(ahead), self.peek(ahead + 1)) {
            (
                _,
                Some(Token::Colon | Token::Tilde(_) | Token::Boost(_) | Token::And | Token::Or),
            ) => None,
            (Some(Token::Term(term)), _) => match term_leaf(term) {
                Leaf::Words(word) => Some(word),
                _ => None,
            },
            _ => None,
        };
        let words: Vec<String> = (0..).map_while(word).collect();
        (words.len() > 1).then(|| {
            self.skip(words.len());
            words.join(" ")
        })
    }

    fn clause(&mut self, outer_field: Option<&str>, depth: usize) -> Result<Expression, Fault> {
        let mut field = outer_field.map(str::to_owned);
        if let (Some(Token::Term(name)), Some(Token::Colon)) = (self.peek(0), self.peek(1)) {
            field = Some(unescape(name));
            self.skip(2);
        }
        let mut expression = if self.take(&Token::Open) {
            let group = self.group(field.as_deref(), depth + 1)?;
            if !self.take(&Token::Close) {
                return Err(self.fault("a group is not closed"));
            }
            group
        } else {
            leaf(field.as_deref(), self.value()?)
        };
        self.read_tilde(&mut expression)?;
        let Some(Token::Boost(boost)) = self.peek(0) else {
            return Ok(expression);
        };
        self.skip(1);
        self.read_tilde(&mut expression)?;
        Ok(Expression::Boosted(*boost, Box::new(expression)))
    }

    fn value(&mut self) -> Result<Leaf, Fault> {
        let leaf = match self.peek(0) {
            Some(Token::Term(term)) => term_leaf(term),
            Some(Token::Quoted(text)) => Leaf::Phrase(text.clone(), None),
            Some(Token::Regexp(pattern)) => Leaf::Regexp((*pattern).to_owned()),
            Some(Token::Range(lower, upper)) => Leaf::Range(lower.clone(), upper.clone()),
            _ => return Err(self.fault("a term, a phrase, a range or a group is missing")),
        };
        let starts_wild = matches!(&leaf, Leaf::Wildcard(text) if text.starts_with(['*', '?']));
        if starts_wild && !self.allows_leading_wildcard {
            return Err(
                self.fault("a term starts with a wildcard, and [allow_leading_wildcard] is off")
            );
        }
        self.skip(1);
        Ok(leaf)
    }

    fn read_tilde(&mut self, expression: &mut Expression) -> Result<(), Fault> {
        let (Some(Token::Tilde(amount)), Expression::Leaf { leaf, .. }) =
            (self.peek(0), expression)
        else {
            return Ok(());
        };
        let fault = self.fault("[~] takes an integer");
        match leaf {
            Leaf::Words(word) => {
                let stated =
                    (!amount.is_empty()).then(|| Fuzziness::from_text(amount).ok_or(fault));
                *leaf = Leaf::Fuzzy(std::mem::take(word), stated.transpose()?);
            }
            Leaf::Phrase(_, slop) if !amount.is_empty() => {
                *slop = Some(amount.parse::<f32>().or(Err(fault))? as u32);
            }
            _ => {}
        }
        self.skip(1);
        Ok(())
    }
}

fn leaf(field: Option<&str>, leaf: Leaf) -> Expression {
    let (field, leaf) = match (field, leaf) {
        (Some("*"), Leaf::Exists) => return Expression::Everything,
        (Some("_exists_"), Leaf::Words(name) | Leaf::Phrase(name, _)) => (Some(name), Leaf::Exists),
        (field, leaf) => (field.map(str::to_owned), leaf),
    };
    Expression::Leaf { field, leaf }
}

fn term_leaf(term: &str) -> Leaf {
    match tokens::split_before(term, |next| matches!(next, '*' | '?')) {
        (_, "") => comparison(term).unwrap_or_else(|| Leaf::Words(unescape(term))),
        ("", "*") => Leaf::Exists,
        (prefix, "*") => Leaf::Prefix(unescape(prefix)),
        _ => Leaf::Wildcard(term.to_owned()),
    }
}

/// Reads a comparison such as `>=10` as a range that is open at one end.
fn comparison(term: &str) -> Option<Leaf> {
    let rest = term.strip_prefix(['<', '>'])?;
    let value = Some(rest.strip_prefix('=').unwrap_or(rest)).filter(|value| !value.is_empty())?;
    let bound = tokens::bound(Some(unescape(value)), rest.starts_with('='));
    Some(if term.starts_with('>') {
        Leaf::Range(bound, Bound::Unbounded)
    } else {
        Leaf::Range(Bound::Unbounded, bound)
    })
}
