//! The interpreter, which walks the syntax tree of a script.
//!
//! The interpreter does not know the built-in functions. It is given a table of them, and the tree
//! refers to each function by its position in that table.

mod access;
mod arithmetic;
mod evaluate;
mod heap;
mod traverse;

use reckon_base::Result;

pub(crate) use self::heap::{Heap, Moment, Object};
use crate::document::Document;
use crate::tree::Program;
use crate::types::Type;
use crate::value::Value;

/// A built-in function or method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Function {
    /// The type that has this method, or `Type::Null` for a function that is not a method.
    pub receiver: Type,
    pub name: &'static str,
    /// The number of arguments, not counting the receiver.
    pub arity: usize,
    pub returns: Type,
    pub call: fn(&mut Run<'_>, &[Value]) -> Result<Value>,
}

impl Function {
    #[inline]
    pub(crate) fn accepts_receiver(&self, receiver: Type) -> bool {
        self.receiver.includes(receiver)
    }
}

/// Everything that one run of a script works with.
pub(crate) struct Run<'a> {
    program: &'a Program,
    /// The built-in functions, indexed by [`FunctionId`](crate::tree::FunctionId).
    functions: &'a [Function],
    pub heap: &'a mut Heap,
    /// The values of all variables.
    slots: &'a mut [Value],
    /// The values that the script has passed to `emit`.
    pub emitted: &'a mut Vec<Value>,
    pub document: &'a mut dyn Document,
    /// The value of `params._source`, which is loaded on first use.
    source: Option<Value>,
    /// The summed tree heights of all active function calls.
    depth: usize,
    /// The byte offset in the script's text of the expression that failed.
    failed_at: Option<usize>,
}

/// Runs a program once, and returns its result. An error names the position in the script.
#[inline]
pub(crate) fn run<'a>(
    program: &'a Program,
    functions: &'a [Function],
    heap: &'a mut Heap,
    slots: &'a mut [Value],
    emitted: &'a mut Vec<Value>,
    document: &'a mut dyn Document,
) -> Result<Value> {
    let mut run = Run {
        program,
        functions,
        heap,
        slots,
        emitted,
        document,
        source: None,
        depth: 0,
        failed_at: None,
    };
    let result = run
        .result_of(&program.body)
        .and_then(|result| run.materialize(result));
    result.map_err(|error| {
        program
            .source
            .locate_error(error, run.failed_at.unwrap_or(0))
    })
}
