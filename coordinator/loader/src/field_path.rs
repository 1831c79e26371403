//! Dotted paths such as `shop.town`, which name the fields inside objects.

use serde_json::{Map, Value};

/// True if `path` is `object` itself, or a field at any depth inside it.
pub fn is_at_or_inside(path: &str, object: &str) -> bool {
    path == object || is_inside(path, object)
}

pub fn is_inside(path: &str, object: &str) -> bool {
    path.strip_prefix(object)
        .is_some_and(|rest| rest.starts_with('.'))
}

/// Calls `visit` for each string, number and boolean in `object`, with the value's dotted path.
pub fn for_each_leaf(object: &Map<String, Value>, visit: &mut impl FnMut(&str, &Value)) {
    for (name, value) in object {
        visit_leaves(name, value, visit);
    }
}

fn visit_leaves(path: &str, value: &Value, visit: &mut impl FnMut(&str, &Value)) {
    match value {
        Value::Null => {}
        Value::Array(items) => items
            .iter()
            .for_each(|item| visit_leaves(path, item, visit)),
        Value::Object(members) => {
            for (name, member) in members {
                visit_leaves(&format!("{path}.{name}"), member, visit);
            }
        }
        leaf => visit(path, leaf),
    }
}
