//! Regular expressions in a normal form, and their derivatives. Expressions are interned, so equal
//! expressions have the same id.

use std::rc::Rc;

use hashbrown::HashMap;

use super::Problem;

pub(crate) type Id = usize;
/// Ranges of characters, each given by its first and its last character.
pub(crate) type Ranges = Vec<(u32, u32)>;

pub(crate) const NOTHING: Id = 0;
pub(crate) const EMPTY: Id = 1;
pub(crate) const ANYTHING: Id = 2;
pub(crate) const LAST_CHARACTER: u32 = char::MAX as u32;

/// This limit bounds the time and the memory that compiling one pattern takes.
const MAX_STEPS: usize = 2_000_000;

#[derive(PartialEq, Eq, Hash)]
enum Expression {
    Empty,
    Class(Ranges),
    Sequence(Id, Id),
    Repeat(Id, u32, Option<u32>),
    Union(Vec<Id>),
    Intersection(Vec<Id>),
    Not(Id),
}

pub(crate) struct Expressions {
    /// The expressions by id, each with a flag that is true if it matches the empty string.
    all: Vec<(Rc<Expression>, bool)>,
    ids: HashMap<Rc<Expression>, Id>,
    steps: usize,
}

impl Expressions {
    pub(crate) fn new() -> Self {
        let mut expressions = Self {
            all: Vec::new(),
            ids: HashMap::new(),
            steps: 0,
        };
        expressions.intern(Expression::Class(Vec::new()), false);
        expressions.intern(Expression::Empty, true);
        expressions.intern(Expression::Not(NOTHING), true);
        expressions
    }

    fn intern(&mut self, expression: Expression, matches_empty: bool) -> Id {
        let expression = Rc::new(expression);
        *self.ids.entry(Rc::clone(&expression)).or_insert_with(|| {
            self.all.push((expression, matches_empty));
            self.all.len() - 1
        })
    }

    pub(crate) fn matches_empty(&self, id: Id) -> bool {
        self.all[id].1
    }

    pub(crate) fn class(&mut self, ranges: Ranges) -> Id {
        self.intern(Expression::Class(ranges), false)
    }

    pub(crate) fn sequence(&mut self, parts: &[Id]) -> Id {
        let join = |tail, &head| match (head, tail) {
            (NOTHING, _) | (_, NOTHING) => NOTHING,
            (EMPTY, only) | (only, EMPTY) => only,
            _ => {
                let matches_empty = self.matches_empty(head) && self.matches_empty(tail);
                self.intern(Expression::Sequence(head, tail), matches_empty)
            }
        };
        parts.iter().rfold(EMPTY, join)
    }

    pub(crate) fn repeat(&mut self, id: Id, min: u32, max: Option<u32>) -> Id {
        if max == Some(0) {
            return EMPTY;
        }
        let min = if self.matches_empty(id) { 0 } else { min };
        self.intern(Expression::Repeat(id, min, max), min == 0)
    }

    pub(crate) fn complement(&mut self, id: Id) -> Id {
        match *self.all[id].0 {
            Expression::Not(inner) => inner,
            _ => self.intern(Expression::Not(id), !self.matches_empty(id)),
        }
    }

    pub(crate) fn union(&mut self, ids: &[Id]) -> Id {
        let members = self.members(ids, NOTHING);
        match members[..] {
            [] => NOTHING,
            [only] => only,
            _ if members.contains(&ANYTHING) => ANYTHING,
            _ => {
                let matches_empty = members.iter().any(|id| self.matches_empty(*id));
                self.intern(Expression::Union(members), matches_empty)
            }
        }
    }

    pub(crate) fn intersection(&mut self, ids: &[Id]) -> Id {
        let members = self.members(ids, ANYTHING);
        match members[..] {
            [] => ANYTHING,
            [only] => only,
            [NOTHING, ..] => NOTHING,
            _ => {
                let matches_empty = members.iter().all(|id| self.matches_empty(*id));
                self.intern(Expression::Intersection(members), matches_empty)
            }
        }
    }

    /// Returns the operands of a union or an intersection as a flat, sorted set. This normal form
    /// keeps the number of distinct derivatives finite. `neutral` is the operand that changes
    /// nothing and is left out: `NOTHING` for a union, and `ANYTHING` for an intersection.
    fn members(&mut self, ids: &[Id], neutral: Id) -> Vec<Id> {
        let mut members = Vec::new();
        for &id in ids.iter().filter(|id| **id != neutral) {
            match (&*self.all[id].0, neutral) {
                _ if self.steps + members.len() > MAX_STEPS => break,
                (Expression::Union(inner), NOTHING)
                | (Expression::Intersection(inner), ANYTHING) => members.extend(inner),
                _ => members.push(id),
            }
        }
        self.steps += members.len();
        members.sort_unstable();
        members.dedup();
        members
    }

    /// Splits all characters into ranges that the pattern treats alike, and returns the first
    /// character of each range. For `[b-d]`, the ranges start at the character 0, `b` and `e`.
    pub(crate) fn symbols(&self) -> Vec<u32> {
        let mut symbols = vec![0];
        for (expression, _) in &self.all {
            if let Expression::Class(ranges) = &**expression {
                symbols.extend(ranges.iter().flat_map(|(first, last)| [*first, last + 1]));
            }
        }
        symbols.sort_unstable();
        symbols.dedup();
        symbols
    }

    /// Returns the expression for what may follow the character `symbol` at the start of a match of
    /// `id`. For example, the derivative of `ab|ac|d` by `a` is `b|c`.
    pub(crate) fn derivative(&mut self, id: Id, symbol: u32) -> Result<Id, Problem> {
        let derivative = match &*Rc::clone(&self.all[id].0) {
            Expression::Class(ranges) if ranges.iter().any(|r| (r.0..=r.1).contains(&symbol)) => {
                EMPTY
            }
            Expression::Empty | Expression::Class(_) => NOTHING,
            Expression::Sequence(..) => self.sequence_derivative(id, symbol)?,
            Expression::Repeat(inner, min, max) => {
                let first = self.derivative(*inner, symbol)?;
                let rest = self.repeat(*inner, min.saturating_sub(1), max.map(|max| max - 1));
                self.sequence(&[first, rest])
            }
            Expression::Union(members) => {
                let derivatives = self.derivatives(members, symbol)?;
                self.union(&derivatives)
            }
            Expression::Intersection(members) => {
                let derivatives = self.derivatives(members, symbol)?;
                self.intersection(&derivatives)
            }
            Expression::Not(inner) => {
                let derivative = self.derivative(*inner, symbol)?;
                self.complement(derivative)
            }
        };
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err("it is too complex");
        }
        Ok(derivative)
    }

    fn derivatives(&mut self, ids: &[Id], symbol: u32) -> Result<Vec<Id>, Problem> {
        ids.iter().map(|id| self.derivative(*id, symbol)).collect()
    }

    /// Returns the derivative of a sequence. It loops instead of recursing, because a sequence can
    /// be as long as the pattern.
    fn sequence_derivative(&mut self, mut id: Id, symbol: u32) -> Result<Id, Problem> {
        let mut alternatives = Vec::new();
        while let Expression::Sequence(head, tail) = *self.all[id].0 {
            let started = self.derivative(head, symbol)?;
            alternatives.push(self.sequence(&[started, tail]));
            if !self.matches_empty(head) {
                return Ok(self.union(&alternatives));
            }
            id = tail;
        }
        alternatives.push(self.derivative(id, symbol)?);
        Ok(self.union(&alternatives))
    }
}
