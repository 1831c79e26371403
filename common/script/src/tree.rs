//! A checked script: names are slots, calls are bound, and every expression has a type.

use std::ops::Range;
use std::sync::Arc;

use crate::library::Function;
use crate::types::Type;
use crate::{Context, ScriptSource, Value};

/// The variables that a context gives. They take the first slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Params,
    Doc,
    Score,
    Value,
    Values,
    Ctx,
    State,
    States,
}

impl Variable {
    pub(super) const NAMED: [(&str, Self, Type); 8] = [
        ("params", Self::Params, Type::Map),
        ("doc", Self::Doc, Type::Doc),
        ("_score", Self::Score, Type::Double),
        ("_value", Self::Value, Type::Def),
        ("values", Self::Values, Type::List),
        ("ctx", Self::Ctx, Type::Map),
        ("state", Self::State, Type::Map),
        ("states", Self::States, Type::List),
    ];

    pub(super) fn is_in(self, context: Context) -> bool {
        let given: &[Self] = match context {
            Context::Document => &[Self::Doc, Self::Score, Self::Value],
            Context::RuntimeField => &[Self::Doc],
            Context::Bucket => &[Self::Value],
            Context::MovingFunction => &[Self::Values],
            Context::Update => &[Self::Ctx],
            Context::MetricState => &[Self::State],
            Context::MetricMap => &[Self::Doc, Self::Score, Self::State],
            Context::MetricReduce => &[Self::States],
            Context::Any => return true,
        };
        self == Self::Params || given.contains(&self)
    }
}

#[derive(Debug)]
pub struct Program {
    pub source: ScriptSource,
    pub body: Statement,
    pub routines: Vec<Routine>,
    /// String literals. They are the first objects of a machine's heap.
    pub texts: Vec<Arc<str>>,
    pub fields: Vec<String>,
    /// The parameters that are named outright, and the slots that hold them.
    pub params: Vec<(String, usize)>,
    /// The context's variables that the script reads.
    pub variables: Vec<Variable>,
    pub slot_count: usize,
}

/// A function of the script's own, or a lambda.
#[derive(Debug)]
pub struct Routine {
    pub name: String,
    /// They take the first of `slots`.
    pub parameters: Vec<Type>,
    pub returns: Type,
    pub slots: Range<usize>,
    pub body: Statement,
    /// The steps that a call costs.
    pub cost: usize,
    /// How deep the evaluator recurses in it.
    pub height: usize,
}

#[derive(Debug)]
pub enum Statement {
    Evaluate(Expression),
    Block(Vec<Statement>),
    If(Vec<(Expression, Statement)>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Return(Expression),
    Break,
    Continue,
}

impl Statement {
    /// What the statement returns, if it does nothing else.
    pub fn sole_result(&self) -> Option<&Expression> {
        match self {
            Self::Return(result) => Some(result),
            _ => None,
        }
    }

    /// Makes a closing expression the result.
    pub fn return_last(&mut self) {
        match self {
            Self::Block(statements) => statements
                .last_mut()
                .into_iter()
                .for_each(Self::return_last),
            Self::If(arms, otherwise) => {
                arms.iter_mut().for_each(|(_, arm)| arm.return_last());
                otherwise.iter_mut().for_each(|arm| arm.return_last());
            }
            _ => {
                *self = match std::mem::replace(self, Self::Break) {
                    Self::Evaluate(result) => Self::Return(result),
                    other => other,
                }
            }
        }
    }
}

#[derive(Debug)]
pub struct Loop {
    pub head: LoopHead,
    pub body: Statement,
    /// The steps that a turn costs.
    pub cost: usize,
    pub at: usize,
}

#[derive(Debug)]
pub enum LoopHead {
    While {
        condition: Expression,
        tests_first: bool,
        updates: Vec<Expression>,
    },
    Each {
        slot: usize,
        item_type: Type,
        items: Expression,
    },
}

#[derive(Debug)]
pub struct Expression {
    pub node: Node,
    pub of_type: Type,
    /// The byte of the script that errors point at.
    pub at: usize,
    pub height: usize,
}

type Operand = Box<Expression>;

#[derive(Debug)]
pub enum Node {
    Constant(Value),
    Local(usize, Access),
    /// `doc['x'].value`.
    FirstValue(usize),
    /// `params._source`.
    Source,
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    And(Operand, Operand),
    Or(Operand, Operand),
    Elvis(Operand, Operand),
    Choose(Operand, Operand, Operand),
    /// To the expression's own type.
    Convert(Operand, Conversion),
    InstanceOf(Operand, Type),
    Index(Operand, Operand),
    Member(Box<Member>),
    Static(&'static Function, Vec<Expression>),
    Routine(usize, Vec<Expression>),
    Assign(Box<Assignment>),
    /// With the type of its items, which is `def` unless it is an array.
    List(Type, Vec<Expression>),
    /// An array of the given lengths, one for each dimension.
    Array(Type, Vec<Expression>),
    /// Keys and values by turns.
    Map(Vec<Expression>),
}

impl Node {
    pub fn operand_height(&self) -> usize {
        let highest = |all: &[Expression]| all.iter().map(|each| each.height).max().unwrap_or(0);
        match self {
            Self::Constant(_) | Self::Local(..) | Self::FirstValue(_) | Self::Source => 0,
            Self::Unary(_, only) | Self::Convert(only, _) | Self::InstanceOf(only, _) => {
                only.height
            }
            Self::Binary(_, left, right)
            | Self::And(left, right)
            | Self::Or(left, right)
            | Self::Elvis(left, right)
            | Self::Index(left, right) => left.height.max(right.height),
            Self::Choose(test, yes, no) => test.height.max(yes.height).max(no.height),
            Self::Member(member) => member.receiver.height.max(highest(&member.arguments)),
            Self::Assign(assignment) => assignment.target.height.max(assignment.value.height),
            Self::Static(_, all)
            | Self::Routine(_, all)
            | Self::List(_, all)
            | Self::Array(_, all)
            | Self::Map(all) => highest(all),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    Implicit,
    Cast,
}

impl Conversion {
    pub fn refusal(self, own: Type, target: Type) -> reckon_base::Error {
        let needs_cast = self == Self::Implicit && own.is_number() && target.is_number();
        let hint = if needs_cast { " without a cast" } else { "" };
        super::fault(format!(
            "[{}] cannot become [{}]{hint}",
            own.name(),
            target.name()
        ))
    }
}

/// A method call, or a property.
#[derive(Debug)]
pub struct Member {
    pub receiver: Expression,
    pub name: String,
    /// The methods of that name; the receiver's type picks one.
    pub candidates: Vec<&'static Function>,
    pub arguments: Vec<Expression>,
    /// For a property, its name as the key of a map.
    pub key: Option<Value>,
    pub is_null_safe: bool,
}

#[derive(Debug)]
pub struct Assignment {
    /// A local, an index or a property.
    pub target: Expression,
    pub operator: Option<Binary>,
    pub value: Expression,
    /// As `x++` does.
    pub yields_old: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    Invert,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Binary {
    /// Each with its spelling and how tightly it binds.
    pub const SPELLED: [(&str, Self, u8); 19] = [
        ("|", Self::BitOr, 3),
        ("^", Self::BitXor, 4),
        ("&", Self::BitAnd, 5),
        ("==", Self::Equal, 6),
        ("!=", Self::Unequal, 6),
        ("===", Self::Equal, 6),
        ("!==", Self::Unequal, 6),
        ("<", Self::Less, 8),
        ("<=", Self::AtMost, 8),
        (">", Self::Greater, 8),
        (">=", Self::AtLeast, 8),
        ("<<", Self::ShiftLeft, 9),
        (">>", Self::ShiftRight, 9),
        (">>>", Self::ShiftRightUnsigned, 9),
        ("+", Self::Add, 10),
        ("-", Self::Subtract, 10),
        ("*", Self::Multiply, 11),
        ("/", Self::Divide, 11),
        ("%", Self::Remainder, 11),
    ];

    pub fn is_shift(self) -> bool {
        matches!(
            self,
            Self::ShiftLeft | Self::ShiftRight | Self::ShiftRightUnsigned
        )
    }

    /// The error for operands that it does not take.
    pub fn refusal(self, left: Type, right: Type) -> reckon_base::Error {
        let spelled = Self::SPELLED.iter().find(|(_, known, _)| *known == self);
        super::fault(format!(
            "[{}] does not work on [{}] and [{}]",
            spelled.map_or("", |(symbol, ..)| symbol),
            left.name(),
            right.name()
        ))
    }
}
