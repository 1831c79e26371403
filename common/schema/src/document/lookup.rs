//! Reads one field from the source of a document, for a runtime field without a script.

use reckon_base::Result;
use reckon_values::value::Scalar;

use super::FieldValue;
use crate::mapping::Field;
use crate::source::{self, Node};

/// Appends the field's values to `out`. Values that are invalid for its type are skipped.
pub fn read_field(field: &Field, source: &[u8], out: &mut Vec<Scalar>) -> Result<()> {
    descend(
        field,
        &field.name,
        &Node::Object(source::parse(source)?),
        out,
    );
    Ok(())
}

/// Collects the values below `node`. `path` is the rest of the field's name, relative to `node`.
fn descend(field: &Field, path: &str, node: &Node<'_>, out: &mut Vec<Scalar>) {
    match node {
        Node::List(items) if !path.is_empty() || !field.is_one_value(items) => {
            items
                .iter()
                .for_each(|item| descend(field, path, item, out));
        }
        _ if path.is_empty() => {
            out.extend(
                field
                    .encode(node)
                    .ok()
                    .flatten()
                    .map(FieldValue::into_scalar),
            );
        }
        Node::Object(entries) => {
            for (key, inner) in entries {
                let rest = path.strip_prefix(&**key);
                if let Some(rest) =
                    rest.and_then(|rest| rest.strip_prefix('.').or(rest.is_empty().then_some("")))
                {
                    descend(field, rest, inner, out);
                }
            }
        }
        _ => {}
    }
}
