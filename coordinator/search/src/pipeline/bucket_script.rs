//! Runs `bucket_script` and `bucket_selector`.

use reckon_base::json::FromJson;
use reckon_base::{Error, Result};
use reckon_query::request::pipeline::bucket_script::BucketScript;
use serde_json::Value;

use super::path;
use crate::response::Bucket;

/// Returns the script's result for a bucket. Returns `None` if the script returns null, or if one
/// of its variables has no value and the `gap_policy` does not supply one.
pub fn evaluate(request: &BucketScript, bucket: &Bucket) -> Result<Option<f64>> {
    let variables = variables(request, bucket)?;
    if variables.iter().any(|(_, value)| value.is_nan()) {
        return Ok(None);
    }
    match request.script.run_on_bucket(&variables)? {
        Value::Null => Ok(None),
        Value::String(name) if name == "NaN" => Ok(Some(f64::NAN)),
        result => f64::from_json("bucket_script", &result)
            .map(Some)
            .map_err(|error| request.script.bad_result(error)),
    }
}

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

/// Returns the script's variables for a bucket. A variable is NaN if the bucket has no value for it
/// and the `gap_policy` does not supply one.
fn variables<'a>(request: &'a BucketScript, bucket: &Bucket) -> Result<Vec<(&'a str, f64)>> {
    let mut variables = Vec::with_capacity(request.variables.len());
    for (name, path) in &request.variables {
        variables.push((name.as_str(), path::read(bucket, path, request.gap_policy)?));
    }
    Ok(variables)
}
