//! The methods of lists, arrays and sets. A stream is represented as a list, so its operations are
//! not lazy.

use reckon_base::Result;

use super::{count, found, span};
use crate::error::script_error;
use crate::operator::Binary;
use crate::run::Run;
use crate::value::Value;
use crate::value::Value::{Bool, Double, Null};

functions! {
    Null "new List"(0) -> List = |run, _| run.heap.new_list(Vec::new());
    Null "new List"(1) -> List = |run, a| initial(run, a[0]).and_then(|items| run.heap.new_list(items));
    Null "new Set"(0) -> Set = |run, _| new_set(run, Vec::new());
    Null "new Set"(1) -> Set = |run, a| initial(run, a[0]).and_then(|items| new_set(run, items));
    Null "Arrays.asList"(1) -> List = copy;
    Null "Collections.emptyList"(0) -> List = |run, _| run.heap.new_list(Vec::new());
    Null "Collections.singletonList"(1) -> List = |run, a| run.heap.new_list(a.to_vec());
    Null "Collections.sort"(1) -> Null = |run, a| sort(run, a[0], Null).map(|_| Null);
    Null "Collections.sort"(2) -> Null = |run, a| sort(run, a[0], a[1]).map(|_| Null);
    Null "Collections.reverse"(1) -> Null = |run, a| rewrite(run, a[0], |items| items.reverse());
    Null "Collections.min"(1) -> Def = |run, a| sorted(run, a[0], Null).and_then(|list| run.read(list, count(0)));
    Null "Collections.max"(1) -> Def = |run, a| sorted(run, a[0], Null).and_then(|list| run.read(list, Value::Int(-1)));

    Collection "size"(0) -> Int = |run, a| run.size(a[0]).map(count);
    Collection "getLength"(0) -> Int = |run, a| run.size(a[0]).map(count);
    Collection "isEmpty"(0) -> Bool = |run, a| Ok(Bool(run.size(a[0])? == 0));
    Collection "contains"(1) -> Bool = |run, a| contains(run, a[0], a[1]).map(Bool);
    Collection "containsAll"(1) -> Bool = |run, a| Ok(Bool(select(run, a[1], |run, item| Ok(!contains(run, a[0], item)?))?.is_empty()));
    Collection "add"(1) -> Bool = |run, a| add(run, a[0], a[1]).map(Bool);
    Collection "addAll"(1) -> Bool = |run, a| Ok(Bool(!select(run, a[1], |run, item| add(run, a[0], item))?.is_empty()));
    Collection "clear"(0) -> Null = |run, a| retain(run, a[0], |_, _| Ok(false)).map(|_| Null);
    Collection "removeIf"(1) -> Bool = |run, a| retain(run, a[0], |run, item| Ok(!run.call(a[1], &[item])?.flag()?));
    Collection "removeAll"(1) -> Bool = |run, a| retain(run, a[0], |run, item| Ok(!contains(run, a[1], item)?));
    Collection "retainAll"(1) -> Bool = |run, a| retain(run, a[0], |run, item| contains(run, a[1], item));
    Collection "forEach"(1) -> Null = |run, a| map(run, a).map(|_| Null);
    Collection "toArray"(0) -> List = copy;
    Set "remove"(1) -> Bool = |run, a| Ok(Bool(run.heap.take(a[0], a[1])?.is_some()));
    List "get"(1) -> Def = |run, a| run.read(a[0], a[1]);
    List "set"(2) -> Def = |run, a| run.read(a[0], a[1]).and_then(|old| run.write(a[0], a[1], a[2]).map(|()| old));
    List "add"(2) -> Null = insert;
    List "remove"(1) -> Def = remove;
    List "indexOf"(1) -> Int = |run, a| position(run, a[0], a[1]).map(found);
    List "subList"(2) -> List = part;
    List "sort"(1) -> Null = |run, a| sort(run, a[0], a[1]).map(|_| Null);

    Collection "stream"(0) -> List = copy;
    List "filter"(1) -> List = |run, a| matching(run, a).and_then(|items| run.heap.new_list(items));
    List "map"(1) -> List = map;
    List "mapToInt"(1) -> List = map;
    List "mapToLong"(1) -> List = map;
    List "mapToDouble"(1) -> List = map;
    List "anyMatch"(1) -> Bool = |run, a| Ok(Bool(!matching(run, a)?.is_empty()));
    List "noneMatch"(1) -> Bool = |run, a| Ok(Bool(matching(run, a)?.is_empty()));
    List "allMatch"(1) -> Bool = |run, a| Ok(Bool(matching(run, a)?.len() == run.size(a[0])?));
    List "distinct"(0) -> List = |run, a| run.items(a[0]).and_then(|items| new_set(run, items)).and_then(|set| copy(run, &[set]));
    List "sorted"(0) -> List = |run, a| sorted(run, a[0], Null);
    List "sorted"(1) -> List = |run, a| sorted(run, a[0], a[1]);
    List "count"(0) -> Long = |run, a| Ok(Value::Long(run.size(a[0])? as i64));
    List "toList"(0) -> List = copy;
    List "collect"(1) -> Def = collect;
    Collection "sum"(0) -> Def = sum;
    Null "Collectors.toList"(0) -> Def = |run, _| run.heap.new_list(Vec::new());
    Null "Collectors.toSet"(0) -> Def = |run, _| new_set(run, Vec::new());
}

/// Returns the initial items for a collection's constructor. An integer argument is a capacity, and
/// is ignored.
fn initial(run: &mut Run<'_>, argument: Value) -> Result<Vec<Value>> {
    match argument {
        Value::Int(_) => Ok(Vec::new()),
        _ => run.items(argument),
    }
}

pub(crate) fn new_set(run: &mut Run<'_>, members: Vec<Value>) -> Result<Value> {
    let set = Value::Set(run.heap.new_table()?);
    for member in members {
        add(run, set, member)?;
    }
    Ok(set)
}

fn copy(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let items = run.items(arguments[0])?;
    run.heap.new_list(items)
}

fn add(run: &mut Run<'_>, collection: Value, item: Value) -> Result<bool> {
    if let Value::Set(_) = collection {
        return Ok(run.heap.put(collection, item, Null)?.is_none());
    }
    run.heap.list_mut(collection, &[item], 1)?.push(item);
    Ok(true)
}

fn insert(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let size = run.size(arguments[0])?;
    let moved = span(arguments[1], count(size), size)?;
    run.heap.spend(moved.len() / 8)?;
    run.heap
        .list_mut(arguments[0], &arguments[2..], 1)?
        .insert(moved.start, arguments[2]);
    Ok(Null)
}

fn remove(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let (position, size) = (
        run.position(arguments[0], arguments[1])?,
        run.size(arguments[0])?,
    );
    run.heap.spend((size - position) / 8)?;
    Ok(run.heap.list_mut(arguments[0], &[], 0)?.remove(position))
}

fn part(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let items = run.items(arguments[0])?;
    run.heap
        .new_list(items[span(arguments[1], arguments[2], items.len())?].to_vec())
}

fn position(run: &mut Run<'_>, list: Value, wanted: Value) -> Result<Option<usize>> {
    for (position, item) in run.items(list)?.into_iter().enumerate() {
        if run.heap.equals(item, wanted, 0)? {
            return Ok(Some(position));
        }
    }
    Ok(None)
}

pub(crate) fn contains(run: &mut Run<'_>, collection: Value, wanted: Value) -> Result<bool> {
    match collection {
        Value::Set(_) => Ok(run.heap.look_up(collection, wanted)?.is_some()),
        _ => Ok(position(run, collection, wanted)?.is_some()),
    }
}

fn select(
    run: &mut Run<'_>,
    collection: Value,
    holds: impl Fn(&mut Run<'_>, Value) -> Result<bool>,
) -> Result<Vec<Value>> {
    let mut selected = Vec::new();
    for item in run.items(collection)? {
        if holds(run, item)? {
            selected.push(item);
        }
    }
    Ok(selected)
}

fn matching(run: &mut Run<'_>, arguments: &[Value]) -> Result<Vec<Value>> {
    select(run, arguments[0], |run, item| {
        run.call(arguments[1], &[item])?.flag()
    })
}

/// Removes the items for which `holds` is false, and returns true if it removed any.
fn retain(
    run: &mut Run<'_>,
    collection: Value,
    holds: impl Fn(&mut Run<'_>, Value) -> Result<bool>,
) -> Result<Value> {
    let size = run.size(collection)?;
    let kept = select(run, collection, holds)?;
    let has_changed = kept.len() < size;
    if let Value::Set(_) = collection {
        run.heap.table_mut(collection)?.clear();
        kept.into_iter()
            .try_for_each(|item| add(run, collection, item).map(drop))?;
    } else {
        rewrite(run, collection, |items| *items = kept)?;
    }
    Ok(Bool(has_changed))
}

/// Changes a list in place. `change` may reorder or remove items, but must not add any.
fn rewrite(run: &mut Run<'_>, list: Value, change: impl FnOnce(&mut Vec<Value>)) -> Result<Value> {
    let items = run.heap.list_mut(list, &[], 0)?;
    change(items);
    let size = items.len();
    run.heap.spend(size).map(|()| Null)
}

fn map(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let items = run.items(arguments[0])?.into_iter();
    let mapped = items
        .map(|item| run.call(arguments[1], &[item]))
        .collect::<Result<_>>()?;
    run.heap.new_list(mapped)
}

/// Implements `Stream.collect`. `Collectors.toList()` and `Collectors.toSet()` simply return an
/// empty list or set, which this function fills and returns.
fn collect(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    if !matches!(arguments[1], Value::List(_) | Value::Set(_)) {
        return Err(script_error(
            "[collect] takes [Collectors.toList()] or [Collectors.toSet()]",
        ));
    }
    select(run, arguments[0], |run, item| add(run, arguments[1], item)).map(|_| arguments[1])
}

fn sum(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let mut items = run.items(arguments[0])?.into_iter();
    let first = items.next().unwrap_or(Double(0.0));
    items.try_fold(first, |sum, item| run.heap.operate(Binary::Add, sum, item))
}

fn sorted(run: &mut Run<'_>, collection: Value, comparator: Value) -> Result<Value> {
    let list = copy(run, &[collection])?;
    sort(run, list, comparator)
}

fn sort(run: &mut Run<'_>, list: Value, comparator: Value) -> Result<Value> {
    let items = run.items(list)?;
    let sorted = merge_sort(run, &items, comparator)?;
    rewrite(run, list, |items| *items = sorted).map(|_| list)
}

/// Sorts with a script's comparator. The standard library's sort cannot stop at an error, and may
/// panic if the comparator is inconsistent.
fn merge_sort(run: &mut Run<'_>, items: &[Value], comparator: Value) -> Result<Vec<Value>> {
    if items.len() < 2 {
        return Ok(items.to_vec());
    }
    run.heap.spend(items.len())?;
    let (left, right) = items.split_at(items.len() / 2);
    let (left, right) = (
        merge_sort(run, left, comparator)?,
        merge_sort(run, right, comparator)?,
    );
    let mut merged = Vec::with_capacity(items.len());
    let mut right = right.into_iter().peekable();
    for own in left {
        while let Some(&other) = right.peek()
            && comes_after(run, own, other, comparator)?
        {
            merged.extend(right.next());
        }
        merged.push(own);
    }
    merged.extend(right);
    Ok(merged)
}

fn comes_after(run: &mut Run<'_>, own: Value, other: Value, comparator: Value) -> Result<bool> {
    match comparator {
        Null => Ok(run.heap.compare(own, other)?.is_gt()),
        _ => Ok(run.call(comparator, &[own, other])?.number()? > 0.0),
    }
}
