//! The mapping of nested objects. Each nested object is indexed as a separate document next to its
//! parent document.

use reckon_base::Result;
use reckon_base::json::Object;
use serde_json::{Map, Value};

use super::Mapping;

/// The options of an object of type `nested`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Nesting {
    pub include_in_parent: bool,
    pub include_in_root: bool,
}

impl Nesting {
    pub(super) fn parse(options: &mut Object<'_>) -> Result<Self> {
        Ok(Self {
            include_in_parent: options.get_or("include_in_parent", false)?,
            include_in_root: options.get_or("include_in_root", false)?,
        })
    }

    pub(super) fn write_json(self, json: &mut Map<String, Value>) {
        json.insert("type".into(), "nested".into());
        if self.include_in_parent {
            json.insert("include_in_parent".into(), true.into());
        }
        if self.include_in_root {
            json.insert("include_in_root".into(), true.into());
        }
    }
}

impl Mapping {
    pub fn is_nested(&self, path: &str) -> bool {
        self.nested_paths.contains_key(path)
    }

    /// If a field's values are indexed only in nested documents, returns the path of the innermost
    /// nested object that contains the field. Returns `None` if the root document has the values,
    /// because the field is not nested or because `include_in_root` or `include_in_parent` copies
    /// them there.
    pub fn hiding_from_root<'n>(&self, field: &'n str) -> Option<&'n str> {
        self.nested_above(field).fold(None, |outer, path| {
            let nesting = self.nested_paths[path];
            let is_included =
                nesting.include_in_root || (nesting.include_in_parent && outer.is_none());
            (!is_included).then_some(path)
        })
    }

    /// Returns the paths of the nested objects that contain a field or an object, outermost first.
    pub fn nested_above<'n>(&self, name: &'n str) -> impl Iterator<Item = &'n str> {
        let objects = name.match_indices('.').map(|(dot, _)| &name[..dot]);
        objects.filter(|path| self.is_nested(path))
    }
}

/// True if `name` is inside the object `path`, at any depth. The empty path is the whole document.
pub fn is_below(name: &str, path: &str) -> bool {
    let rest = name.strip_prefix(path);
    rest.is_some_and(|rest| rest.starts_with('.') || (path.is_empty() && !rest.is_empty()))
}
