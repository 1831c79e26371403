//! Which documents of a segment are nested, and in which others.
//!
//! A document and its nested objects are indexed as one block, each after those that it holds. So
//! a document's ancestor at some level is the next document of that level. The whole block bears
//! the root's id, so a delete takes all of it.

use std::collections::BTreeMap;

use reckon_columns::{
    Column,
    doc_set::{DocId, DocSet},
};
use reckon_common::{
    document::nested::Step,
    mapping::{FieldId, is_below},
    value::Scalar,
};

/// The column that holds the path of each nested document.
pub fn path_column() -> FieldId {
    FieldId::of("_nested_path")
}

/// The documents of one nested path, or the roots. Deleted ones are included.
pub struct Level {
    /// Empty for the roots.
    pub path: String,
    pub docs: DocSet,
}

impl Level {
    /// The documents of the deeper level `below` that `doc`, of this level, holds.
    pub fn children<'a>(
        &self,
        doc: DocId,
        below: &'a Self,
    ) -> impl DoubleEndedIterator<Item = DocId> + use<'a> {
        let start = self.docs.previous_before(doc).map_or(0, |other| other + 1);
        (start..doc).filter(|child| below.docs.contains(*child))
    }

    /// The documents of this level that hold some of `docs`.
    pub fn holders_of(&self, docs: &DocSet) -> DocSet {
        let mut holders = DocSet::empty(docs.max_doc());
        let mut from = 0;
        while let Some(doc) = docs.next_from(from) {
            let holder = self.holder_of(doc);
            holders.insert(holder);
            from = holder + 1;
        }
        holders
    }

    /// The document of this level that holds `doc`, or is `doc`.
    pub fn holder_of(&self, doc: DocId) -> DocId {
        self.docs.next_from(doc).unwrap_or(doc)
    }
}

pub struct Blocks {
    roots: Level,
    /// In order of path, so a level comes before those below it.
    nested: Vec<Level>,
}

impl Blocks {
    pub(super) fn read(paths: &Column) -> Self {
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

    /// `None` if no document here has the path. The empty path stands for the roots.
    pub fn level(&self, path: &str) -> Option<&Level> {
        self.levels().find(|level| level.path == path)
    }

    pub fn level_of(&self, doc: DocId) -> &Level {
        let found = self.levels().find(|level| level.docs.contains(doc));
        found.unwrap_or(&self.roots)
    }

    /// The level of `doc` and that of `path`, if the second lies below the first.
    pub fn descent(&self, doc: DocId, path: &str) -> Option<(&Level, &Level)> {
        let own = self.level_of(doc);
        let below = self.level(path).filter(|_| is_below(path, &own.path))?;
        Some((own, below))
    }

    /// The documents at `path` that `parents`, which are all of one level, hold.
    pub fn children_of(&self, parents: &DocSet, path: &str) -> DocSet {
        let mut children = DocSet::empty(parents.max_doc());
        if let Some((own, below)) = parents.next_from(0).and_then(|doc| self.descent(doc, path)) {
            let held = parents
                .iter()
                .flat_map(|parent| own.children(parent, below));
            held.for_each(|child| children.insert(child));
        }
        children
    }

    /// Some roots, and all that they hold.
    pub fn whole(&self, roots: &DocSet) -> DocSet {
        let mut docs = roots.clone();
        for level in &self.nested {
            docs.union(&self.children_of(roots, &level.path));
        }
        docs
    }

    /// The way from its root to a document. Empty for a root.
    pub fn steps_to(&self, doc: DocId) -> Vec<Step<'_>> {
        let path = &self.level_of(doc).path;
        let is_on_way = |level: &&Level| level.path == *path || is_below(path, &level.path);
        let mut steps = Vec::new();
        let mut above = &self.roots;
        for level in self.nested.iter().filter(is_on_way) {
            let own = level.holder_of(doc);
            let siblings = above.children(above.holder_of(doc), level);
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
