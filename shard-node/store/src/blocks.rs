//! The nested documents of a segment, and the parent document of each.
//!
//! A root document and its nested objects are indexed as one block of consecutive documents, in
//! which children come before their parent. A document's ancestor at some level is therefore the
//! next document of that level. Every document of a block has the root's id, so deleting the id
//! deletes the whole block.

use std::collections::BTreeMap;

use reckon_columns::{
    Column,
    doc_set::{DocId, DocSet},
};
use reckon_schema::document::nested::Step;
use reckon_schema::mapping::is_below;
use reckon_values::value::Scalar;

/// All documents of one nested path, or all root documents. Deleted documents are included.
pub struct Level {
    /// The nested path. It is empty for the root documents.
    pub path: String,
    pub docs: DocSet,
}

impl Level {
    /// Returns the descendants of `doc` in the deeper level `below`. `doc` must belong to this
    /// level.
    #[inline]
    pub fn children<'a>(
        &self,
        doc: DocId,
        below: &'a Self,
    ) -> impl DoubleEndedIterator<Item = DocId> + use<'a> {
        let start = self.docs.previous_before(doc).map_or(0, |other| other + 1);
        (start..doc).filter(|child| below.docs.contains(*child))
    }

    /// Returns the documents of this level that are an ancestor of at least one of `docs`.
    pub fn parents_of(&self, docs: &DocSet) -> DocSet {
        let mut parents = DocSet::empty(docs.max_doc());
        let mut from = 0;
        while let Some(doc) = docs.next_from(from) {
            let parent = self.parent_of(doc);
            parents.insert(parent);
            from = parent + 1;
        }
        parents
    }

    /// Returns the ancestor of `doc` in this level, or `doc` itself if it belongs to this level.
    #[inline]
    pub fn parent_of(&self, doc: DocId) -> DocId {
        self.docs.next_from(doc).unwrap_or(doc)
    }
}

/// The levels of nesting in one segment.
pub struct Blocks {
    roots: Level,
    /// The nested levels, sorted by path, so that each level comes before the levels inside it.
    nested: Vec<Level>,
}

impl Blocks {
    pub(crate) fn read(paths: &Column) -> Self {
        let max_doc = paths.max_doc();
        let mut roots = DocSet::full(max_doc);
        let mut by_ordinal = BTreeMap::new();
        for doc in 0..max_doc {
            for row in paths.rows(doc) {
                let level = by_ordinal.entry(paths.code(row)).or_insert_with(|| Level {
                    path: match paths.scalar(row) {
                        Scalar::Bytes(path) => String::from_utf8_lossy(&path).into_owned(),
                        _ => String::new(),
                    },
                    docs: DocSet::empty(max_doc),
                });
                level.docs.insert(doc);
                roots.remove(doc);
            }
        }
        Self {
            roots: Level {
                path: String::new(),
                docs: roots,
            },
            nested: by_ordinal.into_values().collect(),
        }
    }

    pub fn roots(&self) -> &Level {
        &self.roots
    }

    /// Returns the level with this path, or `None` if no document of the segment has the path. The
    /// empty path returns the root documents.
    pub fn level(&self, path: &str) -> Option<&Level> {
        self.levels().find(|level| level.path == path)
    }

    pub fn level_of(&self, doc: DocId) -> &Level {
        let found = self.levels().find(|level| level.docs.contains(doc));
        found.unwrap_or(&self.roots)
    }

    /// Returns the level of `doc` and the level of `path`. Returns `None` unless `path` is nested
    /// inside the level of `doc`.
    pub fn descent(&self, doc: DocId, path: &str) -> Option<(&Level, &Level)> {
        let own = self.level_of(doc);
        let below = self.level(path).filter(|_| is_below(path, &own.path))?;
        Some((own, below))
    }

    /// Returns the descendants of `parents` at `path`. All of `parents` must belong to one level.
    pub fn children_of(&self, parents: &DocSet, path: &str) -> DocSet {
        let mut children = DocSet::empty(parents.max_doc());
        if let Some((own, below)) = parents.next_from(0).and_then(|doc| self.descent(doc, path)) {
            let descendants = parents
                .iter()
                .flat_map(|parent| own.children(parent, below));
            descendants.for_each(|child| children.insert(child));
        }
        children
    }

    /// Returns `roots` together with all their nested documents.
    pub fn with_descendants(&self, roots: &DocSet) -> DocSet {
        let mut docs = roots.clone();
        for level in &self.nested {
            docs.union(&self.children_of(roots, &level.path));
        }
        docs
    }

    /// Returns the field and the array index of each step from the root document down to `doc`. The
    /// list is empty if `doc` is a root.
    pub fn steps_to(&self, doc: DocId) -> Vec<Step<'_>> {
        let path = &self.level_of(doc).path;
        let is_on_way = |level: &&Level| level.path == *path || is_below(path, &level.path);
        let mut steps = Vec::new();
        let mut above = &self.roots;
        for level in self.nested.iter().filter(is_on_way) {
            let own = level.parent_of(doc);
            let siblings = above.children(above.parent_of(doc), level);
            let field = &level.path[above.path.len()..];
            steps.push(Step {
                field: field.strip_prefix('.').unwrap_or(field),
                offset: siblings.take_while(|sibling| *sibling < own).count(),
            });
            above = level;
        }
        steps
    }

    fn levels(&self) -> impl Iterator<Item = &Level> {
        std::iter::once(&self.roots).chain(&self.nested)
    }
}
