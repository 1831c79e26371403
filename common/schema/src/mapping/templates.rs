//! Dynamic templates: rules that choose the definition of a new field from its name and its value.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Result, json, wildcard};
use regex::Regex;
use serde_json::{Map, Value};

use super::{FieldType, Property, RuntimeFields, invalid, runtime};

/// The names that `match_mapping_type` takes, each with the default field type for such values.
const KINDS: [(&str, &str); 7] = [
    ("string", "text"),
    ("long", "long"),
    ("double", "float"),
    ("boolean", "boolean"),
    ("date", "date"),
    ("object", "object"),
    ("binary", "binary"),
];

/// An unmapped field that was found in a document.
pub(super) struct NewField<'a> {
    /// The full path of the field.
    pub name: &'a str,
    /// The type detected from the field's value, or `None` for an object.
    pub detected: Option<&'a FieldType>,
}

/// The definition that is added to the mapping for a new field.
pub(super) enum Addition {
    Property(Property),
    /// The definition of a runtime field.
    Runtime(Value),
}

impl NewField<'_> {
    /// Defines the field as a runtime field. The detected type and date format are used unless
    /// `definition` gives its own.
    pub(crate) fn runtime_field(&self, mut definition: Map<String, Value>) -> Addition {
        definition
            .entry("type")
            .or_insert(self.detected.map_or("object", runtime::type_for).into());
        if let Some(format) = self.detected.and_then(FieldType::date_format)
            && definition["type"] == "date"
        {
            definition.entry("format").or_insert(format.into());
        }
        Addition::Runtime(definition.into())
    }

    fn key(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or(self.name)
    }

    fn default_type(&self) -> &'static str {
        self.detected.map_or("object", FieldType::name)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Template {
    name: String,
    /// The template's original JSON, which `GET _mapping` shows.
    given: Value,
    /// The field types that the template applies to, such as `text` for a `match_mapping_type` of
    /// `string`. They are compared with the type that a new field would get without any template.
    types: Vec<&'static str>,
    key: Condition,
    path: Condition,
    mapping: Map<String, Value>,
    /// True if `mapping` defines a runtime field.
    is_runtime: bool,
}

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        self.given == other.given
    }
}

impl FromJson<'_> for Template {
    fn from_json(list: &str, given: &Value) -> Result<Self> {
        let (name, body) = json::single_entry(list, given)?;
        let mut options = Object::new(name, body)?;
        let syntax = options.get_or("match_pattern", Syntax::Simple)?;
        let is_runtime = body.get("runtime").is_some();
        let definition = if is_runtime { "runtime" } else { "mapping" };
        let template = Self {
            is_runtime,
            name: name.to_owned(),
            given: given.clone(),
            types: read_types(&mut options)?,
            key: Condition::read(&mut options, ["match", "unmatch"], syntax)?,
            path: Condition::read(&mut options, ["path_match", "path_unmatch"], syntax)?,
            mapping: options.require::<&Map<_, _>>(definition)?.clone(),
        };
        options.finish()?;
        template.check()?;
        Ok(template)
    }
}

impl Template {
    pub(crate) fn to_json(&self) -> Value {
        self.given.clone()
    }

    pub(crate) fn applies_to(&self, new_field: &NewField<'_>) -> bool {
        self.types.contains(&new_field.default_type())
            && !(self.is_runtime && new_field.detected.is_none())
            && self.key.matches(new_field.key())
            && self.path.matches(new_field.name)
    }

    pub(crate) fn addition(&self, new_field: &NewField<'_>) -> Result<Addition> {
        if let Some(detected) = new_field.detected.filter(|_| self.is_runtime) {
            return Ok(new_field
                .runtime_field(self.definition(new_field.key(), runtime::type_for(detected))));
        }
        let mut definition = self.definition(new_field.key(), new_field.default_type());
        if let Some(format) = new_field.detected.and_then(FieldType::date_format)
            && let Some(field_type) = definition["type"].as_str().and_then(FieldType::from_name)
            && field_type.is_date()
        {
            definition.entry("format").or_insert(format.into());
        }
        Property::define(new_field.name.to_owned(), &definition.into()).map(Addition::Property)
    }

    fn definition(&self, key: &str, default_type: &str) -> Map<String, Value> {
        let fill = |text: &str| {
            text.replace("{dynamic_type}", default_type)
                .replace("{name}", key)
        };
        let mut definition = fill_entries(&self.mapping, &fill);
        definition.entry("type").or_insert(default_type.into());
        definition
    }

    /// Checks that the definition is valid for at least one of the types that the template applies
    /// to. The definition of a runtime field is checked only with `keyword` as the detected type.
    fn check(&self) -> Result<()> {
        if self.is_runtime {
            return RuntimeFields::default()
                .define("field", &self.definition("field", "keyword").into());
        }
        let mut problem = None;
        for default_type in &self.types {
            let definition = self.definition("field", default_type);
            match Property::define("field".to_owned(), &definition.into()) {
                Ok(_) => return Ok(()),
                Err(error) => problem = problem.or(Some(error)),
            }
        }
        problem.map_or(Ok(()), |problem| {
            Err(invalid(format!(
                "the dynamic template [{}] has an invalid [mapping]: {problem}",
                self.name
            )))
        })
    }
}

fn fill_entries(entries: &Map<String, Value>, fill: &dyn Fn(&str) -> String) -> Map<String, Value> {
    let filled = entries
        .iter()
        .map(|(key, value)| (fill(key), fill_value(value, fill)));
    filled.collect()
}

fn fill_value(value: &Value, fill: &dyn Fn(&str) -> String) -> Value {
    match value {
        Value::String(text) => fill(text).into(),
        Value::Array(items) => items.iter().map(|item| fill_value(item, fill)).collect(),
        Value::Object(entries) => fill_entries(entries, fill).into(),
        other => other.clone(),
    }
}

fn read_types(options: &mut Object<'_>) -> Result<Vec<&'static str>> {
    let mut read = |key: &'static str| -> Result<Option<Vec<&'static str>>> {
        let Some(kinds) = options.get::<Vec<&Value>>(key)? else {
            return Ok(None);
        };
        if kinds.iter().any(|kind| *kind == "*") {
            return Ok(Some(KINDS.map(|(_, default)| default).into()));
        }
        let types = kinds.iter().map(|kind| json::choice(key, kind, &KINDS));
        types.collect::<Result<_>>().map(Some)
    };
    let included = read("match_mapping_type")?;
    let excluded = read("unmatch_mapping_type")?.unwrap_or_default();
    let mut types = included.unwrap_or_else(|| KINDS.map(|(_, default)| default).into());
    types.retain(|each| !excluded.contains(each));
    Ok(types)
}

#[derive(Clone, Copy)]
enum Syntax {
    Simple,
    Regex,
}

impl FromJson<'_> for Syntax {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        json::choice(
            name,
            value,
            &[("simple", Self::Simple), ("regex", Self::Regex)],
        )
    }
}

#[derive(Clone, Debug)]
enum Pattern {
    Simple(String),
    Regex(Regex),
}

impl Pattern {
    fn new(text: String, syntax: Syntax) -> Result<Self> {
        match syntax {
            Syntax::Simple => Ok(Self::Simple(text)),
            Syntax::Regex => Regex::new(&format!("^(?:{text})$"))
                .map(Self::Regex)
                .map_err(|_| invalid(format!("[{text:.100}] is not a valid regular expression"))),
        }
    }

    fn matches(&self, name: &str) -> bool {
        match self {
            Self::Simple(pattern) => wildcard::matches(pattern, name),
            Self::Regex(regex) => regex.is_match(name),
        }
    }
}

#[derive(Clone, Debug)]
struct Condition {
    /// A name must match one of these patterns, unless the list is empty.
    included: Vec<Pattern>,
    excluded: Vec<Pattern>,
}

impl Condition {
    fn read(options: &mut Object<'_>, keys: [&'static str; 2], syntax: Syntax) -> Result<Self> {
        let [included, excluded] = keys.map(|key| -> Result<Vec<Pattern>> {
            let texts: Vec<String> = options.get_or(key, Vec::new())?;
            texts
                .into_iter()
                .map(|text| Pattern::new(text, syntax))
                .collect()
        });
        Ok(Self {
            included: included?,
            excluded: excluded?,
        })
    }

    fn matches(&self, name: &str) -> bool {
        let any = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.matches(name));
        (self.included.is_empty() || any(&self.included)) && !any(&self.excluded)
    }
}
