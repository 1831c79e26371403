//! The index being loaded: what its mapping decides, and creating or widening it.

use anyhow::{Context, Result, bail, ensure};
use hashbrown::{HashMap, HashSet};
use reckon_common::ErrorKind;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::report::Report;
use crate::cli::client::{Client, Shards, index_path, is_refusal};

/// How a cell is written for its field.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Whole,
    Fraction,
    Boolean,
    IsoDate,
    FormattedDate,
    Words,
}

impl Kind {
    fn of(field_type: &str, field: &Value) -> Self {
        match field_type {
            "long" | "integer" | "short" | "byte" | "unsigned_long" => Self::Whole,
            "double" | "float" | "half_float" | "scaled_float" => Self::Fraction,
            "boolean" => Self::Boolean,
            "date" | "date_nanos" if field["format"].is_null() => Self::IsoDate,
            "date" | "date_nanos" => Self::FormattedDate,
            _ => Self::Words,
        }
    }
}

/// What a mapping has decided, by dotted path.
#[derive(Default)]
pub struct Fields {
    kinds: HashMap<String, Kind>,
    objects: HashSet<String>,
    /// Objects with their own rule for new fields. The root is the empty path.
    ruled: HashSet<String>,
}

impl Fields {
    fn add(&mut self, path: &str, mapping: &Value) {
        if let Some(field_type) = mapping["type"]
            .as_str()
            .filter(|name| !matches!(*name, "object" | "nested"))
        {
            self.kinds
                .insert(path.to_owned(), Kind::of(field_type, mapping));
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
            self.ruled.insert(path.to_owned());
        }
        for (name, child) in mapping["properties"].as_object().into_iter().flatten() {
            match path {
                "" => self.add(name, child),
                _ => self.add(&format!("{path}.{name}"), child),
            }
        }
    }

    pub fn kind(&self, path: &str) -> Kind {
        self.kinds.get(path).copied().unwrap_or(Kind::Words)
    }

    /// Whether the type of `path` is ours to infer.
    pub fn leaves_open(&self, path: &str) -> bool {
        if self.kinds.contains_key(path) || self.objects.contains(path) || self.ruled.contains("") {
            return false;
        }
        let mut parents = path.match_indices('.').map(|(dot, _)| &path[..dot]);
        !parents.any(|parent| self.kinds.contains_key(parent) || self.ruled.contains(parent))
    }
}

pub struct Index<'a> {
    client: &'a Client,
    name: &'a str,
    exists: bool,
    shards: Option<u32>,
    fields: Fields,
    declared: Map<String, Value>,
    inferred: Map<String, Value>,
}

impl<'a> Index<'a> {
    /// Reads the mapping, if the index exists. Nothing is changed before [`Self::prepare`].
    pub fn find(client: &'a Client, name: &'a str, shards: Option<u32>) -> Result<Self> {
        ensure!(
            !name.contains(['*', ',']) && !name.starts_with('_'),
            "[{name}] is not the name of one index"
        );
        let mut fields = Fields::default();
        let exists = match client.get(&format!("{}/_mapping", index_path(name))) {
            Ok(reply) => {
                for index in reply.parse::<Map<String, Value>>()?.values() {
                    fields.add("", &index["mappings"]);
                }
                true
            }
            Err(error) if is_refusal(&error, ErrorKind::IndexNotFound) => false,
            Err(error) => return Err(error),
        };
        Ok(Self {
            exists,
            fields,
            ..Self::new(client, name, shards)
        })
    }

    /// One that does not exist yet.
    pub fn new(client: &'a Client, name: &'a str, shards: Option<u32>) -> Self {
        Self {
            client,
            name,
            exists: false,
            shards,
            fields: Fields::default(),
            declared: Map::new(),
            inferred: Map::new(),
        }
    }

    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    /// Takes the types that the user gave.
    pub fn declare(&mut self, mapping: Value) -> Result<()> {
        self.fields.add("", &mapping);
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

    pub fn add_inferred(&mut self, properties: Map<String, Value>) {
        for (path, field) in &properties {
            self.fields.add(path, field);
        }
        self.inferred.extend(properties);
    }

    /// The fields that were declared or inferred.
    pub fn new_mapping(&self) -> Value {
        let mut mapping = self.declared.clone();
        if let Value::Object(properties) = mapping.entry("properties").or_insert(json!({})) {
            properties.extend(self.inferred.clone());
        }
        Value::Object(mapping)
    }

    /// Creates the index or adds the new fields to it.
    pub fn prepare(&self, report: &Report) -> Result<()> {
        let (name, mapping) = (self.name, self.new_mapping());
        if !self.exists {
            let mut body = json!({"mappings": mapping});
            if let Some(shards) = self.shards {
                body["settings"] = json!({"number_of_shards": shards});
            }
            let created = self.client.put(&index_path(name), &body.to_string());
            created.with_context(|| format!("cannot create the index [{name}]"))?;
        } else if !self.declared.is_empty() || !self.inferred.is_empty() {
            let path = format!("{}/_mapping", index_path(name));
            let widened = self.client.put(&path, &mapping.to_string());
            widened.with_context(|| format!("cannot add fields to the index [{name}]"))?;
        }
        if self.exists && self.shards.is_some() {
            report.note(&format!(
                "warning: [{name}] exists, and keeps its number of shards"
            ));
        }
        report.show_inferred(&self.inferred)
    }

    pub fn refresh(&self) -> Result<()> {
        #[derive(Deserialize)]
        struct Refreshed {
            #[serde(rename = "_shards")]
            shards: Shards,
        }

        let path = format!("{}/_refresh", index_path(self.name));
        let Refreshed { shards } = self.client.post(&path, "")?.parse()?;
        ensure!(
            shards.failed == 0,
            "{} of {} shards did not refresh; see `coordinator status`",
            shards.failed,
            shards.total
        );
        Ok(())
    }
}
