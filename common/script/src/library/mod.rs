//! Everything that a script can call, in tables. A method's receiver is its first argument.

/// A row is `Receiver "name"(arguments) -> Result = body;`. The receiver `Null` marks a function.
macro_rules! functions {
    ($($receiver:ident $name:literal($arity:literal) -> $returns:ident = $call:expr;)*) => {
        pub const FUNCTIONS: &[super::Function] = &[$(super::Function {
            receiver: crate::types::Type::$receiver,
            name: $name,
            arity: $arity,
            returns: crate::types::Type::$returns,
            call: $call,
        }),*];
    };
}

mod collections;
mod dates;
mod fields;
mod maps;
mod moving;
mod numbers;
mod strings;

use reckon_base::Result;
use reckon_base::json::suggestion;

use crate::run::Run;
use crate::types::Type;
use crate::{Value, fault};

#[derive(Debug)]
pub struct Function {
    pub receiver: Type,
    pub name: &'static str,
    /// Without the receiver.
    pub arity: usize,
    pub returns: Type,
    pub(super) call: fn(&mut Run<'_>, &[Value]) -> Result<Value>,
}

impl Function {
    #[inline]
    pub fn serves(&self, receiver: Type) -> bool {
        self.receiver.includes(receiver)
    }
}

/// Where several rows serve a receiver, the first holds.
pub fn all() -> impl Iterator<Item = &'static Function> {
    let tables = [
        fields::FUNCTIONS,
        collections::FUNCTIONS,
        maps::FUNCTIONS,
        dates::FUNCTIONS,
        moving::FUNCTIONS,
        numbers::FUNCTIONS,
        strings::FUNCTIONS,
    ];
    tables.into_iter().flatten()
}

/// The methods that a value of a type may turn out to have.
fn methods_of(receiver: Type) -> impl Iterator<Item = &'static Function> {
    all().filter(move |method| {
        method.receiver != Type::Null
            && (method.serves(receiver) || receiver.includes(method.receiver))
    })
}

fn select(
    among: impl Iterator<Item = &'static Function>,
    name: &str,
    arity: usize,
    absence: &str,
) -> Result<Vec<&'static Function>> {
    let (mut named, others): (Vec<&Function>, Vec<_>) = among.partition(|each| each.name == name);
    let Some(usual) = named.first().map(|first| first.arity) else {
        let hint = suggestion(name, others.iter().map(|other| other.name));
        return Err(fault(format!("{absence} [{name}]{hint}")));
    };
    named.retain(|each| each.arity == arity);
    match named.is_empty() {
        true => Err(fault(format!(
            "[{name}] takes {usual} arguments, not {arity}"
        ))),
        false => Ok(named),
    }
}

pub fn function(name: &str, arity: usize) -> Result<&'static Function> {
    let functions = all().filter(|each| each.receiver == Type::Null);
    Ok(select(functions, name, arity, "scripts have no")?[0])
}

pub fn methods(receiver: Type, name: &str, arity: usize) -> Result<Vec<&'static Function>> {
    let absence = format!("[{}] has no method", receiver.name());
    select(methods_of(receiver), name, arity, &absence)
}

/// The methods that the property `x` stands for: `getX` and `isX`.
pub fn getters(receiver: Type, name: &str) -> Result<Vec<&'static Function>> {
    let (first, rest) = name.split_at(1);
    let capital = format!("{}{rest}", first.to_ascii_uppercase());
    let is_getter = |method: &&Function| {
        let property = method
            .name
            .strip_prefix("get")
            .or(method.name.strip_prefix("is"));
        method.arity == 0 && property == Some(&capital)
    };
    let getters: Vec<_> = methods_of(receiver).filter(is_getter).collect();
    if getters.is_empty() && !receiver.includes(Type::Map) && receiver != Type::Doc {
        return Err(fault(format!("[{}] has no [{name}]", receiver.name())));
    }
    Ok(getters)
}

pub fn constant(name: &str) -> Option<Value> {
    numbers::constant(name).or_else(|| dates::constant(name))
}

fn count(count: usize) -> Value {
    Value::Int(count as i32)
}

/// A position, or -1.
fn found(position: Option<usize>) -> Value {
    position.map_or(Value::Int(-1), count)
}

/// The positions from `start` up to `end` among `length`.
fn span(start: Value, end: Value, length: usize) -> Result<std::ops::Range<usize>> {
    let (start, end) = (start.whole()?, end.whole()?);
    if start < 0 || start > end || end > length as i64 {
        return Err(fault(format!(
            "{start} to {end} is not within a length of {length}"
        )));
    }
    Ok(start as usize..end as usize)
}
