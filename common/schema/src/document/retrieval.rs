//! Reads the values of chosen fields out of a document's source, through the mapping.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use reckon_base::{Result, wildcard};
use reckon_values::FieldType;
use reckon_values::value::Scalar;
use serde_json::Value;

use super::compound;
use super::shown::{Ignored, PointStyle, Style};
use super::tree::{self, Node};
use crate::field_pattern::FieldPattern;
use crate::mapping::{Field, Mapping, Metadata, Variant};

/// Lists of values by the name of their field.
pub type FieldValues = BTreeMap<String, Vec<Value>>;

#[derive(Default)]
pub struct Retrieved {
    pub values: FieldValues,
    /// As they were written: the values that their fields have left out.
    pub ignored: FieldValues,
}

/// The fields that some patterns name in one mapping.
pub struct Retrieval<'m> {
    mapping: &'m Mapping,
    wanted: Vec<Wanted>,
    /// Positions in `wanted`, by the path in the source that feeds them.
    by_path: HashMap<String, Vec<usize>>,
    /// The patterns that also take values which no field maps.
    unmapped: Vec<String>,
}

struct Wanted {
    /// That of the field, or of an alias.
    name: String,
    field: Field,
    style: Style,
}

/// The document, or one nested object in it.
struct Scope {
    /// Empty, or the nested object's path and a dot.
    prefix: String,
    found: Retrieved,
}

impl<'m> Retrieval<'m> {
    /// For `fields`. Where several patterns name a field, the last one gives its format.
    pub fn of_patterns(mapping: &'m Mapping, patterns: &[FieldPattern]) -> Result<Self> {
        let mut wanted = BTreeMap::new();
        for each in patterns {
            for (name, field) in mapping.fields_named(&each.pattern) {
                let style = Style::new(&field, each.format.as_deref())?;
                wanted.insert(name.clone(), Wanted { name, field, style });
            }
        }
        let unmapped = patterns.iter().filter(|each| each.include_unmapped);
        Ok(Self {
            unmapped: unmapped.map(|each| each.pattern.clone()).collect(),
            ..Self::new(mapping, wanted.into_values().collect())
        })
    }

    /// For `stored_fields`.
    pub fn of_stored(mapping: &'m Mapping, patterns: &[String]) -> Result<Self> {
        let mut wanted = Vec::new();
        for (name, field) in mapping.named_fields().take_while(|_| !patterns.is_empty()) {
            if field.indexing.store && patterns.iter().any(|each| wildcard::matches(each, name)) {
                let style = match field.field_type {
                    FieldType::GeoPoint => Style::Point(PointStyle::LatLon),
                    _ => Style::new(field, None)?,
                };
                let (name, field) = (name.to_owned(), field.clone());
                wanted.push(Wanted { name, field, style });
            }
        }
        Ok(Self::new(mapping, wanted))
    }

    fn new(mapping: &'m Mapping, wanted: Vec<Wanted>) -> Self {
        let mut by_path = HashMap::<String, Vec<usize>>::new();
        for (position, each) in wanted.iter().enumerate() {
            if each.field.runtime().is_some() {
                continue;
            }
            let mut path = each.field.name.as_str();
            while let Some(parent) = mapping.parent_of(path) {
                path = &parent.name;
            }
            by_path.entry(path.to_owned()).or_default().push(position);
        }
        let own = by_path.clone();
        for field in mapping.fields().take_while(|_| !own.is_empty()) {
            for copies in field
                .indexing
                .copy_to
                .iter()
                .filter_map(|target| own.get(target))
            {
                by_path
                    .entry(field.name.clone())
                    .or_default()
                    .extend(copies);
            }
        }
        Self {
            mapping,
            wanted,
            by_path,
            unmapped: Vec::new(),
        }
    }

    /// The wanted fields whose values are not in the source, each under the name that was asked for.
    pub fn metadata(&self) -> impl Iterator<Item = (&str, Metadata)> {
        let wanted = self.wanted.iter();
        wanted.filter_map(|each| Some((each.name.as_str(), Metadata::named(&each.field.name)?)))
    }

    /// The wanted runtime fields, whose values `compute` gives by name.
    pub fn runtime(&self, compute: impl Fn(&str) -> Result<Vec<Scalar>>) -> Result<FieldValues> {
        let wanted = self
            .wanted
            .iter()
            .filter(|each| each.field.runtime().is_some());
        let shown = wanted.map(|each| {
            let values = compute(&each.name)?.into_iter();
            Ok((
                each.name.clone(),
                values.map(|value| each.style.show_stored(&value)).collect(),
            ))
        });
        shown.collect()
    }

    /// Whether it finds nothing in any document.
    pub fn is_empty(&self) -> bool {
        self.wanted.is_empty() && self.unmapped.is_empty()
    }

    /// The stored fields of a document, without those of its nested objects.
    pub fn read_stored(&self, source: &[u8]) -> Result<FieldValues> {
        let mut values = self.read(source)?.values;
        values.retain(|name, _| !self.mapping.is_nested(name));
        Ok(values)
    }

    pub fn read(&self, source: &[u8]) -> Result<Retrieved> {
        let mut scope = Scope {
            prefix: String::new(),
            found: Retrieved::default(),
        };
        if self.is_empty() {
            return Ok(scope.found);
        }
        for (key, node) in &tree::parse(source)? {
            self.visit(key, node, &mut scope);
        }
        for each in &self.wanted {
            if let Variant::Constant { value: Some(value) } = &each.field.variant {
                let values = vec![value.as_str().into()];
                scope.found.values.insert(each.name.clone(), values);
            }
        }
        Ok(scope.found)
    }

    fn visit(&self, path: &str, node: &Node<'_>, scope: &mut Scope) {
        let mut above = self.mapping.nested_above(path);
        if let Some(nested) = above.find(|nested| nested.len() > scope.prefix.len()) {
            return scope.add_object(nested, |inner| self.visit(path, node, inner));
        }
        if self.mapping.is_nested(path) {
            return self.nested(path, node, scope);
        }
        for position in self.by_path.get(path).into_iter().flatten() {
            self.wanted[*position].take(node, scope);
        }
        // Below a flattened field there are keys, and in a flat object there may be further fields.
        let has_more = |field: &Field| node.holds_objects() && !field.field_type.is_compound();
        if self.mapping.indexed_field(path).is_none_or(has_more) {
            self.descend(path, node, scope);
        }
    }

    fn nested(&self, path: &str, node: &Node<'_>, scope: &mut Scope) {
        match node {
            Node::List(items) => items.iter().for_each(|item| self.nested(path, item, scope)),
            object => scope.add_object(path, |inner| self.descend(path, object, inner)),
        }
    }

    fn descend(&self, path: &str, node: &Node<'_>, scope: &mut Scope) {
        match node {
            Node::Null => {}
            Node::Object(entries) => {
                for (key, node) in entries {
                    self.visit(&format!("{path}.{key}"), node, scope);
                }
            }
            // As in Elasticsearch, the values of inner lists come first.
            Node::List(items) => {
                let is_plain = |item: &&Node<'_>| item.spelling().is_some();
                let inner = items.iter().filter(|item| !is_plain(item));
                for item in inner.chain(items.iter().filter(is_plain)) {
                    self.descend(path, item, scope);
                }
            }
            plain if self.takes_unmapped(path) => scope.add(path, plain.to_value()),
            _ => {}
        }
    }

    fn takes_unmapped(&self, path: &str) -> bool {
        self.unmapped
            .iter()
            .any(|pattern| wildcard::matches(pattern, path))
            && self.mapping.type_of(path).is_none()
    }
}

impl Wanted {
    fn take(&self, node: &Node<'_>, scope: &mut Scope) {
        if let Node::List(items) = node
            && !compound::is_one_value(&self.field, items)
        {
            return items.iter().for_each(|item| self.take(item, scope));
        }
        match self.style.show(&self.field, node) {
            Ok(Some(value)) => scope.add(&self.name, value),
            Ok(None) => {}
            // The object under a key of a flattened field is no value of that key.
            Err(Ignored) if node.holds_objects() && !self.field.field_type.is_compound() => {}
            Err(Ignored) => {
                let ignored = scope.found.ignored.entry(self.name.clone()).or_default();
                ignored.push(node.to_value());
            }
        }
    }
}

impl Scope {
    fn add(&mut self, name: &str, value: Value) {
        if let Some(name) = name.strip_prefix(&self.prefix) {
            self.found
                .values
                .entry(name.to_owned())
                .or_default()
                .push(value);
        }
    }

    /// Adds what `fill` finds in one nested object, unless that is nothing.
    fn add_object(&mut self, path: &str, fill: impl FnOnce(&mut Self)) {
        let mut inner = Self {
            prefix: format!("{path}."),
            found: Retrieved::default(),
        };
        fill(&mut inner);
        if !inner.found.values.is_empty() {
            self.add(path, inner.found.values.into_iter().collect());
        }
    }
}
