//! Resolves names that refer to another field: aliases, keys of flattened fields, and `copy_to`
//! targets.

use std::sync::Arc;

use reckon_base::{Result, wildcard};

use super::{Field, FieldType, Mapping, Metadata, Variant, invalid};

impl Mapping {
    /// Returns every name that a search can use, with its field: first the mapped fields, then the
    /// aliases, then the runtime fields.
    pub fn named_fields(&self) -> impl Iterator<Item = (&str, &Field)> {
        let indexed = self.fields.iter().chain(&self.aliases);
        let visible = indexed.filter(|(name, _)| self.runtime.get(name).is_none());
        let all = visible.chain(self.runtime.iter());
        all.map(|(name, field)| (name.as_str(), field.as_ref()))
    }

    /// If `name` is a key inside a flattened field, returns a keyword field for that key. For
    /// example, `labels.team` names the key `team` of the flattened field `labels`.
    pub fn flattened_key(&self, name: &str) -> Option<Field> {
        name.match_indices('.')
            .take(super::MAX_NAME_PARTS)
            .find_map(|(dot, _)| {
                let root = self
                    .field(&name[..dot])
                    .filter(|root| root.is_flattened())?;
                Some(root.field_for_key(&name[dot + 1..]))
            })
    }

    /// Returns the fields that match a pattern. Wildcards do not match metadata fields or the keys
    /// of flattened fields.
    pub fn fields_named(&self, pattern: &str) -> Vec<(String, Field)> {
        if !pattern.contains('*') {
            let field = self
                .field(pattern)
                .cloned()
                .or_else(|| self.flattened_key(pattern));
            return Vec::from_iter(field.map(|field| (pattern.to_owned(), field)));
        }
        let matching = self
            .named_fields()
            .filter(|(name, _)| wildcard::matches(pattern, name));
        matching
            .map(|(name, field)| (name.to_owned(), field.clone()))
            .collect()
    }

    /// Returns the type of the field that `name` refers to, which may be a key of a flattened
    /// field.
    pub fn type_of(&self, name: &str) -> Option<FieldType> {
        let mapped = self.field(name).map(|field| field.field_type.clone());
        mapped.or_else(|| Some(self.flattened_key(name)?.field_type))
    }

    /// Moves the aliases out of the list of fields, lists the constant fields, and checks the
    /// targets of aliases and of `copy_to`.
    pub(super) fn resolve_names(&mut self) -> Result<()> {
        let is_alias =
            |_: &String, field: &mut Arc<Field>| matches!(field.variant, Variant::Alias { .. });
        let aliases: Vec<_> = self.fields.extract_if(.., is_alias).collect();
        self.aliases.clear();
        for (name, alias) in aliases {
            if let Variant::Alias { path } = &alias.variant {
                let target = self.alias_target(&name, path)?;
                self.aliases.insert(name, target);
            }
        }
        let constants = self.fields.values();
        let constants = constants.filter(|field| matches!(field.variant, Variant::Constant { .. }));
        self.constants = constants.cloned().collect();
        self.fields().try_for_each(|field| self.check_copies(field))
    }

    fn alias_target(&self, name: &str, path: &str) -> Result<Arc<Field>> {
        let target = self.fields.get(path);
        let target = target.or_else(|| Some(Metadata::named(path)?.field()));
        target.cloned().ok_or_else(|| {
            invalid(format!(
                "the [path] of the alias [{name}] must name a mapped field that is neither an object nor an alias, but is [{path}]"
            ))
        })
    }

    fn check_copies(&self, field: &Field) -> Result<()> {
        for target in &field.indexing.copy_to {
            let problem = if self.aliases.contains_key(target) {
                "an alias"
            } else if Metadata::named(target).is_some() {
                "a metadata field"
            } else if self.parent_of(target).is_some() {
                "a multi-field"
            } else if self.field(target).is_none() && self.fields_under(target).next().is_some() {
                "an object"
            } else {
                continue;
            };
            return Err(invalid(format!(
                "the field [{}] cannot [copy_to] [{target}], which is {problem}",
                field.name
            )));
        }
        Ok(())
    }

    /// If `name` is a multi-field, returns the field that it belongs to.
    pub fn parent_of(&self, name: &str) -> Option<&Field> {
        let parent = self.fields.get(name.rsplit_once('.')?.0)?;
        let is_child = parent.multi_fields.iter().any(|child| child.name == name);
        is_child.then_some(parent)
    }
}
