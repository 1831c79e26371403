//! Builds an export's request from `--by`, `--metric` and `--query`.

use anyhow::Result;
use clap::Args;
use reckon_schema::mapping::Field;
use serde_json::{Map, Value, json};

use crate::cli::client::Client;
use crate::cli::fields::KnownFields;
use crate::cli::json_argument;
use crate::cli::metric::Metric;

#[derive(Args)]
pub struct Grouping {
    /// The fields to group by, separated by commas
    #[arg(
        long,
        env = "RECKON_BY",
        value_name = "FIELD,...",
        value_delimiter = ','
    )]
    by: Vec<String>,

    /// A metric to compute for each group, such as sum:amount or buyers=cardinality:customer. May
    /// be repeated
    #[arg(long, env = "RECKON_METRIC", value_name = "[NAME=]TYPE:FIELD", value_delimiter = ',', value_parser = Metric::parse)]
    metric: Vec<Metric>,

    /// Count only the documents that match this query. Give JSON, @FILE, or - for standard input
    #[arg(long, env = "RECKON_QUERY")]
    query: Option<String>,
}

impl Grouping {
    pub fn request(&self, client: &Client, index: &str) -> Result<Value> {
        let fields = KnownFields::of(client, index)?;
        let source = |name: &String| Ok(source(name, &fields.groupable(name)?, fields.find(name)?));
        let sources = self.by.iter().map(source).collect::<Result<Vec<_>>>()?;
        let mut metrics = Map::new();
        for metric in &self.metric {
            metric.add_to(&mut metrics, &fields)?;
        }

        let groups = json!({"composite": {"sources": sources}, "aggs": metrics});
        let mut request = json!({"aggs": {"groups": groups}});
        if let Some(query) = &self.query {
            request["query"] = reckon_base::json::parse(json_argument::read(query)?.as_bytes())?;
        }
        Ok(request)
    }
}

/// Returns the source of a `composite` aggregation for one field of `--by`.
fn source(name: &str, groupable: &str, field: &Field) -> Value {
    let mut terms = json!({"field": groupable, "missing_bucket": true});
    if field.field_type.is_date() {
        terms["format"] = "strict_date_optional_time_nanos".into();
    }
    json!({name: {"terms": terms}})
}
