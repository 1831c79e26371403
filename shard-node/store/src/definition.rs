//! The mapping, the settings and the analyzers of the index that a shard belongs to.

use reckon_base::{Result, json};
use reckon_messages::shard as proto;
use reckon_schema::mapping::Mapping;
use reckon_schema::settings::IndexSettings;

use crate::analysis::Analyzers;

#[derive(Clone)]
pub struct IndexDefinition {
    pub uuid: String,
    pub name: String,
    /// Rises with every change to the mapping or the settings.
    pub version: u64,
    pub mapping: Mapping,
    pub settings: IndexSettings,
    pub analyzers: Analyzers,
}

impl IndexDefinition {
    pub fn parse(message: &proto::IndexDefinition) -> Result<Self> {
        let mapping = Mapping::parse(&json::parse(message.mapping_json.as_bytes())?)?;
        let settings = IndexSettings::parse(&json::parse(message.settings_json.as_bytes())?)?;
        Ok(Self {
            uuid: message.uuid.clone(),
            name: message.name.clone(),
            version: message.version,
            mapping: mapping.with_defaults(settings.field_defaults),
            analyzers: Analyzers::new(&settings.analysis),
            settings,
        })
    }

    pub fn to_message(&self) -> proto::IndexDefinition {
        proto::IndexDefinition {
            uuid: self.uuid.clone(),
            name: self.name.clone(),
            version: self.version,
            mapping_json: self.mapping.to_json().to_string(),
            settings_json: self.settings.to_json().to_string(),
        }
    }
}
