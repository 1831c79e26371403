//! Mappings, which describe the fields of an index.
//!
//! A [`Mapping`] is a tree of objects (`object.rs`) whose leaves are fields (`field.rs`). It also
//! lists the fields by full name, because that is how searches look them up.

mod dynamic;
mod encoding;
mod field;
mod indexing;
mod limits;
mod metadata;
mod names;
mod nested;
mod object;
mod runtime;
mod templates;
#[cfg(test)]
mod tests;
mod text;
mod variant;

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use hashbrown::HashMap;
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use reckon_values::{FieldId, FieldType};
use serde_json::{Map, Value};

pub(crate) use self::dynamic::{Dynamic, split_path};
use self::dynamic::{DynamicMapper, DynamicRules};
pub use self::field::Field;
pub use self::indexing::{FieldDefaults, IndexOptions, Indexing};
pub use self::limits::MappingLimits;
use self::limits::{MAX_NAME_BYTES, MAX_NAME_PARTS};
pub use self::metadata::{Metadata, MetadataOptions};
pub(crate) use self::nested::Nesting;
pub use self::nested::is_below;
pub(crate) use self::object::{ObjectMapping, Property};
pub use self::runtime::{Runtime, RuntimeFields};
pub use self::text::{FrequencyFilter, TextOptions};
pub use self::variant::Variant;
use crate::source::Node;

/// The top-level field names that are reserved for metadata.
const METADATA_FIELDS: [&str; 11] = [
    "_id",
    "_index",
    "_routing",
    "_source",
    "_version",
    "_seq_no",
    "_primary_term",
    "_field_names",
    "_ignored",
    "_nested_path",
    "_doc_count",
];

/// The fields of an index, and the rules for adding new fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mapping {
    root: ObjectMapping,
    rules: DynamicRules,
    meta: Option<Map<String, Value>>,
    metadata: MetadataOptions,
    defaults: FieldDefaults,
    runtime: RuntimeFields,
    /// All fields of the tree by full name, including multi-fields.
    fields: BTreeMap<String, Arc<Field>>,
    /// The target field of each alias, by the alias's name.
    aliases: BTreeMap<String, Arc<Field>>,
    constants: Vec<Arc<Field>>,
    nested_paths: BTreeMap<String, Nesting>,
}

impl Mapping {
    pub fn parse(json: &Value) -> Result<Self> {
        let mut mapping = Self::default();
        mapping.root = mapping.read_root(json)?;
        mapping.list_fields()?;
        Ok(mapping)
    }

    /// Returns the mapping with an update applied. An update can add fields, but can change only
    /// options that keep the indexed documents valid.
    pub fn merge(&self, update: &Value) -> Result<Self> {
        let mut merged = self.clone();
        let update = merged.read_root(update)?;
        self.metadata.check_unchanged(&merged.metadata)?;
        merged.root.merge(update)?;
        merged.list_fields()?;
        Ok(merged)
    }

    /// Returns this mapping with the unmapped fields of `document` added.
    pub(crate) fn with_fields_of(
        &self,
        document: &Node<'_>,
        limits: MappingLimits,
    ) -> Result<Self> {
        let mut grown = self.clone();
        DynamicMapper::new(&self.rules, &mut grown.runtime, limits)
            .add_fields(&mut grown.root, document)?;
        grown.list_fields()?;
        grown.check_limits(limits)?;
        Ok(grown)
    }

    /// Checks the mapping against the limits in an index's settings. Parsing and merging do not
    /// know the settings, so code that changes an index's mapping must call this.
    pub fn check_limits(&self, limits: MappingLimits) -> Result<()> {
        let (mut total, mut depth) = (self.fields.len() + self.aliases.len(), 1);
        total += self.runtime.iter().count();
        self.root.walk(&mut |property| {
            if let Property::Object(object) = property {
                total += 1;
                depth = depth.max(object.name.split('.').count() + 1);
            }
        });
        limits.check_total(total)?;
        limits.check_nested_fields(self.nested_paths.len())?;
        limits.check_depth(depth)
    }

    /// Returns the mapping as `GET _mapping` shows it. [`Mapping::parse`] accepts the result.
    pub fn to_json(&self) -> Value {
        let mut json = Map::new();
        if let Some(meta) = &self.meta {
            json.insert("_meta".into(), meta.clone().into());
        }
        self.metadata.write_json(&mut json);
        self.rules.write_json(&mut json);
        self.runtime.write_json(&mut json);
        self.root.write_json(&mut json);
        Value::Object(json)
    }

    /// Returns the mapping with the field defaults from an index's settings.
    pub fn with_defaults(self, defaults: FieldDefaults) -> Self {
        Self { defaults, ..self }
    }

    pub fn defaults(&self) -> FieldDefaults {
        self.defaults
    }

    pub fn metadata(&self) -> &MetadataOptions {
        &self.metadata
    }

    /// Returns the original JSON of the dynamic templates, in order.
    pub fn dynamic_templates(&self) -> Vec<Value> {
        self.rules.templates_json()
    }

    /// Returns the field that a search uses for `name`. A runtime field hides any other field with
    /// the same name.
    pub fn field(&self, name: &str) -> Option<&Field> {
        let runtime = self.runtime.get(name).map(Arc::as_ref);
        runtime.or_else(|| self.indexed_field(name))
    }

    /// Returns a mapped field, the target of an alias or a metadata field. Runtime fields are
    /// ignored.
    pub fn indexed_field(&self, name: &str) -> Option<&Field> {
        let mapped = self.fields.get(name).or_else(|| self.aliases.get(name));
        let field = mapped.or_else(|| Some(Metadata::named(name)?.field()));
        field.map(Arc::as_ref)
    }

    /// Returns the `constant_keyword` fields.
    pub(crate) fn constants(&self) -> &[Arc<Field>] {
        &self.constants
    }

    /// Returns all fields sorted by name, including multi-fields.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.fields.values().map(Arc::as_ref)
    }

    /// Returns the fields at any depth below an object.
    pub fn fields_under<'m>(&'m self, object: &str) -> impl Iterator<Item = &'m Field> + use<'m> {
        // `/` follows `.` in ASCII, so this range holds exactly the names that start with
        // `object.`.
        let names = (
            Bound::Included(format!("{object}.")),
            Bound::Excluded(format!("{object}/")),
        );
        self.fields.range(names).map(|(_, field)| field.as_ref())
    }

    pub(crate) fn root(&self) -> &ObjectMapping {
        &self.root
    }

    /// Stores the options that only the top level of a mapping has, such as `_meta` and `runtime`,
    /// in `self`. Parses the rest of `json` as the root object, and returns that object.
    fn read_root(&mut self, json: &Value) -> Result<ObjectMapping> {
        limits::check_definition_size(json)?;
        let mut read = || {
            let mut options = Object::new("mappings", json)?;
            if let Some(meta) = options.get::<&Map<_, _>>("_meta")? {
                self.meta = Some(meta.clone());
            }
            self.metadata.update(&mut options)?;
            self.rules.update(&mut options)?;
            if let Some(definitions) = options.get("runtime")? {
                self.runtime.update(definitions)?;
            }
            ObjectMapping::parse(String::new(), options)
        };
        read().map_err(|error| {
            invalid(error.reason()).caused_by(Error::illegal_argument(error.reason()))
        })
    }

    /// Rebuilds the lookups by full name after the tree has changed.
    fn list_fields(&mut self) -> Result<()> {
        let mut pending = Vec::new();
        self.root.walk(&mut |property| {
            if let Property::Field(field) = property {
                pending.push(field);
            }
            if let Property::Object(object) = property
                && let Some(nesting) = object.nesting
            {
                self.nested_paths.insert(object.name.clone(), nesting);
            }
        });
        let mut names: HashMap<_, _> = METADATA_FIELDS.map(|name| (FieldId::of(name), name)).into();
        self.fields.clear();
        while let Some(field) = pending.pop() {
            if let Some(other) = names.insert(field.id, &field.name) {
                let reason = format!(
                    "the names [{other}] and [{}] have the same hash; rename one",
                    field.name
                );
                return Err(invalid(reason));
            }
            self.fields.insert(field.name.clone(), field.clone());
            pending.extend(&field.multi_fields);
        }
        drop(names);
        self.resolve_names()
    }
}

fn invalid(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::MapperParsing, reason)
}

/// Returns the full name of a new property, or an error if that name is not allowed.
fn child_name(parent: &str, key: &str) -> Result<String> {
    let name = match parent {
        "" => key.to_owned(),
        _ => format!("{parent}.{key}"),
    };
    let problem = if key.trim().is_empty() {
        "is blank, or has a blank part before or after a dot".to_owned()
    } else if METADATA_FIELDS.contains(&name.as_str()) {
        "is reserved for a document's metadata".to_owned()
    } else if name.len() > MAX_NAME_BYTES {
        format!("is longer than {MAX_NAME_BYTES} bytes")
    } else if name.split('.').count() > MAX_NAME_PARTS {
        format!("is more than {MAX_NAME_PARTS} levels deep")
    } else {
        return Ok(name);
    };
    Err(invalid(format!("the field name [{name:.200}] {problem}")))
}

/// Adds the options that have a value to `json`.
fn insert_present<const N: usize>(
    json: &mut Map<String, Value>,
    options: [(&str, Option<Value>); N],
) {
    let options = options.into_iter();
    json.extend(options.filter_map(|(key, value)| Some((key.to_owned(), value?))));
}
