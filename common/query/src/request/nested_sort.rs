//! The `nested` option of a sort key, which chooses the nested objects that a document is sorted by.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::Parser;
use super::query::Query;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NestedSort {
    /// One step for each level of nesting, outermost first. There is at least one.
    pub steps: Vec<NestedFilter>,
    /// The most nested objects to consider in each document. Objects without a value do not count.
    pub max_children: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NestedFilter {
    pub path: String,
    pub filter: Query,
}

impl NestedSort {
    pub fn option(key: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Option<Self>> {
        let mut sort = Self {
            steps: Vec::new(),
            max_children: usize::MAX,
        };
        let mut next = key.get::<Object<'_>>("nested")?;
        while let Some(mut options) = next {
            if let Some(limit) = options.get("max_children")? {
                if !sort.steps.is_empty() {
                    return Err(Error::illegal_argument(
                        "only the outermost [nested] of a sort takes [max_children]",
                    ));
                }
                sort.max_children = limit;
            }
            sort.steps.push(NestedFilter {
                path: options.require("path")?,
                filter: Query::option(&mut options, "filter", parser)?
                    .unwrap_or_else(Query::match_all),
            });
            next = options.get("nested")?;
            options.finish()?;
        }
        Ok(Some(sort).filter(|sort| !sort.steps.is_empty()))
    }
}
