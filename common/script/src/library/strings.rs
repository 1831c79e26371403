//! The methods of strings, and the methods that all values have. As in Java, positions count UTF-16
//! code units.

use reckon_base::Result;

use super::{count, found, span};
use crate::error::script_error;
use crate::run::{Object, Run};
use crate::value::Value;
use crate::value::Value::{Bool, Int, Null};

functions! {
    Text "length"(0) -> Int = length;
    Text "isEmpty"(0) -> Bool = |run, a| Ok(Bool(run.heap.text(a[0])?.is_empty()));
    Text "isBlank"(0) -> Bool = |run, a| Ok(Bool(run.heap.text(a[0])?.trim().is_empty()));
    Text "contains"(1) -> Bool = |run, a| test(run, a, |text, part| text.contains(part));
    Text "startsWith"(1) -> Bool = |run, a| test(run, a, |text, part| text.starts_with(part));
    Text "endsWith"(1) -> Bool = |run, a| test(run, a, |text, part| text.ends_with(part));
    Text "equalsIgnoreCase"(1) -> Bool = |run, a| test(run, a, |x, y| x.to_lowercase() == y.to_lowercase());
    Text "indexOf"(1) -> Int = |run, a| search(run, a, |text, part| text.find(part));
    Text "indexOf"(2) -> Int = search_from;
    Text "lastIndexOf"(1) -> Int = |run, a| search(run, a, |text, part| text.rfind(part));
    Text "charAt"(1) -> Char = char_at;
    Text "substring"(1) -> Text = |run, a| substring(run, a[0], a[1], None);
    Text "substring"(2) -> Text = |run, a| substring(run, a[0], a[1], Some(a[2]));
    Text "toLowerCase"(0) -> Text = |run, a| change(run, a[0], str::to_lowercase);
    Text "toLowerCase"(1) -> Text = |run, a| change(run, a[0], str::to_lowercase);
    Text "toUpperCase"(0) -> Text = |run, a| change(run, a[0], str::to_uppercase);
    Text "toUpperCase"(1) -> Text = |run, a| change(run, a[0], str::to_uppercase);
    Text "trim"(0) -> Text = |run, a| change(run, a[0], |text| text.trim_matches(|each| each <= ' ').into());
    Text "strip"(0) -> Text = |run, a| change(run, a[0], |text| text.trim().into());
    Text "concat"(1) -> Text = |run, a| joined(run, "", a);
    Text "replace"(2) -> Text = replace;
    Text "splitOnToken"(1) -> List = |run, a| split(run, a, 0);
    Text "splitOnToken"(2) -> List = |run, a| split(run, a, a[2].integer()?);
    Text "hashCode"(0) -> Int = hash_code;
    Null "String.join"(2) -> Text = |run, a| join(run, a[1], a[0]);
    Collection "join"(1) -> Text = |run, a| join(run, a[0], a[1]);

    Null "new StringBuilder"(0) -> Builder = new_builder;
    Null "new StringBuilder"(1) -> Builder = new_builder;
    Builder "append"(1) -> Builder = |run, a| append(run, a[0], a[1]);
    Builder "length"(0) -> Int = length;

    Null "String.valueOf"(1) -> Text = to_string;
    Null "Integer.toString"(1) -> Text = to_string;
    Null "Long.toString"(1) -> Text = to_string;
    Null "Double.toString"(1) -> Text = to_string;
    Null "Objects.equals"(2) -> Bool = equals;
    Null "Objects.isNull"(1) -> Bool = |_, a| Ok(Bool(a[0] == Null));
    Null "Objects.nonNull"(1) -> Bool = |_, a| Ok(Bool(a[0] != Null));
    Def "toString"(0) -> Text = to_string;
    Def "equals"(1) -> Bool = equals;
}

fn units(text: &str) -> usize {
    text.encode_utf16().count()
}

fn length(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(count(units(&run.heap.text(arguments[0])?)))
}

fn test(run: &mut Run<'_>, arguments: &[Value], holds: fn(&str, &str) -> bool) -> Result<Value> {
    Ok(Bool(holds(
        &run.heap.text(arguments[0])?,
        &run.heap.text(arguments[1])?,
    )))
}

fn search(
    run: &mut Run<'_>,
    arguments: &[Value],
    find: impl Fn(&str, &str) -> Option<usize>,
) -> Result<Value> {
    let (text, part) = (run.heap.text(arguments[0])?, run.heap.text(arguments[1])?);
    Ok(found(find(&text, &part).map(|at| units(&text[..at]))))
}

fn search_from(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let from = arguments[2].integer()?;
    search(run, arguments, |text, part| {
        let mut passed = 0;
        let reached = text.char_indices().find(|(_, each)| {
            let is_reached = passed >= from;
            passed += each.len_utf16() as i64;
            is_reached
        });
        // As in Java, a start past the end means the end, where only an empty string is found.
        let start = reached.map_or(text.len(), |(start, _)| start);
        Some(start + text[start..].find(part)?)
    })
}

fn char_at(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let (text, index) = (run.heap.text(arguments[0])?, arguments[1].integer()?);
    let unit = usize::try_from(index)
        .ok()
        .and_then(|index| text.encode_utf16().nth(index));
    unit.map(Value::Char)
        .ok_or_else(|| script_error(format!("[{text:.100}] has no character {index}")))
}

fn substring(run: &mut Run<'_>, text: Value, start: Value, end: Option<Value>) -> Result<Value> {
    let units: Vec<u16> = run.heap.text(text)?.encode_utf16().collect();
    let span = span(start, end.unwrap_or(count(units.len())), units.len())?;
    run.heap.new_text(&String::from_utf16_lossy(&units[span]))
}

fn change(run: &mut Run<'_>, text: Value, changed: fn(&str) -> String) -> Result<Value> {
    let text = run.heap.text(text)?;
    run.heap.new_text(&changed(&text))
}

fn replace(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let text = run.heap.text(arguments[0])?;
    let (old, new) = (
        run.heap.stringify(arguments[1])?,
        run.heap.stringify(arguments[2])?,
    );
    run.heap
        .reserve(text.matches(&old).count().saturating_mul(new.len()))?;
    run.heap.new_text(&text.replace(&old, &new))
}

/// Implements `splitOnToken`. A `limit` below 1 means that there is no limit.
fn split(run: &mut Run<'_>, arguments: &[Value], limit: i64) -> Result<Value> {
    let (text, token) = (run.heap.text(arguments[0])?, run.heap.text(arguments[1])?);
    let limit = match limit {
        _ if token.is_empty() => 1,
        ..=0 => usize::MAX,
        _ => limit as usize,
    };
    let parts = text
        .splitn(limit, &*token)
        .map(|part| run.heap.new_text(part))
        .collect::<Result<_>>()?;
    run.heap.new_list(parts)
}

fn hash_code(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let add = |hash: i32, unit: u16| hash.wrapping_mul(31).wrapping_add(unit.into());
    Ok(Int(run
        .heap
        .text(arguments[0])?
        .encode_utf16()
        .fold(0, add)))
}

fn join(run: &mut Run<'_>, items: Value, separator: Value) -> Result<Value> {
    let (items, separator) = (run.items(items)?, run.heap.text(separator)?);
    joined(run, &separator, &items)
}

fn joined(run: &mut Run<'_>, separator: &str, items: &[Value]) -> Result<Value> {
    run.heap
        .reserve(separator.len().saturating_mul(items.len()))?;
    let parts: Vec<String> = items
        .iter()
        .map(|item| run.heap.stringify(*item))
        .collect::<Result<_>>()?;
    run.heap
        .add(Object::Text(parts.join(separator).into()))
        .map(Value::Text)
}

/// Implements `new StringBuilder(x)`. An integer argument is a capacity, and is ignored.
fn new_builder(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let builder = Value::Builder(run.heap.add(Object::Builder(String::new()))?);
    match arguments {
        [] | [Int(_)] => Ok(builder),
        [first, ..] => append(run, builder, *first),
    }
}

fn append(run: &mut Run<'_>, builder: Value, more: Value) -> Result<Value> {
    let more = run.heap.stringify(more)?;
    run.heap.append(builder, &more).map(|()| builder)
}

fn to_string(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let value = run.materialize(arguments[0])?;
    joined(run, "", &[value])
}

fn equals(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    run.heap.equals(arguments[0], arguments[1], 0).map(Bool)
}
