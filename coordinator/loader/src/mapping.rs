//! The mapping that documents are built for: the index's own fields, the fields that the user
//! declares, and the fields that the loader infers.

use anyhow::{Result, bail};
use hashbrown::{HashMap, HashSet};
use reckon_schema::mapping::Mapping;
use reckon_values::FieldType;
use serde_json::{Map, Value, json};

/// The field types, grouped by how the loader converts a value for them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FieldKind {
    Integer,
    Float,
    Boolean,
    /// A date field with the default format. The loader rewrites its values in ISO 8601.
    IsoDate,
    /// A date field with a `format` of its own. Its values are sent unchanged.
    FormattedDate,
    /// A keyword, text or any other field. Its values are sent unchanged.
    Other,
}

impl FieldKind {
    fn of(type_name: &str, field: &Value) -> Self {
        let Some(field_type) = FieldType::from_name(type_name) else {
            return Self::Other;
        };
        if field_type.integer_range().is_some() {
            Self::Integer
        } else if field_type.is_number() {
            Self::Float
        } else if field_type == FieldType::Boolean {
            Self::Boolean
        } else if !field_type.is_date() {
            Self::Other
        } else if field["format"].is_null() {
            Self::IsoDate
        } else {
            Self::FormattedDate
        }
    }
}

/// The mapping of the index that is being loaded. The default has no fields, as for a new index.
#[derive(Default)]
pub struct TargetMapping {
    /// The kind of every field, by its dotted path.
    kinds: HashMap<String, FieldKind>,
    objects: HashSet<String>,
    /// The objects that have their own rule for new fields, such as `"dynamic": false`. No types
    /// are inferred inside them. The root object has the empty path.
    objects_with_rules: HashSet<String>,
    declared: Map<String, Value>,
    inferred: Map<String, Value>,
}

impl TargetMapping {
    /// Adds the fields that an existing index has. `mapping` is the index's `mappings` object.
    pub fn add_existing(&mut self, mapping: &Value) {
        self.add("", mapping);
    }

    /// Sets the mapping that the user gave. The types of its fields are not inferred.
    pub fn declare(&mut self, mapping: Value) -> Result<()> {
        self.add("", &mapping);
        match mapping {
            Value::Object(mapping) if mapping.get("properties").is_some_and(Value::is_object) => {
                self.declared = mapping;
                Ok(())
            }
            _ => {
                bail!(r#"write --mapping as {{"properties": {{"FIELD": {{"type": "keyword"}}}}}}"#)
            }
        }
    }

    /// Returns the mapping of each inferred field, by its dotted path.
    pub fn inferred(&self) -> &Map<String, Value> {
        &self.inferred
    }

    /// True if any fields were declared or inferred.
    pub fn has_new_fields(&self) -> bool {
        !self.declared.is_empty() || !self.inferred.is_empty()
    }

    /// Returns the declared and the inferred fields as one mapping, to create or extend an index.
    pub fn new_fields(&self) -> Value {
        let mut mapping = self.declared.clone();
        if let Value::Object(properties) = mapping.entry("properties").or_insert(json!({})) {
            properties.extend(self.inferred.clone());
        }
        Value::Object(mapping)
    }

    /// Fails if [`Self::new_fields`] is not a valid mapping.
    pub fn check_new_fields(&self) -> Result<()> {
        Mapping::parse(&self.new_fields())?;
        Ok(())
    }

    pub(crate) fn add_inferred(&mut self, properties: Map<String, Value>) {
        for (path, field) in &properties {
            self.add(path, field);
        }
        self.inferred.extend(properties);
    }

    /// Records the field or object at `path`, and all the fields inside it.
    fn add(&mut self, path: &str, mapping: &Value) {
        if let Some(field_type) = mapping["type"]
            .as_str()
            .filter(|name| !matches!(*name, "object" | "nested"))
        {
            self.kinds
                .insert(path.to_owned(), FieldKind::of(field_type, mapping));
            return;
        }
        self.objects.insert(path.to_owned());
        let is_dynamic = mapping
            .get("dynamic")
            .is_none_or(|rule| *rule == true || rule == "true");
        let has_templates = mapping.get("dynamic_templates").is_some();
        if !is_dynamic
            || has_templates
            || mapping["enabled"] == false
            || mapping["type"] == "nested"
        {
            self.objects_with_rules.insert(path.to_owned());
        }
        for (name, child) in mapping["properties"].as_object().into_iter().flatten() {
            match path {
                "" => self.add(name, child),
                _ => self.add(&format!("{path}.{name}"), child),
            }
        }
    }

    pub(crate) fn kind(&self, path: &str) -> FieldKind {
        self.kinds.get(path).copied().unwrap_or(FieldKind::Other)
    }

    /// True if the mapping says nothing about `path`, so that the loader has to infer its type.
    pub(crate) fn needs_inference(&self, path: &str) -> bool {
        if self.kinds.contains_key(path)
            || self.objects.contains(path)
            || self.objects_with_rules.contains("")
        {
            return false;
        }
        let mut parents = path.match_indices('.').map(|(dot, _)| &path[..dot]);
        !parents.any(|parent| {
            self.kinds.contains_key(parent) || self.objects_with_rules.contains(parent)
        })
    }
}
