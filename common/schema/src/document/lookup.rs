//! Reads one field out of a source, for a runtime field that has no script.

use reckon_base::Result;
use reckon_values::value::Scalar;

use super::tree::{self, Node};
use super::{FieldValue, compound, leaf};
use crate::mapping::Field;

/// Adds the field's values to `out`. Those that do not fit its type are passed over.
pub fn read_field(field: &Field, source: &[u8], out: &mut Vec<Scalar>) -> Result<()> {
    descend(field, &field.name, &Node::Object(tree::parse(source)?), out);
    Ok(())
}

/// `path` is what is left of the name.
fn descend(field: &Field, path: &str, node: &Node<'_>, out: &mut Vec<Scalar>) {
    match node {
        Node::List(items) if !path.is_empty() || !compound::is_one_value(field, items) => {
            items
                .iter()
                .for_each(|item| descend(field, path, item, out));
        }
        _ if path.is_empty() => {
            out.extend(
                leaf::read(field, node)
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
