//! The methods of maps. Unlike in Java, `keySet`, `values` and `entrySet` return copies and not
//! views.

use reckon_base::Result;

use super::collections::{contains, new_set};
use super::count;
use crate::run::{Object, Run};
use crate::types::Type;
use crate::value::Value;
use crate::value::Value::{Bool, Null};

functions! {
    Null "new Map"(0) -> Map = |run, _| run.heap.new_table().map(Value::Map);
    Null "new Map"(1) -> Map = copy;
    Null "Collections.emptyMap"(0) -> Map = |run, _| run.heap.new_table().map(Value::Map);
    Map "size"(0) -> Int = |run, a| run.size(a[0]).map(count);
    Map "isEmpty"(0) -> Bool = |run, a| Ok(Bool(run.size(a[0])? == 0));
    Map "get"(1) -> Def = |run, a| run.read(a[0], a[1]);
    Map "getOrDefault"(2) -> Def = |run, a| Ok(run.heap.look_up(a[0], a[1])?.unwrap_or(a[2]));
    Map "containsKey"(1) -> Bool = |run, a| Ok(Bool(run.heap.look_up(a[0], a[1])?.is_some()));
    Map "containsValue"(1) -> Bool = |run, a| values(run, a).and_then(|all| contains(run, all, a[1])).map(Bool);
    Map "put"(2) -> Def = |run, a| Ok(run.heap.put(a[0], a[1], a[2])?.unwrap_or(Null));
    Map "putAll"(1) -> Null = |run, a| put_all(run, a[0], a[1]).map(|()| Null);
    Map "putIfAbsent"(2) -> Def = put_if_absent;
    Map "remove"(1) -> Def = |run, a| Ok(run.heap.take(a[0], a[1])?.unwrap_or(Null));
    Map "clear"(0) -> Null = |run, a| run.heap.table_mut(a[0]).map(std::mem::take).map(|_| Null);
    Map "keySet"(0) -> Set = |run, a| run.heap.members(a[0]).and_then(|keys| new_set(run, keys));
    Map "values"(0) -> List = values;
    Map "entrySet"(0) -> List = entries;
    Map "forEach"(1) -> Null = for_each;
    Map "compute"(2) -> Def = |run, a| update(run, a, |run, old| run.call(a[2], &[a[1], old]));
    Map "computeIfAbsent"(2) -> Def = |run, a| update(run, a, |run, old| if old == Null { run.call(a[2], &[a[1]]) } else { Ok(old) });
    Map "merge"(3) -> Def = |run, a| update(run, a, |run, old| if old == Null { Ok(a[2]) } else { run.call(a[3], &[old, a[2]]) });
    Entry "getKey"(0) -> Def = |run, a| Ok(run.heap.list(a[0])?[0]);
    Entry "getValue"(0) -> Def = |run, a| Ok(run.heap.list(a[0])?[1]);
}

/// Implements `new HashMap(x)`. An integer argument is a capacity, and is ignored.
fn copy(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let map = Value::Map(run.heap.new_table()?);
    match arguments[0] {
        Value::Int(_) => Ok(map),
        other => put_all(run, map, other).map(|()| map),
    }
}

fn put_all(run: &mut Run<'_>, map: Value, other: Value) -> Result<()> {
    for (key, value) in run.heap.entries(other)? {
        run.heap.put(map, key, value)?;
    }
    Ok(())
}

fn put_if_absent(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let old = run.read(arguments[0], arguments[1])?;
    if old == Null {
        run.write(arguments[0], arguments[1], arguments[2])?;
    }
    Ok(old)
}

fn values(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let entries = run.heap.entries(arguments[0])?.into_iter();
    run.heap.new_list(entries.map(|(_, value)| value).collect())
}

fn entries(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let mut entries = Vec::new();
    for (key, value) in run.heap.entries(arguments[0])? {
        entries.push(Value::Entry(
            run.heap.add(Object::List(vec![key, value], Type::Def))?,
        ));
    }
    run.heap.new_list(entries)
}

fn for_each(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    for (key, value) in run.heap.entries(arguments[0])? {
        run.call(arguments[1], &[key, value])?;
    }
    Ok(Null)
}

/// Replaces the value of a key with the result of `change`. A null result removes the key.
fn update(
    run: &mut Run<'_>,
    arguments: &[Value],
    change: impl FnOnce(&mut Run<'_>, Value) -> Result<Value>,
) -> Result<Value> {
    let (map, key) = (arguments[0], arguments[1]);
    let old = run.read(map, key)?;
    match change(run, old)? {
        Null => run.heap.take(map, key).map(|_| Null),
        new => run.write(map, key, new).map(|()| new),
    }
}
