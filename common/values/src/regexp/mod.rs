//! Lucene's regular expressions, which always match a whole term.
//!
//! They have intersection and complement, which the usual regex engines lack. A pattern is
//! therefore compiled to a deterministic automaton with Brzozowski derivatives, which handle these
//! operators as easily as the others. Each state is an expression, and the transition on a
//! character leads to the expression for what may follow that character.

mod expression;
mod syntax;

use hashbrown::HashMap;
use reckon_base::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use self::expression::{Expressions, Id, NOTHING};
pub use self::syntax::Operators;

const MAX_PATTERN_CHARS: usize = 1000;

/// A phrase that says why a pattern cannot be used.
type Problem = &'static str;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Options {
    pub operators: Operators,
    /// True if the case of ASCII letters is ignored. Other letters must always match exactly.
    pub case_insensitive: bool,
    pub max_states: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            operators: Operators::ALL,
            case_insensitive: false,
            max_states: 10_000,
        }
    }
}

/// A regular expression, compiled to a deterministic finite automaton.
#[derive(Clone, Debug)]
pub struct Regexp {
    pattern: String,
    options: Options,
    /// The alphabet of the automaton. Each symbol is a range of characters that the pattern treats
    /// alike, identified by its first character.
    symbols: Vec<u32>,
    /// The transition table, with a row for each state and a column for each symbol.
    transitions: Vec<u32>,
    accepts: Vec<bool>,
}

/// The state from which no match is possible.
const DEAD: usize = 0;
const START: usize = 1;

impl Regexp {
    pub fn new(pattern: &str) -> Result<Self> {
        if pattern.chars().count() > MAX_PATTERN_CHARS {
            let cause = format!("it is longer than {MAX_PATTERN_CHARS} characters");
            return Err(pattern_error(pattern, &cause));
        }
        Self::with_options(pattern, Options::default())
    }

    pub fn with_options(pattern: &str, options: Options) -> Result<Self> {
        Self::compile(pattern, options).map_err(|cause| pattern_error(pattern, cause))
    }

    fn compile(pattern: &str, options: Options) -> Result<Self, Problem> {
        let mut expressions = Expressions::new();
        let root = syntax::parse(pattern, options, &mut expressions)?;
        let symbols = expressions.symbols();
        let mut states = vec![NOTHING, root];
        let mut numbers: HashMap<Id, usize> = HashMap::from([(root, START), (NOTHING, DEAD)]);
        let (mut transitions, mut accepts) = (Vec::new(), Vec::new());
        while let Some(&state) = states.get(accepts.len()) {
            if accepts.len() > options.max_states {
                return Err("it needs more states than [max_determinized_states] allows");
            }
            for &symbol in &symbols {
                let next = expressions.derivative(state, symbol)?;
                let number = numbers.entry(next).or_insert_with(|| {
                    states.push(next);
                    states.len() - 1
                });
                transitions.push(*number as u32);
            }
            accepts.push(expressions.matches_empty(state));
        }
        Ok(Self {
            pattern: pattern.to_owned(),
            options,
            symbols,
            transitions,
            accepts,
        })
    }

    pub fn matches(&self, term: &[u8]) -> bool {
        let Ok(term) = str::from_utf8(term) else {
            return false;
        };
        let step = |state, character| {
            let following = self
                .symbols
                .partition_point(|first| *first <= u32::from(character));
            Some(self.row(state)[following - 1] as usize).filter(|next| *next != DEAD)
        };
        let last = term.chars().try_fold(START, step);
        last.is_some_and(|state| self.accepts[state])
    }

    /// Returns the text that every matching term starts with.
    pub fn prefix(&self) -> String {
        let mut state = START;
        let forced = std::iter::from_fn(|| {
            let row = self.row(state).iter().enumerate();
            let mut alternatives = row.filter(|(_, next)| **next as usize != DEAD);
            let (symbol, next) = alternatives.next()?;
            let first = self.symbols[symbol];
            let is_single = self.symbols.get(symbol + 1) == Some(&(first + 1));
            if self.accepts[state] || !is_single || alternatives.next().is_some() {
                return None;
            }
            state = *next as usize;
            char::from_u32(first)
        });
        forced.take(self.accepts.len()).collect()
    }

    fn row(&self, state: usize) -> &[u32] {
        &self.transitions[state * self.symbols.len()..][..self.symbols.len()]
    }
}

fn pattern_error(pattern: &str, cause: &str) -> Error {
    Error::illegal_argument(format!("cannot use the pattern [{pattern:.100}]: {cause}"))
}

/// A regular expression is serialised as its pattern, which is far smaller than its automaton.
impl Serialize for Regexp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.pattern, self.options).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Regexp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (pattern, options) = <(String, Options)>::deserialize(deserializer)?;
        Self::with_options(&pattern, options).map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_whole_terms_in_lucenes_syntax() {
        for (pattern, term, matches) in [
            ("p[1-5].*", "p37", true),
            ("p0|p37", "p370", false),
            ("^a$", "^a$", true),
            ("\"a.b\"+", "a.ba.b", true),
            ("[^a]\\d{2}", "é12", true),
            ("(a?){2,3}b", "ab", true),
            ("a{2,3}", "aaaa", false),
            ("a@", "a\nb", true),
            ("a~bc", "adc", true),
            ("a~bc", "abc", false),
            ("aa.+&.+bb", "aabb", true),
            ("aa.+&.+bb", "aab", false),
            ("@&~(ab.+)", "abc", false),
            ("#|a", "a", true),
            ("", "", true),
        ] {
            let regexp = Regexp::new(pattern).unwrap();
            let found = regexp.matches(term.as_bytes());
            assert_eq!(found, matches, "{pattern} on {term}");
            assert!(!found || term.starts_with(&regexp.prefix()));
        }
        assert_eq!(Regexp::new("ab(c|d)").unwrap().prefix(), "ab");
    }

    #[test]
    fn an_interval_matches_the_numbers_in_it() {
        let free = Regexp::new("<7-312>").unwrap();
        let padded = Regexp::new("<007-312>").unwrap();
        for number in 0..1100 {
            let is_inside = (7..=312).contains(&number);
            let (short, long) = (number.to_string(), format!("{number:03}"));
            assert_eq!(free.matches(short.as_bytes()), is_inside);
            assert_eq!(free.matches(long.as_bytes()), is_inside);
            assert_eq!(padded.matches(long.as_bytes()), is_inside);
            assert_eq!(padded.matches(short.as_bytes()), is_inside && number > 99);
        }
    }

    #[test]
    fn invalid_and_too_complex_patterns_are_refused() {
        let (nested, stacked) = ("(".repeat(900), format!("a{}", "{2}".repeat(300)));
        for pattern in [
            "a)|(b", "[a", "a{3,1}", "<1>", ".*a.{30}", &nested, &stacked,
        ] {
            assert!(Regexp::new(pattern).is_err(), "{pattern}");
        }
    }
}
