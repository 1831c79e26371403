//! Splits nested objects off a document, and finds them in its source again.

use std::borrow::Cow;
use std::mem;

use reckon_base::{Error, ErrorKind, Result};

use super::tree::{self, Entries, Node};
use super::{FieldValue, Walk, invalid};
use crate::mapping::{Field, Nesting, ObjectMapping, is_below};

type Values<'m, 'a> = Vec<(&'m Field, FieldValue<'a>)>;

#[derive(Debug, PartialEq)]
pub struct NestedDocument<'m, 'a> {
    pub path: &'m str,
    pub values: Values<'m, 'a>,
}

/// What a walk knows of the nested objects that it has met.
#[derive(Default)]
pub(super) struct Nest<'m, 'a> {
    /// Each comes after those that it holds.
    pub finished: Vec<NestedDocument<'m, 'a>>,
    /// The values of the documents around the one that is being read, the root first.
    enclosing: Vec<Values<'m, 'a>>,
    /// Whether the values being read stay out of the root.
    is_apart_from_root: bool,
}

impl<'m> Walk<'m, '_> {
    /// Runs `read` on one object. What it reads of a nested one makes a new document.
    #[inline]
    pub(super) fn inside(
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
        let was_apart = self.nest.is_apart_from_root;
        let reaches_root_by_parent = include_in_parent && !was_apart;
        self.nest.is_apart_from_root = !include_in_root && !reaches_root_by_parent;
        self.nest.enclosing.push(mem::take(&mut self.values));
        read(self)?;
        let parent = self.nest.enclosing.pop().unwrap_or_default();
        let values = mem::replace(&mut self.values, parent);
        self.nest.is_apart_from_root = was_apart;

        if include_in_parent {
            self.values.extend_from_slice(&values);
        }
        if include_in_root && !reaches_root_by_parent {
            let root = self.nest.enclosing.first_mut();
            root.unwrap_or(&mut self.values).extend_from_slice(&values);
        }
        let path = &object.name;
        self.nest.finished.push(NestedDocument { path, values });
        Ok(())
    }

    /// Runs `copy` on the document that the field `target` belongs to: that of `source`, or one
    /// that holds it.
    pub(super) fn in_document_of(
        &mut self,
        target: &str,
        source: &Field,
        copy: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut above = self.mapping.nested_above(target);
        if let Some(path) = above.find(|path| !is_below(&source.name, path)) {
            return Err(invalid(format!(
                "[{}] cannot be copied into the nested field [{path}]",
                source.name
            )));
        }
        let depth = self.mapping.nested_above(target).count();
        let finished = self.nest.finished.len();
        self.swap_with_enclosing(depth);
        copy(self)?;
        self.swap_with_enclosing(depth);
        // The way to an unmapped target passes objects that the source does not have.
        self.nest.finished.truncate(finished);
        Ok(())
    }

    fn swap_with_enclosing(&mut self, depth: usize) {
        if let Some(values) = self.nest.enclosing.get_mut(depth) {
            mem::swap(values, &mut self.values);
        }
    }
}

/// One step from a document to a nested object in it.
#[derive(Clone, Copy, Debug)]
pub struct Step<'p> {
    /// The path from the document of the step before.
    pub field: &'p str,
    /// How many objects of that document and path come first.
    pub offset: usize,
}

/// The source of the nested object that `steps` lead to, as the only value of the key `path`.
/// Patterns of full names then apply to it as they do to a whole document.
pub fn isolate(source: &[u8], steps: &[Step<'_>], path: &str) -> Result<Vec<u8>> {
    let mut entries = tree::parse(source)?;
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

/// Takes the object back out of what [`isolate`] gave, or of what a filter left of that.
pub fn unwrap_isolated(isolated: &[u8], path: &str) -> Result<Vec<u8>> {
    let entries = object_at(tree::parse(isolated)?, path, 0);
    let mut out = Vec::new();
    Node::Object(entries.unwrap_or_default()).write(&mut out)?;
    Ok(out)
}

fn object_at<'a>(entries: Entries<'a>, path: &str, offset: usize) -> Option<Entries<'a>> {
    let mut found = Vec::new();
    gather(Node::Object(entries), path, &mut found);
    found.into_iter().nth(offset)
}

/// Finds the objects at `path` in the order in which a walk meets them.
fn gather<'a>(node: Node<'a>, path: &str, found: &mut Vec<Entries<'a>>) {
    match node {
        Node::List(items) => items.into_iter().for_each(|item| gather(item, path, found)),
        Node::Object(entries) if path.is_empty() => found.push(entries),
        Node::Object(entries) => {
            for (key, node) in entries {
                if let Some(rest) = after(path, &key) {
                    gather(node, rest, found);
                } else if let Some(rest) = after(&key, path) {
                    found.push(vec![(Cow::Owned(rest.to_owned()), node)]);
                }
            }
        }
        _ => {}
    }
}

/// What is left of a dotted name after the whole parts of `start`.
fn after<'n>(name: &'n str, start: &str) -> Option<&'n str> {
    match name.strip_prefix(start)? {
        "" => Some(""),
        rest => rest.strip_prefix('.'),
    }
}
