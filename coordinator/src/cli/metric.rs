//! Parses a metric in a flag, such as `sum:amount` or `buyers=cardinality:customer`.

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value, json};

use super::fields::KnownFields;

#[derive(Clone)]
pub struct Metric {
    pub name: String,
    pub kind: String,
    field: String,
}

impl Metric {
    pub fn parse(text: &str) -> Result<Self> {
        let (head, field) = text
            .split_once(':')
            .context("write TYPE:FIELD, such as sum:amount")?;
        let (name, kind) = match head.split_once('=') {
            Some((name, kind)) => (name.to_owned(), kind),
            None => (
                format!("{head}_{field}").replace(['[', ']', '>'], "_"),
                head,
            ),
        };
        Ok(Self {
            name,
            kind: kind.to_owned(),
            field: field.to_owned(),
        })
    }

    /// Adds this metric to the sub-aggregations of a group.
    pub fn add_to(
        &self,
        aggregations: &mut Map<String, Value>,
        fields: &KnownFields,
    ) -> Result<()> {
        let Self { name, kind, field } = self;
        ensure!(
            !aggregations.contains_key(name) && name != "key" && name != "doc_count",
            "the name [{name}] is taken; write NAME={kind}:{field}"
        );
        let options = json!({"field": fields.groupable(field)?});
        aggregations.insert(name.clone(), json!({kind: options}));
        Ok(())
    }
}
