//! Parses Lucene's regular expression syntax.

use serde::{Deserialize, Serialize};

use super::expression::{ANYTHING, EMPTY, Expressions, Id, LAST_CHARACTER, NOTHING, Ranges};
use super::{Options, Problem};

/// The deepest nesting of groups, complements and repetitions.
const MAX_DEPTH: usize = 50;
const TOO_DEEP: Problem = "it is nested too deeply";

/// A bit set of the optional operators that are enabled. The symbol of a disabled operator is a
/// literal character.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Operators(pub u32);

impl Operators {
    pub const ALL: Self = Self(u32::MAX);
    const INTERSECTION: u32 = 1;
    const COMPLEMENT: u32 = 2;
    const EMPTY: u32 = 4;
    const ANY_STRING: u32 = 8;
    const INTERVAL: u32 = 16;

    pub const NAMES: [(&str, u32); 7] = [
        ("ALL", Self::ALL.0),
        ("NONE", 0),
        ("INTERSECTION", Self::INTERSECTION),
        ("COMPLEMENT", Self::COMPLEMENT),
        ("EMPTY", Self::EMPTY),
        ("ANYSTRING", Self::ANY_STRING),
        ("INTERVAL", Self::INTERVAL),
    ];
}

pub(crate) fn parse(
    pattern: &str,
    options: Options,
    expressions: &mut Expressions,
) -> Result<Id, Problem> {
    if pattern.is_empty() {
        return Ok(EMPTY);
    }
    let mut reader = Reader {
        rest: pattern,
        options,
        expressions,
        deepest: 0,
    };
    let root = reader.union(0)?;
    match reader.rest {
        "" => Ok(root),
        _ => Err("a group is closed but never opened"),
    }
}

struct Reader<'a> {
    rest: &'a str,
    options: Options,
    expressions: &'a mut Expressions,
    /// The deepest nesting so far within the operand that is being parsed.
    deepest: usize,
}

impl<'a> Reader<'a> {
    fn allows(&self, operator: u32) -> bool {
        self.options.operators.0 & operator != 0
    }

    fn take(&mut self, sign: char) -> bool {
        let rest = self.rest.strip_prefix(sign);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn character(&mut self) -> Result<char, Problem> {
        let next = self.rest.chars().next().ok_or("it ends too early")?;
        self.take(next);
        Ok(next)
    }

    fn until(&mut self, closer: char, problem: Problem) -> Result<&'a str, Problem> {
        let (inside, rest) = self.rest.split_once(closer).ok_or(problem)?;
        self.rest = rest;
        Ok(inside)
    }

    fn union(&mut self, depth: usize) -> Result<Id, Problem> {
        let mut members = vec![self.intersection(depth)?];
        while self.take('|') {
            members.push(self.intersection(depth)?);
        }
        Ok(self.expressions.union(&members))
    }

    fn intersection(&mut self, depth: usize) -> Result<Id, Problem> {
        let mut members = vec![self.sequence(depth)?];
        while self.allows(Operators::INTERSECTION) && self.take('&') {
            members.push(self.sequence(depth)?);
        }
        Ok(self.expressions.intersection(&members))
    }

    fn sequence(&mut self, depth: usize) -> Result<Id, Problem> {
        let mut parts = vec![self.repeated(depth)?];
        loop {
            match self.rest.chars().next() {
                None | Some(')' | '|') => break,
                Some('&') if self.allows(Operators::INTERSECTION) => break,
                Some(_) => parts.push(self.repeated(depth)?),
            }
        }
        Ok(self.expressions.sequence(&parts))
    }

    fn repeated(&mut self, depth: usize) -> Result<Id, Problem> {
        let outer = std::mem::replace(&mut self.deepest, depth);
        let mut id = self.operand(depth)?;
        while let Some((min, max)) = self.counts()? {
            self.deepest += 1;
            id = self.expressions.repeat(id, min, max);
        }
        self.deepest = self.deepest.max(outer);
        if self.deepest > MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        Ok(id)
    }

    fn counts(&mut self) -> Result<Option<(u32, Option<u32>)>, Problem> {
        const PROBLEM: Problem = "a repetition must be {n}, {n,} or {n,m}, where n is at most m";
        for (sign, min, max) in [('?', 0, Some(1)), ('*', 0, None), ('+', 1, None)] {
            if self.take(sign) {
                return Ok(Some((min, max)));
            }
        }
        if !self.take('{') {
            return Ok(None);
        }
        let inside = self.until('}', PROBLEM)?;
        let (min, max) = inside.split_once(',').unwrap_or((inside, inside));
        match (min.parse(), max.parse()) {
            (Ok(min), _) if max.is_empty() => Ok(Some((min, None))),
            (Ok(min), Ok(max)) if min <= max => Ok(Some((min, Some(max)))),
            _ => Err(PROBLEM),
        }
    }

    fn operand(&mut self, depth: usize) -> Result<Id, Problem> {
        if depth > MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        Ok(match self.character()? {
            '~' if self.allows(Operators::COMPLEMENT) => {
                let inner = self.operand(depth + 1)?;
                self.expressions.complement(inner)
            }
            '#' if self.allows(Operators::EMPTY) => NOTHING,
            '@' if self.allows(Operators::ANY_STRING) => ANYTHING,
            '<' if self.allows(Operators::INTERVAL) => self.interval()?,
            '.' => self.expressions.class(vec![(0, LAST_CHARACTER)]),
            '[' => self.class()?,
            '(' if self.take(')') => EMPTY,
            '(' => {
                let inner = self.union(depth + 1)?;
                self.take(')')
                    .then_some(inner)
                    .ok_or("a group is not closed")?
            }
            '"' => {
                let quoted = self.until('"', "a quote is not closed")?;
                let parts: Vec<Id> = quoted.chars().map(|each| self.literal(each)).collect();
                self.expressions.sequence(&parts)
            }
            '\\' => {
                let escaped = self.character()?;
                match named_class(escaped) {
                    Some(ranges) => self.expressions.class(ranges),
                    None => self.literal(escaped),
                }
            }
            plain => self.literal(plain),
        })
    }

    fn literal(&mut self, character: char) -> Id {
        let ranges = self.case_variants(character);
        self.expressions.class(ranges)
    }

    fn case_variants(&self, character: char) -> Ranges {
        if !self.options.case_insensitive {
            return vec![range(character, character)];
        }
        let cases = [
            character.to_ascii_uppercase(),
            character.to_ascii_lowercase(),
        ];
        cases.map(|each| range(each, each)).to_vec()
    }

    fn class(&mut self) -> Result<Id, Problem> {
        let is_negated = self.take('^');
        let mut ranges = self.class_member()?;
        while !self.take(']') {
            ranges.extend(self.class_member()?);
        }
        let ranges = if is_negated { invert(ranges) } else { ranges };
        Ok(self.expressions.class(ranges))
    }

    fn class_member(&mut self) -> Result<Ranges, Problem> {
        const UNCLOSED: Problem = "a character class is not closed";
        let is_escaped = self.take('\\');
        let first = self.character().or(Err(UNCLOSED))?;
        if let Some(ranges) = named_class(first).filter(|_| is_escaped) {
            return Ok(ranges);
        }
        if self.rest.starts_with("-]") || !self.take('-') {
            return Ok(self.case_variants(first));
        }
        self.take('\\');
        match self.character().or(Err(UNCLOSED))? {
            last if last < first => Err("a range of characters ends before it starts"),
            last => Ok(vec![range(first, last)]),
        }
    }

    /// Parses a numeric interval. `<1-100>` allows any number of leading zeros, and `<001-100>`
    /// requires exactly three digits.
    fn interval(&mut self) -> Result<Id, Problem> {
        const PROBLEM: Problem = "an interval is not two integers, as in <1-100>";
        let (from, to) = self.until('>', PROBLEM)?.split_once('-').ok_or(PROBLEM)?;
        let number = |text: &str| text.parse::<u32>().map(u64::from).or(Err(PROBLEM));
        let (one, other) = (number(from)?, number(to)?);
        let (min, max) = (one.min(other), one.max(other));
        let mut alternatives = Vec::new();
        let mut start = min;
        while start <= max {
            let fits = |size: u64| start > 0 && start % size == 0 && start + size - 1 <= max;
            let free = (1..10).take_while(|n| fits(10_u64.pow(*n))).count() as u32;
            let width = (from.len() == to.len()).then_some(from.len() as u32);
            alternatives.push(self.numbers(start, free, width));
            start += 10_u64.pow(free);
        }
        Ok(self.expressions.union(&alternatives))
    }

    /// Returns an expression for the numbers that differ from `start` only in their last `free`
    /// digits. For a `start` of 300 and two free digits, those are 300 to 399. They are padded with
    /// zeros to `width` digits. Without a `width`, any number of leading zeros is allowed.
    fn numbers(&mut self, start: u64, free: u32, width: Option<u32>) -> Id {
        let digits = start.to_string();
        let padding = width.map(|width| width.saturating_sub(digits.len() as u32));
        let zero = self.literal('0');
        let mut parts = vec![self.expressions.repeat(zero, padding.unwrap_or(0), padding)];
        let fixed = digits.chars().take(digits.len() - free as usize);
        parts.extend(fixed.map(|digit| self.literal(digit)));
        let digit = self.expressions.class(vec![range('0', '9')]);
        parts.push(self.expressions.repeat(digit, free, Some(free)));
        self.expressions.sequence(&parts)
    }
}

fn range(first: char, last: char) -> (u32, u32) {
    (first.into(), last.into())
}

fn named_class(letter: char) -> Option<Ranges> {
    let ranges = match letter.to_ascii_lowercase() {
        'd' => vec![range('0', '9')],
        's' => vec![range('\t', '\n'), range('\r', '\r'), range(' ', ' ')],
        'w' => vec![
            range('0', '9'),
            range('A', 'Z'),
            range('_', '_'),
            range('a', 'z'),
        ],
        _ => return None,
    };
    Some(if letter.is_ascii_uppercase() {
        invert(ranges)
    } else {
        ranges
    })
}

fn invert(mut ranges: Ranges) -> Ranges {
    ranges.sort_unstable();
    let (mut gaps, mut next) = (Vec::new(), 0);
    for (first, last) in ranges
        .into_iter()
        .chain([(LAST_CHARACTER + 1, LAST_CHARACTER)])
    {
        if first > next {
            gaps.push((next, first - 1));
        }
        next = next.max(last + 1);
    }
    gaps
}
