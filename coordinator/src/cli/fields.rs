//! The fields of the indices that a command asks about.

use anyhow::{Result, bail, ensure};
use reckon_common::json::suggestion;
use reckon_common::mapping::{Field, FieldType, Mapping};
use serde_json::{Map, Value};

use super::client::{Client, index_path};

/// A search takes an unknown field for an empty one, which would hide a typing mistake.
pub struct KnownFields(Vec<Mapping>);

impl KnownFields {
    pub fn of(client: &Client, index: &str) -> Result<Self> {
        let reply = client.get(&format!("{}/_mapping", index_path(index)))?;
        let indices: Map<String, Value> = reply.parse()?;
        ensure!(!indices.is_empty(), "no index matches [{index}]");
        let mappings = indices
            .values()
            .map(|index| Mapping::parse(&index["mappings"]));
        Ok(Self(mappings.collect::<Result<_, _>>()?))
    }

    pub fn find(&self, name: &str) -> Result<&Field> {
        if let Some(field) = self.0.iter().find_map(|mapping| mapping.field(name)) {
            return Ok(field);
        }
        let fields = || self.0.iter().flat_map(Mapping::fields);
        let known = || fields().map(|field| field.name.as_str());
        let spaced = format!(" {name}");
        if let Some(whole) = known().find(|whole| whole.ends_with(&spaced)) {
            let escaped = whole.replace(' ', "\\ ");
            bail!("there is no field [{name}]; in a query, write [{whole}] as {escaped}");
        }
        let hint = suggestion(name, known());
        bail!("there is no field [{name}]{hint}")
    }

    /// As [`Self::find`], but names such as `_id`, patterns, objects and runtime fields pass too.
    pub fn check_searchable(&self, name: &str) -> Result<()> {
        let is_known = |mapping: &Mapping| {
            mapping.fields_under(name).next().is_some()
                || mapping.to_json()["runtime"].get(name).is_some()
        };
        if name.starts_with('_') || name.contains('*') || self.0.iter().any(is_known) {
            return Ok(());
        }
        self.find(name).map(drop)
    }

    /// The name to group by: that of a text field's keyword, if it has one.
    pub fn groupable(&self, name: &str) -> Result<String> {
        let field = self.find(name)?;
        let mut keywords = field.multi_fields.iter();
        let keyword = keywords.find(|other| other.field_type == FieldType::Keyword);
        Ok(
            match keyword.filter(|_| field.field_type == FieldType::Text) {
                Some(keyword) => keyword.name.clone(),
                None => name.to_owned(),
            },
        )
    }
}
