//! Checks the body of an export.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use serde_json::Value;

/// Refuses the options that have no meaning when every group is listed in key order.
pub fn check_body(body: &Value) -> Result<()> {
    let mut body = Object::new("export", body)?;
    body.raw("query");
    body.raw("runtime_mappings");
    body.raw("timeout");
    let named = body
        .get::<Object<'_>>("aggs")?
        .or(body.get("aggregations")?);
    body.finish()?;
    for (_, node) in named.iter().flat_map(Object::rest) {
        let options = ["terms", "multi_terms", "composite"]
            .into_iter()
            .filter_map(|kind| node.get(kind));
        for options in options {
            if let Some(name) = [
                "size",
                "shard_size",
                "order",
                "accuracy",
                "from",
                "count_buckets",
                "having",
                "other_bucket",
            ]
            .iter()
            .find(|name| options.get(name).is_some())
            {
                return Err(Error::illegal_argument(format!(
                    "an export lists every group in key order, so it takes no [{name}]"
                )));
            }
        }
    }
    Ok(())
}
