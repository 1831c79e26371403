//! The index that is being loaded: reads its mapping, creates or extends it, and refreshes it.

use anyhow::{Context, Result, ensure};
use reckon_base::ErrorKind;
use reckon_loader::TargetMapping;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::report::Report;
use crate::cli::client::{Client, Shards, index_path, is_refusal};

pub struct Index<'a> {
    pub client: &'a Client,
    pub name: &'a str,
    /// The number of shards to create the index with.
    pub shards: Option<u32>,
}

impl Index<'_> {
    /// Returns the index's mapping, or `None` if the index does not exist.
    pub fn mapping(&self) -> Result<Option<TargetMapping>> {
        let name = self.name;
        ensure!(
            !name.contains(['*', ',']) && !name.starts_with('_'),
            "[{name}] is not the name of one index"
        );
        let reply = match self.client.get(&format!("{}/_mapping", index_path(name))) {
            Err(error) if is_refusal(&error, ErrorKind::IndexNotFound) => return Ok(None),
            reply => reply?,
        };
        let mut mapping = TargetMapping::default();
        for index in reply.parse::<Map<String, Value>>()?.values() {
            mapping.add_existing(&index["mappings"]);
        }
        Ok(Some(mapping))
    }

    pub fn create(&self, mapping: &TargetMapping) -> Result<()> {
        let mut body = json!({"mappings": mapping.new_fields()});
        if let Some(shards) = self.shards {
            body["settings"] = json!({"number_of_shards": shards});
        }
        let created = self.client.put(&index_path(self.name), &body.to_string());
        created.with_context(|| format!("cannot create the index [{}]", self.name))?;
        Ok(())
    }

    /// Adds the new fields of `mapping` to the existing index.
    pub fn extend(&self, mapping: &TargetMapping, report: &Report) -> Result<()> {
        let name = self.name;
        if mapping.has_new_fields() {
            let path = format!("{}/_mapping", index_path(name));
            let extended = self.client.put(&path, &mapping.new_fields().to_string());
            extended.with_context(|| format!("cannot add fields to the index [{name}]"))?;
        }
        if self.shards.is_some() {
            report.note(&format!(
                "warning: [{name}] exists, and keeps its number of shards"
            ));
        }
        Ok(())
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
