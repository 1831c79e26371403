//! The syntax tree of a compiled script. Variables are resolved to numbered slots, calls are
//! resolved to functions, and every expression has a type.

use std::ops::Range;
use std::sync::Arc;

use crate::context::Variable;
use crate::operator::{Binary, Unary};
use crate::source::ScriptSource;
use crate::types::{Conversion, Type};
use crate::value::Value;

/// A compiled script without its parameters.
#[derive(Debug)]
pub(crate) struct Program {
    pub source: ScriptSource,
    pub body: Statement,
    pub user_functions: Vec<UserFunction>,
    /// The string literals. They become the first objects in a machine's heap.
    pub texts: Vec<Arc<str>>,
    pub fields: Vec<String>,
    /// The parameters that the script reads by a constant name, as in `params.rate` or
    /// `params['rate']`, each with the slot that holds its value.
    pub params: Vec<(String, usize)>,
    /// The context variables that the script reads.
    pub variables: Vec<Variable>,
    pub slot_count: usize,
}

/// The position of a built-in function in the table of all built-in functions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FunctionId(pub usize);

/// A function that the script defines, or a lambda.
#[derive(Debug)]
pub(crate) struct UserFunction {
    pub name: String,
    /// The types of the parameters. The parameters occupy the first slots in `slots`.
    pub parameters: Vec<Type>,
    pub returns: Type,
    pub slots: Range<usize>,
    pub body: Statement,
    /// The number of steps that each call counts against the limit of a run.
    pub cost: usize,
    /// An upper limit on the depth to which the interpreter recurses in the body, not counting the
    /// functions that the body calls.
    pub height: usize,
}

#[derive(Debug)]
pub(crate) enum Statement {
    Evaluate(Expression),
    Block(Vec<Statement>),
    If(Vec<(Expression, Statement)>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Return(Expression),
    Break,
    Continue,
}

impl Statement {
    /// Returns the expression of a `return` statement, or `None` for any other statement.
    pub(crate) fn returned_expression(&self) -> Option<&Expression> {
        match self {
            Self::Return(result) => Some(result),
            _ => None,
        }
    }

    /// Turns a final expression statement into a `return`, because Painless returns the last
    /// expression.
    pub(crate) fn return_last(&mut self) {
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
pub(crate) struct Loop {
    pub head: LoopHead,
    pub body: Statement,
    /// The number of steps that each iteration counts against the limit of a run.
    pub cost: usize,
    pub at: usize,
}

#[derive(Debug)]
pub(crate) enum LoopHead {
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
pub(crate) struct Expression {
    pub node: Node,
    pub of_type: Type,
    /// The byte offset in the script's text that errors point at.
    pub at: usize,
    pub height: usize,
}

type Operand = Box<Expression>;

#[derive(Debug)]
pub(crate) enum Node {
    Constant(Value),
    Local(usize, Access),
    /// `doc['x'].value`, with the slot of the field.
    FirstValue(usize),
    /// The expression `params._source`.
    Source,
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    And(Operand, Operand),
    Or(Operand, Operand),
    Elvis(Operand, Operand),
    Conditional(Operand, Operand, Operand),
    /// Converts the operand to the type of this expression.
    Convert(Operand, Conversion),
    InstanceOf(Operand, Type),
    Index(Operand, Operand),
    Member(Box<Member>),
    Static(FunctionId, Vec<Expression>),
    UserFunction(usize, Vec<Expression>),
    Assign(Box<Assignment>),
    /// A list or array literal, with the type of its items. A list's items have the type `def`.
    List(Type, Vec<Expression>),
    /// A new array, with the type of its items and the length of each dimension.
    Array(Type, Vec<Expression>),
    /// A map literal, whose keys and values alternate.
    Map(Vec<Expression>),
}

impl Node {
    pub(crate) fn operand_height(&self) -> usize {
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
            Self::Conditional(test, yes, no) => test.height.max(yes.height).max(no.height),
            Self::Member(member) => member.receiver.height.max(highest(&member.arguments)),
            Self::Assign(assignment) => assignment.target.height.max(assignment.value.height),
            Self::Static(_, all)
            | Self::UserFunction(_, all)
            | Self::List(_, all)
            | Self::Array(_, all)
            | Self::Map(all) => highest(all),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

/// A method call or a property access.
#[derive(Debug)]
pub(crate) struct Member {
    pub receiver: Expression,
    pub name: String,
    /// The methods with this name. The receiver's run-time type decides which one is called.
    pub candidates: Vec<FunctionId>,
    pub arguments: Vec<Expression>,
    /// For a property, its name as a string. If the receiver is a map, this is the key to look up.
    pub key: Option<Value>,
    pub is_null_safe: bool,
}

#[derive(Debug)]
pub(crate) struct Assignment {
    /// A local variable, an index expression or a property.
    pub target: Expression,
    pub operator: Option<Binary>,
    pub value: Expression,
    /// True if the expression evaluates to the target's old value, as `x++` does.
    pub yields_old: bool,
}
