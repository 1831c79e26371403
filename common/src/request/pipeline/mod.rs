//! Pipelines: aggregations of other aggregations' results. Only the coordinator runs them.

pub mod bucket_script;
pub mod path;

use serde_json::{Map, Value};

use self::bucket_script::BucketScript;
use self::path::BucketsPath;
use super::Parser;
use super::aggregation::{Aggregation, AggregationKind, Class};
use crate::json::{FromJson, Object, choice};
use crate::{Error, Result};

#[derive(Debug)]
pub struct Pipeline {
    pub name: String,
    pub meta: Option<Map<String, Value>>,
    pub kind: PipelineKind,
}

#[derive(Debug)]
pub enum PipelineKind {
    BucketSelector(BucketScript),
}

impl PipelineKind {
    fn paths(&self) -> Vec<&BucketsPath> {
        match self {
            Self::BucketSelector(request) => {
                request.variables.iter().map(|(_, path)| path).collect()
            }
        }
    }

    /// Why the pipeline cannot be declared in `parent`, which is `None` at the top level.
    fn objection_to(&self, parent: Option<&AggregationKind>) -> Option<&'static str> {
        let has_buckets = parent.is_some_and(|parent| parent.class() == Class::Buckets);
        match self {
            Self::BucketSelector(_) => {
                (!has_buckets).then_some("an aggregation that has several buckets")
            }
        }
    }
}

pub(super) type Parse = fn(&mut Object<'_>, &mut Parser<'_>) -> Result<PipelineKind>;

pub(super) const PIPELINES: &[(&str, Parse)] =
    &[("bucket_selector", bucket_script::parse_selector)];

/// What a pipeline reads where a bucket has no documents, or its metric no value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum GapPolicy {
    #[default]
    Skip,
    InsertZeros,
    /// Like `Skip`, but a value that an empty bucket does have is kept.
    KeepValues,
}

impl FromJson<'_> for GapPolicy {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("skip", Self::Skip),
            ("insert_zeros", Self::InsertZeros),
            ("keep_values", Self::KeepValues),
        ];
        choice(name, value, &choices)
    }
}

/// Checks the pipelines of one parent, and puts each after those that it reads.
pub(super) fn arrange(
    mut pending: Vec<Pipeline>,
    siblings: &[Aggregation],
    parent: Option<&AggregationKind>,
) -> Result<Vec<Pipeline>> {
    let names = siblings
        .iter()
        .map(|each| &each.name)
        .chain(pending.iter().map(|each| &each.name));
    let names: Vec<&str> = names.map(String::as_str).collect();
    for pipeline in &pending {
        if let Some(wanted) = pipeline.kind.objection_to(parent) {
            return Err(invalid(format!(
                "the pipeline [{}] has to be inside {wanted}",
                pipeline.name
            )));
        }
        pipeline
            .kind
            .paths()
            .iter()
            .try_for_each(|path| path.check_start(&names))?;
    }
    let mut arranged = Vec::with_capacity(pending.len());
    while !pending.is_empty() {
        let reads = |reader: &Pipeline, other: &Pipeline| {
            reader
                .kind
                .paths()
                .iter()
                .any(|path| path.starts_with(&other.name))
        };
        let is_ready = |pipeline: &Pipeline| !pending.iter().any(|other| reads(pipeline, other));
        match pending.iter().position(is_ready) {
            Some(ready) => arranged.push(pending.remove(ready)),
            None => {
                return Err(invalid(format!(
                    "the pipeline [{}] depends on a circle of pipelines",
                    pending[0].name
                )));
            }
        }
    }
    Ok(arranged)
}

fn invalid(reason: String) -> Error {
    Error::new(crate::ErrorKind::Validation, reason)
}
