//! `bucket_selector`.

use reckon_common::request::pipeline::bucket_script::BucketScript;
use reckon_common::{Error, Result};
use serde_json::Value;

use super::path;
use crate::search::response::Bucket;

pub fn select(request: &BucketScript, buckets: &mut Vec<Bucket>) -> Result<()> {
    for bucket in std::mem::take(buckets) {
        match request
            .script
            .run_on_bucket(&variables(request, &bucket)?)?
        {
            Value::Bool(true) => buckets.push(bucket),
            Value::Bool(false) => {}
            other => {
                return Err(Error::illegal_argument(format!(
                    "the script of [bucket_selector] must give true or false, but gave [{other}]"
                )));
            }
        }
    }
    Ok(())
}

/// A gap is not a number.
fn variables<'a>(request: &'a BucketScript, bucket: &Bucket) -> Result<Vec<(&'a str, f64)>> {
    let mut variables = Vec::with_capacity(request.variables.len());
    for (name, path) in &request.variables {
        let value = path::read(bucket, path, request.gap_policy)?;
        variables.push((name.as_str(), value.unwrap_or(f64::NAN)));
    }
    Ok(variables)
}
