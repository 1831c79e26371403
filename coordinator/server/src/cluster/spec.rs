//! The mappings, settings and aliases of a new index, which are combined from templates and the
//! request.

use reckon_base::Result;
use reckon_base::json::{Object, mismatch};
use reckon_schema::mapping::Mapping;
use reckon_schema::settings::{IndexSettings, full_names};
use serde_json::{Map, Value};

use super::{Alias, Aliases, date_names};

type Members = Map<String, Value>;

/// The JSON that one template or request gives for a new index, or several of them combined.
#[derive(Clone, Default)]
pub struct IndexSpec {
    pub mappings: Members,
    /// The keys are full dotted names, such as `index.number_of_shards`.
    pub settings: Members,
    pub aliases: Members,
}

impl IndexSpec {
    pub fn read(body: &mut Object<'_>) -> Result<Self> {
        Ok(Self {
            mappings: body
                .get::<&Members>("mappings")?
                .cloned()
                .unwrap_or_default(),
            settings: body
                .raw("settings")
                .map(full_names)
                .transpose()?
                .unwrap_or_default(),
            aliases: body
                .get::<&Members>("aliases")?
                .cloned()
                .unwrap_or_default(),
        })
    }

    /// Combines two specs. Where both set the same option, `upper` wins.
    pub fn overlaid(mut self, upper: Self) -> Self {
        overlay_object(&mut self.mappings, upper.mappings);
        self.settings.extend(upper.settings);
        self.aliases.extend(upper.aliases);
        self
    }

    /// Sets `number_of_replicas`, unless the request or a template has set it.
    pub fn or_replicas(mut self, replicas: u32) -> Self {
        let setting = self.settings.entry("index.number_of_replicas");
        let setting = setting.or_insert(Value::Null);
        if setting.is_null() {
            *setting = replicas.to_string().into();
        }
        self
    }

    /// Parses and checks the spec for an index with the name `index`.
    pub fn build(self, index: &str) -> Result<(Mapping, IndexSettings, Aliases)> {
        let mut aliases = Aliases::new();
        for (name, options) in &self.aliases {
            check_alias_types(options)?;
            let mut options = Object::new(name, options)?;
            let name = date_names::resolve(&name.replace("{index}", index))?.into_owned();
            aliases.insert(name, Alias::parse(&mut options)?);
            options.finish()?;
        }
        let mapping = Mapping::parse(&self.mappings.into())?;
        Ok((
            mapping,
            IndexSettings::parse(&self.settings.into())?,
            aliases,
        ))
    }
}

/// Refuses a string in place of a boolean and the reverse. Elasticsearch converts between them
/// elsewhere, but not in the aliases of a new index.
fn check_alias_types(options: &Value) -> Result<()> {
    for (key, value) in options.as_object().into_iter().flatten() {
        match (key.starts_with("is_"), value) {
            (true, Value::String(_)) => return Err(mismatch(key, "true or false", value)),
            (false, Value::Bool(_)) if key.ends_with("routing") => {
                return Err(mismatch(key, "a string", value));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Merges the mapping of an object, or of the root, into `lower`. Where they conflict, `upper`
/// wins.
fn overlay_object(lower: &mut Members, upper: Members) {
    for (key, value) in upper {
        match (key.as_str(), lower.get_mut(&key), value) {
            ("properties", Some(Value::Object(lower)), Value::Object(upper)) => {
                overlay_properties(lower, upper)
            }
            ("runtime" | "_meta", Some(Value::Object(lower)), Value::Object(upper)) => {
                lower.extend(upper)
            }
            ("dynamic_templates", Some(Value::Array(lower)), Value::Array(upper)) => {
                overlay_named(lower, upper)
            }
            (_, _, value) => drop(lower.insert(key, value)),
        }
    }
}

/// Merges the definitions of objects, but replaces the definition of a field completely. The old
/// field may have another type, whose options would not fit the new one.
fn overlay_properties(lower: &mut Members, upper: Members) {
    let is_object = |definition: &Members| {
        definition
            .get("type")
            .is_none_or(|name| name == "object" || name == "nested")
    };
    for (key, definition) in upper {
        match (lower.get_mut(&key), definition) {
            (Some(Value::Object(lower)), Value::Object(upper))
                if is_object(lower) && is_object(&upper) =>
            {
                overlay_object(lower, upper)
            }
            (_, definition) => drop(lower.insert(key, definition)),
        }
    }
}

/// Merges two lists of dynamic templates by name. Each item is an object whose only key is its
/// name.
fn overlay_named(lower: &mut Vec<Value>, upper: Vec<Value>) {
    fn name(item: &Value) -> Option<&String> {
        item.as_object()?.keys().next()
    }
    for item in upper {
        match lower.iter_mut().find(|known| name(known) == name(&item)) {
            Some(known) => *known = item,
            None => lower.push(item),
        }
    }
}
