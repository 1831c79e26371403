//! Rewrites legacy mappings: mapping types, `string` fields, and `analysis` at the top of a request
//! that creates an index.

use reckon_schema::mapping::Mapping;
use serde_json::{Value, json};

use super::{Members, Rewriter, named, objects};

const STRING_TEMPLATE: &str = "strings_with_fielddata";

/// The keys at the top of a mapping, apart from those that start with an underscore.
const ROOT_KEYS: [&str; 9] = [
    "properties",
    "dynamic",
    "dynamic_templates",
    "dynamic_date_formats",
    "date_detection",
    "numeric_detection",
    "enabled",
    "runtime",
    "subobjects",
];

/// Returns `mapping` with one more dynamic template at the end, which enables fielddata on new
/// string fields. Returns `None` if the mapping already has that template, or cannot take it.
pub fn with_string_template(mapping: &Mapping) -> Option<Mapping> {
    let mut templates = mapping.dynamic_templates();
    if templates
        .iter()
        .any(|template| template.get(STRING_TEMPLATE).is_some())
    {
        return None;
    }
    let keyword = json!({"type": "keyword", "ignore_above": 256});
    templates.push(json!({STRING_TEMPLATE: {
        "match_mapping_type": "string",
        "mapping": {"type": "text", "fielddata": true, "fields": {"keyword": keyword}},
    }}));
    mapping.merge(&json!({"dynamic_templates": templates})).ok()
}

impl Rewriter {
    pub(super) fn create_body(&mut self, body: &mut Members) {
        if body.contains_key("analysis")
            && let Value::Object(settings) = body.get("settings").unwrap_or(&json!({}))
            && !settings.contains_key("analysis")
        {
            let mut settings = settings.clone();
            settings.extend(body.shift_remove_entry("analysis"));
            body.insert("settings".into(), settings.into());
            self.warn(
                "[analysis] at the top of the body",
                "put it under [settings]",
            );
        }
        for mapping in objects(body, "mappings") {
            self.mapping(mapping, None);
        }
    }

    pub(super) fn mapping(&mut self, mapping: &mut Members, route_type: Option<&str>) {
        let is_type = |(key, value): (&String, &Value)| {
            let is_root_key = |key: &String| {
                key.starts_with('_') && key != "_doc" || ROOT_KEYS.contains(&key.as_str())
            };
            let is_named = route_type == Some(key);
            value.as_object().is_some_and(|inner| {
                !is_root_key(key)
                    && inner.keys().all(is_root_key)
                    && (is_named || !inner.is_empty())
            })
        };
        let is_wrapped = !mapping.is_empty() && mapping.iter().all(is_type);
        if is_wrapped && let Some(merged) = merge_types(mapping) {
            *mapping = merged;
            self.warn("a type in a mapping", "put [properties] at its top");
        }
        if mapping.shift_remove("_all").is_some() {
            self.warn(
                "[_all] in a mapping",
                "leave it out, and search the fields [*]",
            );
        }
        let is_typed = is_wrapped || route_type.is_some();
        for template in named(mapping, "dynamic_templates") {
            objects(template, "mapping").for_each(|field| self.field(field, is_typed));
        }
        named(mapping, "properties").for_each(|field| self.field(field, is_typed));
    }

    fn field(&mut self, field: &mut Members, is_typed: bool) {
        let index = field
            .get("index")
            .and_then(Value::as_str)
            .unwrap_or_default()
            .to_owned();
        if matches!(index.as_str(), "analyzed" | "not_analyzed" | "no") {
            field.insert("index".into(), (index != "no").into());
            self.warn(
                &format!("[index: {index}]"),
                "write [true] or [false], and let the type say whether to analyse",
            );
        }
        let is_string = field.get("type").is_some_and(|name| name == "string");
        if is_string {
            let current = if matches!(index.as_str(), "not_analyzed" | "no") {
                "keyword"
            } else {
                "text"
            };
            field.insert("type".into(), current.into());
            self.warn(
                "the type [string]",
                "write [text], or [keyword] for [not_analyzed]",
            );
        }
        let is_text = field.get("type").is_some_and(|name| name == "text");
        let is_indexed = field
            .get("index")
            .is_none_or(|index| index != false && index != "false");
        if (is_string || is_typed) && is_text && is_indexed {
            field.entry("fielddata").or_insert(true.into());
            self.changes += 1;
        }
        for key in ["properties", "fields"] {
            named(field, key).for_each(|child| self.field(child, is_typed));
        }
    }
}

/// Merges the mappings of all types into one. Returns `None` if two types conflict.
fn merge_types(types: &Members) -> Option<Members> {
    let mut merged = Members::new();
    for mapping in types.values() {
        merge(&mut merged, mapping.as_object()?)?;
    }
    Some(merged)
}

fn merge(merged: &mut Members, more: &Members) -> Option<()> {
    for (key, value) in more {
        match (merged.entry(key).or_insert_with(|| value.clone()), value) {
            (known, _) if known == value => {}
            (Value::Object(known), Value::Object(more)) => merge(known, more)?,
            _ => return None,
        }
    }
    Some(())
}
