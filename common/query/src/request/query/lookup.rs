//! The values of a `terms` query that are read from a document.

use reckon_base::json::Object;
use reckon_base::{Result, json};
use reckon_schema::source_filter::SourceFilter;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Literal;
use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TermsLookup {
    pub index: String,
    pub id: String,
    pub routing: Option<String>,
    path: String,
    /// The values at `path`. The list is empty until the coordinator has read the document.
    values: Vec<Value>,
}

impl TermsLookup {
    /// Records the lookup in the environment, and returns the values that have been read for it.
    ///
    /// The first parse of a request finds no values. The coordinator then reads the documents and
    /// parses the request again.
    pub(super) fn values(body: &Value, parser: &mut Parser<'_>) -> Result<Vec<Literal>> {
        let mut options = Object::new("terms", body)?;
        let lookup = Self {
            index: options.require("index")?,
            id: options.require("id")?,
            routing: options.get("routing")?,
            path: options.require("path")?,
            values: Vec::new(),
        };
        options.finish()?;
        let known = parser.lookups().entry(body.to_string()).or_insert(lookup);
        Ok(known.values.iter().cloned().map(Literal).collect())
    }

    /// Takes the values from the document's source.
    pub fn fill(&mut self, source: &[u8]) -> Result<()> {
        let kept = SourceFilter::new(vec![self.path.clone()], Vec::new()).apply(source)?;
        let mut pending = vec![json::parse(&kept)?];
        while let Some(value) = pending.pop() {
            match value {
                Value::Null => {}
                Value::Array(items) => pending.extend(items),
                Value::Object(members) => pending.extend(members.into_values()),
                value => self.values.push(value),
            }
        }
        Ok(())
    }
}
