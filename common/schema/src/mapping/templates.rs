//! Dynamic templates: rules that give a new field its definition, by its name and its value.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Result, json, wildcard};
use regex::Regex;
use serde_json::{Map, Value};

use super::{FieldType, Property, RuntimeFields, invalid, runtime};

/// What `match_mapping_type` calls each kind of value, and the type that it gets by default.
const KINDS: [(&str, &str); 7] = [
    ("string", "text"),
    ("long", "long"),
    ("double", "float"),
    ("boolean", "boolean"),
    ("date", "date"),
    ("object", "object"),
    ("binary", "binary"),
];

/// A field that a document brings.
pub(super) struct Newcomer<'a> {
    /// The full name.
    pub name: &'a str,
    /// What was detected of its value; `None` for an object.
    pub detected: Option<&'a FieldType>,
}

/// What the mapping gains for a newcomer.
pub(super) enum Addition {
    Property(Property),
    /// The definition of a runtime field.
    Runtime(Value),
}

impl Newcomer<'_> {
    /// Fills in what a definition leaves open.
    pub fn runtime_field(&self, mut definition: Map<String, Value>) -> Addition {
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
    /// As the mapping gave it.
    given: Value,
    /// The default types of the values that it applies to.
    types: Vec<&'static str>,
    key: Condition,
    path: Condition,
    mapping: Map<String, Value>,
    /// Whether `mapping` defines a runtime field.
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
    pub fn to_json(&self) -> Value {
        self.given.clone()
    }

    pub fn applies_to(&self, newcomer: &Newcomer<'_>) -> bool {
        self.types.contains(&newcomer.default_type())
            && !(self.is_runtime && newcomer.detected.is_none())
            && self.key.holds_for(newcomer.key())
            && self.path.holds_for(newcomer.name)
    }

    pub fn addition(&self, newcomer: &Newcomer<'_>) -> Result<Addition> {
        if let Some(detected) = newcomer.detected.filter(|_| self.is_runtime) {
            return Ok(newcomer
                .runtime_field(self.definition(newcomer.key(), runtime::type_for(detected))));
        }
        let mut definition = self.definition(newcomer.key(), newcomer.default_type());
        if let Some(format) = newcomer.detected.and_then(FieldType::date_format)
            && matches!(definition["type"].as_str(), Some("date" | "date_nanos"))
        {
            definition.entry("format").or_insert(format.into());
        }
        Property::define(newcomer.name.to_owned(), &definition.into()).map(Addition::Property)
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

    /// The definition has to be valid for at least one of the kinds of value.
    fn check(&self) -> Result<()> {
        if self.is_runtime {
            return RuntimeFields::default()
                .define("field", &self.definition("field", "keyword").into());
        }
        let mut fault = None;
        for default_type in &self.types {
            let definition = self.definition("field", default_type);
            match Property::define("field".to_owned(), &definition.into()) {
                Ok(_) => return Ok(()),
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        fault.map_or(Ok(()), |fault| {
            Err(invalid(format!(
                "the dynamic template [{}] has an invalid [mapping]: {fault}",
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
    let wanted = read("match_mapping_type")?;
    let unwanted = read("unmatch_mapping_type")?.unwrap_or_default();
    let mut types = wanted.unwrap_or_else(|| KINDS.map(|(_, default)| default).into());
    types.retain(|each| !unwanted.contains(each));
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
    /// None at all means any name.
    wanted: Vec<Pattern>,
    unwanted: Vec<Pattern>,
}

impl Condition {
    fn read(options: &mut Object<'_>, keys: [&'static str; 2], syntax: Syntax) -> Result<Self> {
        let [wanted, unwanted] = keys.map(|key| -> Result<Vec<Pattern>> {
            let texts: Vec<String> = options.get_or(key, Vec::new())?;
            texts
                .into_iter()
                .map(|text| Pattern::new(text, syntax))
                .collect()
        });
        Ok(Self {
            wanted: wanted?,
            unwanted: unwanted?,
        })
    }

    fn holds_for(&self, name: &str) -> bool {
        let any = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.matches(name));
        (self.wanted.is_empty() || any(&self.wanted)) && !any(&self.unwanted)
    }
}
