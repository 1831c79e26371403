//! The built-in functions and methods that scripts can call. Each file holds a table of them. A
//! method receives the object that it is called on as its first argument.

/// Defines a table of functions. A row is `Receiver "name"(arity) -> ReturnType = body;`. The
/// receiver `Null` marks a function that is not a method.
macro_rules! functions {
    ($($receiver:ident $name:literal($arity:literal) -> $returns:ident = $call:expr;)*) => {
        pub(crate) const FUNCTIONS: &[crate::run::Function] = &[$(crate::run::Function {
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

use std::sync::LazyLock;

use reckon_base::Result;
use reckon_base::json::suggestion;

use crate::error::script_error;
use crate::run::Function;
use crate::tree::FunctionId;
use crate::types::Type;
use crate::value::Value;

/// Returns all functions. Their order matters: if a value has several methods with the same name
/// and number of arguments, the first one in this list is called.
pub(crate) fn all() -> &'static [Function] {
    static ALL: LazyLock<Vec<Function>> = LazyLock::new(|| {
        [
            fields::FUNCTIONS,
            collections::FUNCTIONS,
            maps::FUNCTIONS,
            dates::FUNCTIONS,
            moving::FUNCTIONS,
            numbers::FUNCTIONS,
            strings::FUNCTIONS,
        ]
        .concat()
    });
    &ALL
}

pub(crate) fn get(id: FunctionId) -> &'static Function {
    &all()[id.0]
}

fn ids_where(is_wanted: impl Fn(&Function) -> bool) -> impl Iterator<Item = FunctionId> {
    (0..all().len())
        .map(FunctionId)
        .filter(move |id| is_wanted(get(*id)))
}

/// Returns the methods that a value with the static type `receiver` may have at run time.
fn methods_of(receiver: Type) -> impl Iterator<Item = FunctionId> {
    ids_where(move |method| {
        method.receiver != Type::Null
            && (method.accepts_receiver(receiver) || receiver.includes(method.receiver))
    })
}

/// Returns the functions in `among` with this name and arity, or an error if there are none. If no
/// function has the name, the message starts with `absence`, as in "scripts have no [foo]".
fn select(
    among: impl Iterator<Item = FunctionId>,
    name: &str,
    arity: usize,
    absence: &str,
) -> Result<Vec<FunctionId>> {
    let (mut named, others): (Vec<_>, Vec<_>) = among.partition(|id| get(*id).name == name);
    let Some(usual) = named.first().map(|first| get(*first).arity) else {
        let hint = suggestion(name, others.iter().map(|other| get(*other).name));
        return Err(script_error(format!("{absence} [{name}]{hint}")));
    };
    named.retain(|id| get(*id).arity == arity);
    match named.is_empty() {
        true => Err(script_error(format!(
            "[{name}] takes {usual} arguments, not {arity}"
        ))),
        false => Ok(named),
    }
}

pub(crate) fn function(name: &str, arity: usize) -> Result<FunctionId> {
    let functions = ids_where(|each| each.receiver == Type::Null);
    Ok(select(functions, name, arity, "scripts have no")?[0])
}

pub(crate) fn methods(receiver: Type, name: &str, arity: usize) -> Result<Vec<FunctionId>> {
    let absence = format!("[{}] has no method", receiver.name());
    select(methods_of(receiver), name, arity, &absence)
}

/// Returns the methods that can implement a property: `getX` and `isX` for the property `x`.
pub(crate) fn getters(receiver: Type, name: &str) -> Result<Vec<FunctionId>> {
    let (first, rest) = name.split_at(1);
    let capital = format!("{}{rest}", first.to_ascii_uppercase());
    let is_getter = |id: &FunctionId| {
        let method = get(*id);
        let property = method
            .name
            .strip_prefix("get")
            .or(method.name.strip_prefix("is"));
        method.arity == 0 && property == Some(&capital)
    };
    let getters: Vec<_> = methods_of(receiver).filter(is_getter).collect();
    if getters.is_empty() && !receiver.includes(Type::Map) && receiver != Type::Doc {
        return Err(script_error(format!(
            "[{}] has no [{name}]",
            receiver.name()
        )));
    }
    Ok(getters)
}

pub(crate) fn constant(name: &str) -> Option<Value> {
    numbers::constant(name).or_else(|| dates::constant(name))
}

fn count(count: usize) -> Value {
    Value::Int(count as i32)
}

/// Converts the result of a search to Java's convention, in which -1 means not found.
fn found(position: Option<usize>) -> Value {
    position.map_or(Value::Int(-1), count)
}

/// Returns the range from `start` to `end`, or an error if it is not within `length`.
fn span(start: Value, end: Value, length: usize) -> Result<std::ops::Range<usize>> {
    let (start, end) = (start.integer()?, end.integer()?);
    if start < 0 || start > end || end > length as i64 {
        return Err(script_error(format!(
            "the range from {start} to {end} is out of bounds for the length {length}"
        )));
    }
    Ok(start as usize..end as usize)
}
