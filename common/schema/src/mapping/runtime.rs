//! Runtime fields, which are not indexed. A search computes their values when it reads them.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::Result;
use reckon_base::json::Object;
use reckon_script::{Context, NoStoredScripts, Script};
use reckon_values::value::ValueKind;
use serde_json::{Map, Value};

use super::{Field, FieldType, Mapping, Variant, child_name, invalid};

/// How a runtime field gets its values.
#[derive(Clone, Debug, PartialEq)]
pub struct Runtime {
    /// The script that emits the values. Without a script, the values are read from the `_source`,
    /// under the field's name.
    pub script: Option<Script>,
    /// For a subfield of a `composite` runtime field, the key of its values in the maps that the
    /// script emits.
    pub key: Option<String>,
    /// True if `on_script_error` is `continue`. When the script fails on a document, that document
    /// then has no value, and the search goes on.
    pub ignores_errors: bool,
}

/// The runtime fields of a mapping or of a search.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RuntimeFields {
    /// The JSON definitions by name, each with the names of the fields that it defines. A
    /// `composite` defines several fields.
    definitions: BTreeMap<String, (Value, Vec<String>)>,
    fields: BTreeMap<String, Arc<Field>>,
}

impl RuntimeFields {
    /// Adds or replaces definitions. A `null` definition removes the field.
    pub fn update(&mut self, definitions: &Map<String, Value>) -> Result<()> {
        let mut each = definitions.iter();
        each.try_for_each(|(name, definition)| self.define(name, definition))
    }

    pub(super) fn define(&mut self, name: &str, definition: &Value) -> Result<()> {
        for replaced in self
            .definitions
            .remove(name)
            .into_iter()
            .flat_map(|(_, field_names)| field_names)
        {
            self.fields.remove(&replaced);
        }
        if definition.is_null() {
            return Ok(());
        }
        let fields = parse(&child_name("", name)?, definition)?;
        let field_names = fields.iter().map(|field| field.name.clone()).collect();
        self.definitions.insert(
            name.to_owned(),
            (with_normalized_script(definition, &fields), field_names),
        );
        for field in fields {
            if let Some(duplicate) = self.fields.insert(field.name.clone(), Arc::new(field)) {
                return Err(invalid(format!(
                    "the runtime field [{}] is defined twice",
                    duplicate.name
                )));
            }
        }
        Ok(())
    }

    #[inline]
    pub fn get(&self, name: &str) -> Option<&Arc<Field>> {
        self.fields.get(name)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Arc<Field>)> {
        self.fields.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// True if `key` in `object` is a runtime field. Such a key needs no other mapping.
    pub(crate) fn defines(&self, object: &str, key: &str) -> bool {
        !self.is_empty()
            && child_name(object, key).is_ok_and(|name| self.fields.contains_key(&name))
    }

    pub(super) fn write_json(&self, json: &mut Map<String, Value>) {
        if !self.definitions.is_empty() {
            let all = self.definitions.iter();
            let all = all.map(|(name, (definition, _))| (name.as_str(), definition.clone()));
            json.insert("runtime".into(), all.collect());
        }
    }
}

impl Mapping {
    pub fn runtime(&self) -> &RuntimeFields {
        &self.runtime
    }

    /// Returns this mapping with the `runtime_mappings` of a search added.
    pub fn with_runtime(&self, definitions: &Map<String, Value>) -> Result<Self> {
        let mut extended = self.clone();
        extended.runtime.update(definitions)?;
        Ok(extended)
    }
}

impl Field {
    pub fn runtime(&self) -> Option<&Runtime> {
        let Variant::Runtime(runtime) = &self.variant else {
            return None;
        };
        Some(runtime)
    }
}

/// Returns the type of the runtime field that dynamic mapping adds for a value of the type
/// `detected`. For example, `text` gives `keyword`, and `float` gives `double`.
pub(super) fn type_for(detected: &FieldType) -> &'static str {
    match detected.kind() {
        ValueKind::Bytes => "keyword",
        ValueKind::Double => "double",
        ValueKind::Long => detected.name(),
    }
}

fn parse(name: &str, definition: &Value) -> Result<Vec<Field>> {
    let mut options = Object::new(name, definition)?;
    let script = options
        .raw("script")
        .map(|script| Script::parse(script, Context::RuntimeField, &mut NoStoredScripts));
    let on_error = [("fail", false), ("continue", true)];
    let runtime = Runtime {
        script: script.transpose()?,
        key: None,
        ignores_errors: options
            .choice("on_script_error", &on_error)?
            .unwrap_or(false),
    };
    if definition["type"] != "composite" {
        return Ok(vec![parse_field(options, runtime)?]);
    }
    if runtime.script.is_none() {
        return Err(options.lacks("script"));
    }
    options.raw("type");
    let parts: &Map<_, _> = options.require("fields")?;
    options.finish()?;
    let part = |(key, definition): (&String, &Value)| {
        let runtime = Runtime {
            key: Some(key.clone()),
            ..runtime.clone()
        };
        parse_field(Object::new(&child_name(name, key)?, definition)?, runtime)
    };
    parts.iter().map(part).collect()
}

fn parse_field(mut options: Object<'_>, runtime: Runtime) -> Result<Field> {
    let type_name: String = options.require("type")?;
    let allowed = || FieldType::all().filter(|each| each.supports().runtime_fields);
    let field_type = allowed().find(|each| each.name() == type_name);
    let mut field_type = field_type.ok_or_else(|| {
let mut names: Vec<_> = allowed().map(|each| each.name()).collect();
names.sort_unstable();
        invalid(format!(
            "the runtime field [{}] cannot have the type [{type_name}]; it takes one of [{}, composite]",
            options.name(),
            names.join(", ")
        ))
    })?;
    if let FieldType::Date { format } = &mut field_type {
        *format = options.get("format")?;
    }
    let mut field = Field::new(options.name(), field_type)?;
    field.meta = options
        .get::<&Map<_, _>>("meta")?
        .cloned()
        .unwrap_or_default();
    field.variant = Variant::Runtime(Box::new(runtime));
    field.index = false;
    options.finish().map(|()| field)
}

/// Returns the definition with its script in the long form, `{"source": ..., "lang": ...}`.
fn with_normalized_script(definition: &Value, fields: &[Field]) -> Value {
    let mut definition = definition.clone();
    if let Some(script) = fields
        .first()
        .and_then(|field| field.runtime()?.script.as_ref())
    {
        definition["script"] = script.to_json();
    }
    definition
}
