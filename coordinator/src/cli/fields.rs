//! Checks the field names in a command's flags against the mappings of its indices.

use anyhow::{Result, bail, ensure};
use reckon_base::json::suggestion;
use reckon_schema::mapping::{Field, Mapping};
use reckon_values::FieldType;
use serde_json::{Map, Value};

use super::client::{Client, index_path};

/// The mappings of the indices that a command reads. Commands check names against them because a
/// search treats an unknown field as empty, which would hide a typing mistake.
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

    /// Returns the field called `name`, or an error that suggests a similar name.
    pub fn find(&self, name: &str) -> Result<&Field> {
        if let Some(field) = self.0.iter().find_map(|mapping| mapping.field(name)) {
            return Ok(field);
        }
        let fields = || self.0.iter().flat_map(Mapping::fields);
        let known = || fields().map(|field| field.name.as_str());
        let spaced = format!(" {name}");
        if let Some(full_name) = known().find(|full_name| full_name.ends_with(&spaced)) {
            let escaped = full_name.replace(' ', "\\ ");
            bail!("there is no field [{name}]; in a query, write [{full_name}] as {escaped}");
        }
        let hint = suggestion(name, known());
        bail!("there is no field [{name}]{hint}")
    }

    /// Checks a name as [`Self::find`] does, but also accepts names such as `_id`, patterns,
    /// objects and runtime fields.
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

    /// Returns the name of the field to group by. For a text field that has a keyword subfield,
    /// this is the subfield's name.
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
