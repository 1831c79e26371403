//! `bucket_script` and `bucket_selector` run a script on some values of each bucket.

use reckon_base::Result;
use reckon_base::json::{FromJson, Object};
use reckon_script::{Context, Script};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::path::BucketsPath;
use super::{GapPolicy, NumberFormat, PipelineKind};
use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BucketScript {
    pub variables: Vec<(String, BucketsPath)>,
    pub script: Script,
    pub gap_policy: GapPolicy,
}

impl BucketScript {
    pub fn parse(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let named: Vec<(String, &Value)> = match body.require::<&Value>("buckets_path")? {
            Value::Object(paths) => paths
                .iter()
                .map(|(name, path)| (name.clone(), path))
                .collect(),
            Value::Array(paths) => paths
                .iter()
                .enumerate()
                .map(|(number, path)| (format!("_value{number}"), path))
                .collect(),
            path => vec![("_value".to_owned(), path)],
        };
        let variable = |(name, path)| Ok((name, BucketsPath::from_json("buckets_path", path)?));
        Ok(Self {
            variables: named.into_iter().map(variable).collect::<Result<_>>()?,
            script: Script::parse(body.require::<&Value>("script")?, Context::Bucket, parser)?,
            gap_policy: GapPolicy::read(body)?,
        })
    }
}

pub(super) fn parse(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<PipelineKind> {
    let request = BucketScript::parse(body, parser)?;
    Ok(PipelineKind::BucketScript(
        request,
        NumberFormat::read(body)?,
    ))
}

pub(super) fn parse_selector(
    body: &mut Object<'_>,
    parser: &mut Parser<'_>,
) -> Result<PipelineKind> {
    BucketScript::parse(body, parser).map(PipelineKind::BucketSelector)
}
