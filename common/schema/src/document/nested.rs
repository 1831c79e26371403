//! Splits the nested objects of a document into separate documents, and finds a nested object in a
//! stored source.

use std::borrow::Cow;
use std::mem;

use reckon_base::{Error, ErrorKind, Result};

use super::{DocumentParser, FieldValue};
use crate::mapping::{Field, Nesting, ObjectMapping, is_below};
use crate::source::{self, Entries, Node, invalid_document};

type Values<'m, 'a> = Vec<(&'m Field, FieldValue<'a>)>;

/// The values of one nested object, which is indexed as a separate document.
#[derive(Debug, PartialEq)]
pub struct NestedDocument<'m, 'a> {
    pub path: &'m str,
    pub values: Values<'m, 'a>,
}

/// The document parser's state for nested objects.
#[derive(Default)]
pub(super) struct NestedState<'m, 'a> {
    /// The completed nested documents. Each comes after the documents nested inside it.
    pub finished: Vec<NestedDocument<'m, 'a>>,
    /// The values of the documents that enclose the current document, starting with the root.
    enclosing: Vec<Values<'m, 'a>>,
    /// True if the values of the current document are not copied to the root document.
    is_hidden_from_root: bool,
}

impl<'m> DocumentParser<'m, '_> {
    /// Calls `read` to parse one object. If the object is nested, its values become a new document.
    #[inline]
    pub(super) fn enter_object(
        &mut self,
        object: &'m ObjectMapping,
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some(Nesting {
            include_in_parent,
            include_in_root,
        }) = object.nesting
        else {
            return read(self);
        };
        let was_hidden = self.nested.is_hidden_from_root;
        let reaches_root_by_parent = include_in_parent && !was_hidden;
        self.nested.is_hidden_from_root = !include_in_root && !reaches_root_by_parent;
        self.nested.enclosing.push(mem::take(&mut self.values));
        read(self)?;
        let parent = self.nested.enclosing.pop().unwrap_or_default();
        let values = mem::replace(&mut self.values, parent);
        self.nested.is_hidden_from_root = was_hidden;

        if include_in_parent {
            self.values.extend_from_slice(&values);
        }
        if include_in_root && !reaches_root_by_parent {
            let root = self.nested.enclosing.first_mut();
            root.unwrap_or(&mut self.values).extend_from_slice(&values);
        }
        let path = &object.name;
        self.nested.finished.push(NestedDocument { path, values });
        Ok(())
    }

    /// Runs `copy` for a `copy_to` from the field `source` to the field `target`. While it runs,
    /// values go to the root or nested document that contains `target`. It is an error unless that
    /// document is the one that contains `source`, or one that encloses it.
    pub(super) fn in_document_of(
        &mut self,
        target: &str,
        source: &Field,
        copy: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut above = self.mapping.nested_above(target);
        if let Some(path) = above.find(|path| !is_below(&source.name, path)) {
            return Err(invalid_document(format!(
                "[{}] cannot be copied into the nested field [{path}]",
                source.name
            )));
        }
        let depth = self.mapping.nested_above(target).count();
        let finished = self.nested.finished.len();
        self.swap_with_enclosing(depth);
        copy(self)?;
        self.swap_with_enclosing(depth);
        // If the target is unmapped, walking to it enters nested objects that are not in the
        // document's JSON. Discard the nested documents that the walk created.
        self.nested.finished.truncate(finished);
        Ok(())
    }

    fn swap_with_enclosing(&mut self, depth: usize) {
        if let Some(values) = self.nested.enclosing.get_mut(depth) {
            mem::swap(values, &mut self.values);
        }
    }
}

/// One step on the path from a root document to a nested object.
#[derive(Clone, Copy, Debug)]
pub struct Step<'p> {
    /// The path of the nested field, relative to the document of the previous step.
    pub field: &'p str,
    /// The position of the object among that document's objects at this path.
    pub offset: usize,
}

/// Returns the nested object that `steps` lead to, wrapped as `{path: object}`. Patterns of full
/// field names then apply to the result as they do to a whole document.
pub fn isolate(source: &[u8], steps: &[Step<'_>], path: &str) -> Result<Vec<u8>> {
    let mut entries = source::parse(source)?;
    for step in steps {
        entries = object_at(entries, step.field, step.offset).ok_or_else(|| {
            let reason = format!("a stored document lacks its nested object [{path}]");
            Error::new(ErrorKind::Corrupt, reason)
        })?;
    }
    let mut out = Vec::new();
    Node::Object(vec![(path.into(), Node::Object(entries))]).write(&mut out)?;
    Ok(out)
}

/// Removes the `{path: ...}` wrapper that [`isolate`] added. Returns `{}` if source filtering has
/// removed the object in the meantime.
pub fn unwrap_isolated(isolated: &[u8], path: &str) -> Result<Vec<u8>> {
    let entries = object_at(source::parse(isolated)?, path, 0);
    let mut out = Vec::new();
    Node::Object(entries.unwrap_or_default()).write(&mut out)?;
    Ok(out)
}

fn object_at<'a>(entries: Entries<'a>, path: &str, offset: usize) -> Option<Entries<'a>> {
    let mut found = Vec::new();
    collect_objects(Node::Object(entries), path, &mut found);
    found.into_iter().nth(offset)
}

/// Collects the objects at `path`, in the order in which the document parser visits them.
fn collect_objects<'a>(node: Node<'a>, path: &str, found: &mut Vec<Entries<'a>>) {
    match node {
        Node::List(items) => items
            .into_iter()
            .for_each(|item| collect_objects(item, path, found)),
        Node::Object(entries) if path.is_empty() => found.push(entries),
        Node::Object(entries) => {
            for (key, node) in entries {
                if let Some(rest) = strip_path_prefix(path, &key) {
                    collect_objects(node, rest, found);
                } else if let Some(rest) = strip_path_prefix(&key, path) {
                    found.push(vec![(Cow::Owned(rest.to_owned()), node)]);
                }
            }
        }
        _ => {}
    }
}

/// Returns the rest of a dotted name after the prefix `start`, which must end at a dot or at the
/// end of the name.
fn strip_path_prefix<'n>(name: &'n str, start: &str) -> Option<&'n str> {
    match name.strip_prefix(start)? {
        "" => Some(""),
        rest => rest.strip_prefix('.'),
    }
}
