//! Implements the `fields` and `stored_fields` options of a search, which read values from a
//! document's source and format them according to the mapping.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use reckon_base::{Error, Result, wildcard};
use reckon_values::format::FetchFormat;
use reckon_values::value::Scalar;
use serde_json::Value;

use crate::field_pattern::FieldPattern;
use crate::mapping::{Field, Mapping, Metadata, Variant};
use crate::source::{self, Node};

/// Lists of values by field name.
pub type FieldValues = BTreeMap<String, Vec<Value>>;

#[derive(Default)]
pub struct Retrieved {
    pub values: FieldValues,
    /// The original form of the values that were not indexed, because of `ignore_malformed` or
    /// `ignore_above`.
    pub ignored: FieldValues,
}

/// Reads the values of the requested fields from the sources of documents that share one mapping.
pub struct Retrieval<'m> {
    mapping: &'m Mapping,
    requested: Vec<RequestedField>,
    /// For each path in the source, the positions in `requested` of the fields that get values from
    /// that path. The path `title` feeds the field `title`, its multi-fields and its `copy_to`
    /// targets.
    by_path: HashMap<String, Vec<usize>>,
    /// The patterns with `include_unmapped`, which also match values that have no mapping.
    unmapped: Vec<String>,
}

struct RequestedField {
    /// The name in the request, which may be an alias of the field.
    name: String,
    field: Field,
    format: FetchFormat,
}

/// The values found in the root document or in one nested object.
struct Scope {
    /// The nested object's path followed by a dot. It is empty for the root document.
    prefix: String,
    found: Retrieved,
}

impl<'m> Retrieval<'m> {
    /// Prepares the `fields` option. If several patterns match a field, the last one decides its
    /// format.
    pub fn of_patterns(mapping: &'m Mapping, patterns: &[FieldPattern]) -> Result<Self> {
        let mut requested = BTreeMap::new();
        for each in patterns {
            for (name, field) in mapping.fields_named(&each.pattern) {
                let format = fetch_format(&field, each.format.as_deref())?;
                requested.insert(
                    name.clone(),
                    RequestedField {
                        name,
                        field,
                        format,
                    },
                );
            }
        }
        let unmapped = patterns.iter().filter(|each| each.include_unmapped);
        Ok(Self {
            unmapped: unmapped.map(|each| each.pattern.clone()).collect(),
            ..Self::new(mapping, requested.into_values().collect())
        })
    }

    /// Prepares the `stored_fields` option.
    pub fn of_stored(mapping: &'m Mapping, patterns: &[String]) -> Result<Self> {
        let mut requested = Vec::new();
        for (name, field) in mapping.named_fields().take_while(|_| !patterns.is_empty()) {
            if field.indexing.store && patterns.iter().any(|each| wildcard::matches(each, name)) {
                let format = FetchFormat::for_stored_fields(&field.field_type)?;
                let (name, field) = (name.to_owned(), field.clone());
                requested.push(RequestedField {
                    name,
                    field,
                    format,
                });
            }
        }
        Ok(Self::new(mapping, requested))
    }

    fn new(mapping: &'m Mapping, requested: Vec<RequestedField>) -> Self {
        let mut by_path = HashMap::<String, Vec<usize>>::new();
        for (position, each) in requested.iter().enumerate() {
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
            requested,
            by_path,
            unmapped: Vec::new(),
        }
    }

    /// Returns the requested metadata fields, each with the name that the request used. Their
    /// values are not in the source.
    pub fn metadata(&self) -> impl Iterator<Item = (&str, Metadata)> {
        let requested = self.requested.iter();
        requested.filter_map(|each| Some((each.name.as_str(), Metadata::named(&each.field.name)?)))
    }

    /// Returns the formatted values of the requested runtime fields. `compute` returns the values
    /// of the field with the given name.
    pub fn runtime(&self, compute: impl Fn(&str) -> Result<Vec<Scalar>>) -> Result<FieldValues> {
        let requested = self
            .requested
            .iter()
            .filter(|each| each.field.runtime().is_some());
        let formatted = requested.map(|each| {
            let values = compute(&each.name)?.into_iter();
            Ok((
                each.name.clone(),
                values
                    .map(|value| each.format.format_stored(&value))
                    .collect(),
            ))
        });
        formatted.collect()
    }

    /// True if no document can have any of the requested values.
    pub fn is_empty(&self) -> bool {
        self.requested.is_empty() && self.unmapped.is_empty()
    }

    /// Returns the stored fields of a document, without the fields of its nested objects.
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
        for (key, node) in &source::parse(source)? {
            self.visit(key, node, &mut scope);
        }
        for each in &self.requested {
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
            self.requested[*position].collect(node, scope);
        }
        // Even if `path` is a mapped field, an object there can hold other requested values. They
        // may be keys of a flattened field. With `subobjects` off, they may also be separate
        // fields, such as `time.max` next to `time`.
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
            // As in Elasticsearch, the values of inner lists and objects come before the plain
            // values.
            Node::List(items) => {
                let is_plain = |item: &&Node<'_>| item.as_text().is_some();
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

fn fetch_format(field: &Field, format: Option<&str>) -> Result<FetchFormat> {
    if format.is_some() && !FetchFormat::takes_format(&field.field_type) {
        return Err(Error::illegal_argument(format!(
            "the field [{}] of type [{}] takes no [format]",
            field.name,
            field.type_name()
        )));
    }
    FetchFormat::for_fields(&field.field_type, format)
}

/// Marks a value that was not indexed, because it is malformed or too long.
struct Ignored;

impl RequestedField {
    /// Formats one value of the source as the field has indexed it. Returns `None` if `node` stands
    /// for no value, as `null` does.
    fn format_value(&self, node: &Node<'_>) -> Result<Option<Value>, Ignored> {
        let field = &self.field;
        if field.is_flattened() {
            return Ok(node.holds_objects().then(|| node.to_value()));
        }
        match field.encode(node).map_err(|_| Ignored)? {
            None if field.is_too_long(node) => Err(Ignored),
            None => Ok(None),
            Some(_) if field.field_type.is_compound() => {
                let null_value = field.null_value.clone().filter(|_| *node == Node::Null);
                let source = null_value.unwrap_or_else(|| node.to_value());
                Ok(self.format.format_compound(source, &field.encode_options()))
            }
            Some(stored) => Ok(Some(self.format.format_stored(&stored.into_scalar()))),
        }
    }

    /// Adds the values in `node` to `scope`.
    fn collect(&self, node: &Node<'_>, scope: &mut Scope) {
        if let Node::List(items) = node
            && !self.field.is_one_value(items)
        {
            return items.iter().for_each(|item| self.collect(item, scope));
        }
        match self.format_value(node) {
            Ok(Some(value)) => scope.add(&self.name, value),
            Ok(None) => {}
            // If `labels` is a flattened field, an object at `labels.a` holds the values of longer
            // keys, such as `labels.a.b`. It is not a bad value of `labels.a`, so it is not
            // reported as ignored.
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

    /// Calls `fill` to collect the values of one nested object, and adds the object unless it is
    /// empty.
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
