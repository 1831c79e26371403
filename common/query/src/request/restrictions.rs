//! The options that leave out some of the documents that the query matches.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::Parser;
use super::query::Query;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Restrictions {
    pub slice: Option<Slice>,
    pub min_score: Option<f32>,
    /// Filters the hits only. The other restrictions apply to aggregations too.
    pub post_filter: Option<Query>,
    /// Each shard stops when it has found this many hits.
    pub terminate_after: Option<usize>,
}

/// The option `slice`, which splits the documents into `max` parts and searches part number `id`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slice {
    pub id: u32,
    pub max: u32,
    /// A numeric field whose value decides which part a document is in.
    pub field: Option<String>,
}

impl Restrictions {
    pub(super) fn parse(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        Ok(Self {
            slice: body.get("slice")?.map(Slice::parse).transpose()?,
            min_score: body.get("min_score")?,
            post_filter: Query::option(body, "post_filter", parser)?,
            terminate_after: body.get("terminate_after")?.filter(|most| *most > 0),
        })
    }
}

impl Slice {
    fn parse(mut options: Object<'_>) -> Result<Self> {
        let (id, max) = (options.require("id")?, options.require("max")?);
        if max < 2 || id >= max {
            return Err(Error::illegal_argument(format!(
                "[slice] needs a [max] of at least 2 and an [id] below it, but they are {max} and {id}"
            )));
        }
        let field = options
            .get::<String>("field")?
            .filter(|field| field != "_id");
        options.finish()?;
        Ok(Self { id, max, field })
    }
}
