//! The option `inner_hits`: a named page of a hit's nested objects, or of the documents in its group.

use reckon_base::Result;
use reckon_base::json::Object;
use serde::{Deserialize, Serialize};

use super::Parser;
use super::aggregation::AggregationId;
use super::hits::HitsRequest;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InnerHits {
    /// Identifies these options in a fetch task. It differs from the ids of all aggregations.
    pub id: AggregationId,
    pub name: String,
    pub hits: HitsRequest,
}

impl InnerHits {
    /// Reads the options that all `inner_hits` take. The caller reads any others, and then calls
    /// `body.finish()` to refuse unknown options.
    pub fn parse(
        body: &mut Object<'_>,
        default_name: Option<&str>,
        parser: &mut Parser<'_>,
    ) -> Result<Self> {
        let name = body.get("name")?.or(default_name.map(str::to_owned));
        Ok(Self {
            id: parser.next_id(),
            name: name.ok_or_else(|| body.lacks("name"))?,
            hits: HitsRequest::parse(body, 3, parser)?,
        })
    }
}
