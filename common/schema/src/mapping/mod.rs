//! The fields of an index and their types.

mod dynamic;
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

use self::dynamic::{Detection, Growth};
pub(crate) use self::dynamic::{Dynamic, split_path};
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
use crate::document;
use crate::document::tree::Node;
use crate::document::{Parsed, tree};

/// Top-level names that belong to the engine.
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

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mapping {
    root: ObjectMapping,
    detection: Detection,
    meta: Option<Map<String, Value>>,
    metadata: MetadataOptions,
    defaults: FieldDefaults,
    runtime: RuntimeFields,
    /// The fields of the tree, multi-fields included, by full name.
    fields: BTreeMap<String, Arc<Field>>,
    /// The field that each alias stands for.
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

    /// Adds fields, and changes those options that leave indexed documents valid.
    pub fn merge(&self, update: &Value) -> Result<Self> {
        let mut merged = self.clone();
        let update = merged.read_root(update)?;
        self.metadata.check_unchanged(&merged.metadata)?;
        merged.root.merge(update)?;
        merged.list_fields()?;
        Ok(merged)
    }

    /// Adds the fields that a document brings, and returns whether there were any. On an error,
    /// which includes an invalid document or one beyond the limits, the mapping is unchanged.
    pub fn grow_within(&mut self, source: &[u8], limits: MappingLimits) -> Result<bool> {
        if let Parsed::Complete(..) = document::parse(self, source)? {
            return Ok(false);
        }
        let mut grown = self.clone();
        let document = Node::Object(tree::parse(source)?);
        Growth::new(&self.detection, &mut grown.runtime, limits)
            .cover(&mut grown.root, &document)?;
        grown.list_fields()?;
        grown.check_limits(limits)?;
        if let Parsed::NeedsMapping = document::parse(&grown, source)? {
            return Err(Error::internal("dynamic mapping missed a field"));
        }
        *self = grown;
        Ok(true)
    }

    /// Parsing and merging know no settings, so whoever changes an index's mapping calls this.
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

    /// The mapping as `GET _mapping` shows it. [`Mapping::parse`] takes it back.
    pub fn to_json(&self) -> Value {
        let mut json = Map::new();
        if let Some(meta) = &self.meta {
            json.insert("_meta".into(), meta.clone().into());
        }
        self.metadata.write_json(&mut json);
        self.detection.write_json(&mut json);
        self.runtime.write_json(&mut json);
        self.root.write_json(&mut json);
        Value::Object(json)
    }

    /// The mapping as it works under an index's settings.
    pub fn with_defaults(self, defaults: FieldDefaults) -> Self {
        Self { defaults, ..self }
    }

    pub fn defaults(&self) -> FieldDefaults {
        self.defaults
    }

    pub fn metadata(&self) -> &MetadataOptions {
        &self.metadata
    }

    /// As the mapping gave them, in order.
    pub fn dynamic_templates(&self) -> Vec<Value> {
        self.detection.templates_json()
    }

    /// The field that a search finds under a name. A runtime field hides any other.
    pub fn field(&self, name: &str) -> Option<&Field> {
        let runtime = self.runtime.get(name).map(Arc::as_ref);
        runtime.or_else(|| self.indexed_field(name))
    }

    /// A mapped field, the target of an alias, or a metadata field.
    pub fn indexed_field(&self, name: &str) -> Option<&Field> {
        let mapped = self.fields.get(name).or_else(|| self.aliases.get(name));
        let field = mapped.or_else(|| Some(Metadata::named(name)?.field()));
        field.map(Arc::as_ref)
    }

    /// The `constant_keyword` fields.
    pub(crate) fn constants(&self) -> &[Arc<Field>] {
        &self.constants
    }

    /// All fields in order of name, multi-fields included.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.fields.values().map(Arc::as_ref)
    }

    /// The fields at any depth below an object.
    pub fn fields_under<'m>(&'m self, object: &str) -> impl Iterator<Item = &'m Field> + use<'m> {
        // `/` follows `.` in ASCII.
        let names = (
            Bound::Included(format!("{object}.")),
            Bound::Excluded(format!("{object}/")),
        );
        self.fields.range(names).map(|(_, field)| field.as_ref())
    }

    pub(crate) fn root(&self) -> &ObjectMapping {
        &self.root
    }

    /// Takes over the options that only the top level has, and returns the rest as an object.
    fn read_root(&mut self, json: &Value) -> Result<ObjectMapping> {
        limits::check_definition_size(json)?;
        let mut read = || {
            let mut options = Object::new("mappings", json)?;
            if let Some(meta) = options.get::<&Map<_, _>>("_meta")? {
                self.meta = Some(meta.clone());
            }
            self.metadata.update(&mut options)?;
            self.detection.update(&mut options)?;
            if let Some(definitions) = options.get("runtime")? {
                self.runtime.update(definitions)?;
            }
            ObjectMapping::parse(String::new(), options)
        };
        read().map_err(|error| {
            invalid(error.reason()).caused_by(Error::illegal_argument(error.reason()))
        })
    }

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

/// The full name of a new property.
fn child_name(parent: &str, key: &str) -> Result<String> {
    let name = match parent {
        "" => key.to_owned(),
        _ => format!("{parent}.{key}"),
    };
    let fault = if key.trim().is_empty() {
        "is blank, or has a blank part beside a dot".to_owned()
    } else if METADATA_FIELDS.contains(&name.as_str()) {
        "is reserved for a document's metadata".to_owned()
    } else if name.len() > MAX_NAME_BYTES {
        format!("is longer than {MAX_NAME_BYTES} bytes")
    } else if name.split('.').count() > MAX_NAME_PARTS {
        format!("is more than {MAX_NAME_PARTS} levels deep")
    } else {
        return Ok(name);
    };
    Err(invalid(format!("the field name [{name:.200}] {fault}")))
}
