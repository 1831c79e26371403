//! Makes an export's request from `--by`, `--metric` and `--query`.

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use reckon_common::json::suggestion;
use reckon_common::mapping::{Field, FieldType, Mapping};
use serde_json::{Map, Value, json};

use crate::cli::client::{Client, index_path};
use crate::cli::json_argument;

#[derive(Args)]
pub struct Grouping {
    /// The fields to group by
    #[arg(
        long,
        env = "RECKON_BY",
        value_name = "FIELD,...",
        value_delimiter = ','
    )]
    by: Vec<String>,

    /// A metric for each group, such as sum:amount or buyers=cardinality:customer; may be repeated
    #[arg(long, env = "RECKON_METRIC", value_name = "[NAME=]TYPE:FIELD", value_delimiter = ',', value_parser = Metric::parse)]
    metric: Vec<Metric>,

    /// The documents to count: a query as JSON, @FILE, or - for standard input
    #[arg(long, env = "RECKON_QUERY")]
    query: Option<String>,
}

#[derive(Clone)]
struct Metric {
    name: String,
    kind: String,
    field: String,
}

impl Metric {
    fn parse(text: &str) -> Result<Self> {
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
}

impl Grouping {
    pub fn request(&self, client: &Client, index: &str) -> Result<Value> {
        let mappings = mappings(client, index)?;
        let source = |name: &String| Ok(source(name, find_field(&mappings, name)?));
        let sources = self.by.iter().map(source).collect::<Result<Vec<_>>>()?;

        let mut metrics = Map::new();
        for Metric { name, kind, field } in &self.metric {
            find_field(&mappings, field)?;
            let is_free = !metrics.contains_key(name) && name != "key" && name != "doc_count";
            ensure!(
                is_free,
                "the name [{name}] is taken; write NAME={kind}:{field}"
            );
            metrics.insert(name.clone(), json!({kind: {"field": field}}));
        }

        let groups = json!({"composite": {"sources": sources}, "aggs": metrics});
        let mut request = json!({"aggs": {"groups": groups}});
        if let Some(query) = &self.query {
            request["query"] = reckon_common::json::parse(json_argument::read(query)?.as_bytes())?;
        }
        Ok(request)
    }
}

fn source(name: &str, field: &Field) -> Value {
    let mut terms = json!({"field": name, "missing_bucket": true});
    if matches!(
        field.field_type,
        FieldType::Date { .. } | FieldType::DateNanos { .. }
    ) {
        terms["format"] = "strict_date_optional_time_nanos".into();
    }
    json!({name: {"terms": terms}})
}

fn mappings(client: &Client, index: &str) -> Result<Vec<Mapping>> {
    let reply = client.get(&format!("{}/_mapping", index_path(index)))?;
    let indices: Map<String, Value> = reply.parse()?;
    ensure!(!indices.is_empty(), "no index matches [{index}]");
    let mappings = indices.values().map(|index| &index["mappings"]);
    mappings.map(|json| Ok(Mapping::parse(json)?)).collect()
}

/// A search takes an unknown field for an empty one, which would hide a typing mistake.
fn find_field<'a>(mappings: &'a [Mapping], name: &str) -> Result<&'a Field> {
    if let Some(field) = mappings.iter().find_map(|mapping| mapping.field(name)) {
        return Ok(field);
    }
    let known = mappings.iter().flat_map(Mapping::fields);
    let hint = suggestion(name, known.map(|field| field.name.as_str()));
    bail!("there is no field [{name}]{hint}")
}
