//! The parser of `simple_query_string`. It skips invalid syntax instead of reporting it, and applies
//! operators from left to right.

use reckon_base::{Error, Result};

use super::tokens::{split_before, unescape};
use super::{Expression, Leaf, Occur};
use crate::request::query::{Fuzziness, MAX_DEPTH, Operator, check_clause_count};

const AND: u32 = 1;
const NOT: u32 = 1 << 1;
const OR: u32 = 1 << 2;
const PREFIX: u32 = 1 << 3;
const PHRASE: u32 = 1 << 4;
const PRECEDENCE: u32 = 1 << 5;
const ESCAPE: u32 = 1 << 6;
const WHITESPACE: u32 = 1 << 7;
const FUZZY: u32 = 1 << 8;
const NEAR: u32 = 1 << 9;

pub const FLAGS: [(&str, u32); 13] = [
    ("ALL", u32::MAX),
    ("NONE", 0),
    ("AND", AND),
    ("NOT", NOT),
    ("OR", OR),
    ("PREFIX", PREFIX),
    ("PHRASE", PHRASE),
    ("PRECEDENCE", PRECEDENCE),
    ("ESCAPE", ESCAPE),
    ("WHITESPACE", WHITESPACE),
    ("FUZZY", FUZZY),
    ("NEAR", NEAR),
    ("SLOP", NEAR),
];

/// The edit distance or slop that `~` means when no number follows it.
const DEFAULT_DISTANCE: u32 = 2;

pub fn parse(text: &str, operator: Operator, flags: u32) -> Result<Expression> {
    if text.trim() == "*" {
        return Ok(Expression::Everything);
    }
    let mut reader = Reader {
        operator,
        flags,
        clauses: 0,
    };
    let root = reader.sequence(text, 0)?;
    Ok(root.map_or(Expression::Group(Vec::new()), |(root, _)| root))
}

/// An expression, and how many levels deep it is.
type Branch = (Expression, usize);

/// The operands that have been read so far, all joined by the same operator.
#[derive(Default)]
struct Chain {
    operands: Vec<Expression>,
    joined_by: Option<Operator>,
    height: usize,
}

impl Chain {
    fn push(&mut self, operator: Operator, (operand, height): Branch) -> Result<()> {
        if self.joined_by.is_some_and(|earlier| earlier != operator)
            && let Some((so_far, height)) = std::mem::take(self).finish()
        {
            (self.operands, self.height) = (vec![so_far], height);
        }
        self.joined_by = (!self.operands.is_empty()).then_some(operator);
        self.operands.push(operand);
        self.height = self.height.max(height);
        check_depth(self.height)
    }

    fn finish(mut self) -> Option<Branch> {
        let Some(operator) = self.joined_by else {
            return Some((self.operands.pop()?, self.height));
        };
        let clauses = self
            .operands
            .into_iter()
            .map(|each| (operator.into(), each));
        Some((Expression::Group(clauses.collect()), self.height + 1))
    }
}

fn check_depth(depth: usize) -> Result<()> {
    if depth <= MAX_DEPTH {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the groups and changes of operator in [simple_query_string] are more than {MAX_DEPTH} levels deep"
    )))
}

struct Reader {
    operator: Operator,
    flags: u32,
    clauses: usize,
}

impl Reader {
    fn allows(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    fn split<'t>(&self, text: &'t str, ends: impl FnMut(char) -> bool) -> (&'t str, &'t str) {
        if self.allows(ESCAPE) {
            return split_before(text, ends);
        }
        text.split_at(text.find(ends).unwrap_or(text.len()))
    }

    fn plain(&self, text: &str) -> String {
        if self.allows(ESCAPE) {
            unescape(text)
        } else {
            text.to_owned()
        }
    }

    fn ends_word(&self, character: char) -> bool {
        self.allows(match character {
            '"' => PHRASE,
            '|' => OR,
            '+' => AND,
            '(' | ')' => PRECEDENCE,
            ' ' | '\t' | '\n' | '\r' => WHITESPACE,
            _ => 0,
        })
    }

    fn sequence(&mut self, mut text: &str, depth: usize) -> Result<Option<Branch>> {
        check_depth(depth)?;
        let (mut chain, mut stated, mut is_negated) = (Chain::default(), None, false);
        while let Some(sign) = text.chars().next() {
            let after = &text[sign.len_utf8()..];
            if sign == '-' && self.allows(NOT) {
                (is_negated, text) = (!is_negated, after);
                continue;
            }
            let operand;
            (operand, text) = match sign {
                _ if !self.ends_word(sign) => self.word(text),
                '(' => self.group(after, depth)?,
                '"' => self.phrase(after),
                '+' | '|' if !chain.operands.is_empty() => {
                    stated.get_or_insert(if sign == '+' {
                        Operator::And
                    } else {
                        Operator::Or
                    });
                    (None, after)
                }
                _ => (None, after),
            };
            // Each opening bracket starts a scan for its closing bracket, so many brackets would
            // take quadratic time. Counting each as a clause limits the number of these scans.
            self.clauses += usize::from(operand.is_some() || sign == '(');
            check_clause_count(self.clauses)?;
            if let Some(operand) = operand {
                let operand = if is_negated {
                    negated(operand)
                } else {
                    operand
                };
                chain.push(stated.take().unwrap_or(self.operator), operand)?;
            }
            is_negated = false;
        }
        Ok(chain.finish())
    }

    fn group<'t>(&mut self, text: &'t str, depth: usize) -> Result<(Option<Branch>, &'t str)> {
        let mut open = 1_usize;
        let (inside, rest) = self.split(text, |next| {
            open = open + usize::from(next == '(') - usize::from(next == ')');
            open == 0
        });
        match rest.strip_prefix(')') {
            Some(rest) => Ok((self.sequence(inside, depth + 1)?, rest)),
            None => Ok((None, text)),
        }
    }

    fn phrase<'t>(&self, text: &'t str) -> (Option<Branch>, &'t str) {
        let (inside, rest) = self.split(text, |next| next == '"');
        let Some(rest) = rest.strip_prefix('"') else {
            return (None, text);
        };
        let (slop, rest) = self.distance(rest, NEAR);
        let phrase = (!inside.is_empty()).then(|| branch(Leaf::Phrase(self.plain(inside), slop)));
        (phrase, rest)
    }

    fn word<'t>(&self, text: &'t str) -> (Option<Branch>, &'t str) {
        let mut is_first = true;
        let (word, rest) = self.split(text, |next| {
            let is_inside = !std::mem::take(&mut is_first);
            self.ends_word(next) || (is_inside && next == '~' && self.allows(FUZZY))
        });
        let (edits, rest) = self.distance(rest, FUZZY);
        let is_escaped = |prefix: &str| {
            self.allows(ESCAPE) && (prefix.len() - prefix.trim_end_matches('\\').len()) % 2 == 1
        };
        let prefix = word
            .strip_suffix('*')
            .filter(|prefix| !prefix.is_empty() && !is_escaped(prefix));
        let leaf = match (edits, prefix) {
            (Some(edits @ 1..), _) => {
                Leaf::Fuzzy(self.plain(word), Some(Fuzziness::fixed(edits as usize)))
            }
            (None, Some(prefix)) if self.allows(PREFIX) => Leaf::Prefix(self.plain(prefix)),
            _ => Leaf::Words(self.plain(word)),
        };
        (Some(branch(leaf)), rest)
    }

    /// Reads a suffix such as `~2`, if `flag` allows it. Returns the number and the rest of the text.
    fn distance<'t>(&self, text: &'t str, flag: u32) -> (Option<u32>, &'t str) {
        let Some(text) = text.strip_prefix('~').filter(|_| self.allows(flag)) else {
            return (None, text);
        };
        match self.split(text, |next| self.ends_word(next)) {
            ("", rest) => (Some(DEFAULT_DISTANCE), rest),
            (number, rest) => (Some(number.parse().unwrap_or(0)), rest),
        }
    }
}

fn branch(leaf: Leaf) -> Branch {
    (Expression::Leaf { field: None, leaf }, 0)
}

fn negated((operand, height): Branch) -> Branch {
    let clauses = vec![
        (Occur::MustNot, operand),
        (Occur::Should, Expression::Everything),
    ];
    (Expression::Group(clauses), height + 1)
}
