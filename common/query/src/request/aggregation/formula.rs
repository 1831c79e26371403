//! The scripts that a `terms` runs on each bucket before it picks the best buckets: a `having`, or
//! a `bucket_script` that the `order` names.

use reckon_base::{Error, Result};
use reckon_script::Script;
use reckon_values::FieldType;
use reckon_values::value::ValueKind;
use serde::{Deserialize, Serialize};

use super::Aggregation;
use super::path::MetricPath;
use crate::request::pipeline::bucket_script::BucketScript;
use crate::request::pipeline::path::BucketsPath;
use crate::request::pipeline::{GapPolicy, Pipeline, PipelineKind};
use crate::request::values::ValuesSource;

/// The most times that the `order` and `having` of one `terms` may refer to a `bucket_script`,
/// directly or through other scripts. The limit also stops scripts that refer to each other in a
/// cycle.
const MAX_SCRIPTS: usize = 64;

/// A script whose `buckets_path` variables have been resolved against the sub-aggregations.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Formula {
    pub variables: Vec<(String, Operand)>,
    pub script: Script,
    pub gap_policy: GapPolicy,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Operand {
    Count,
    Key(FieldType),
    Metric(MetricPath),
    Formula(Formula),
}

impl Formula {
    /// Returns the paths to the sub-aggregations that this formula reads, directly or through other
    /// formulas.
    pub fn paths(&self) -> Vec<&MetricPath> {
        let mut paths = Vec::new();
        for (_, operand) in &self.variables {
            match operand {
                Operand::Metric(path) => paths.push(path),
                Operand::Formula(formula) => paths.extend(formula.paths()),
                Operand::Count | Operand::Key(_) => {}
            }
        }
        paths
    }
}

/// Resolves the paths in a bucket aggregation's `order` and `having` to sub-aggregations, pipelines
/// or the key.
pub struct Operands<'a> {
    pub children: &'a [Aggregation],
    pipelines: &'a [Pipeline],
    sources: &'a [ValuesSource],
    scripts: usize,
}

impl<'a> Operands<'a> {
    pub fn new(
        children: &'a [Aggregation],
        pipelines: &'a [Pipeline],
        sources: &'a [ValuesSource],
    ) -> Self {
        Self {
            children,
            pipelines,
            sources,
            scripts: 0,
        }
    }

    pub fn formula(&mut self, request: &BucketScript) -> Result<Formula> {
        let variables = request.variables.iter();
        let variables = variables.map(|(name, path)| Ok((name.clone(), self.operand(path)?)));
        Ok(Formula {
            variables: variables.collect::<Result<_>>()?,
            script: request.script.clone(),
            gap_policy: request.gap_policy,
        })
    }

    /// Returns the formula of the `bucket_script` that `path` names. Returns `None` if `path` names
    /// no pipeline, and an error if it names another kind of pipeline.
    pub fn pipeline(&mut self, path: &str) -> Result<Option<Formula>> {
        let is_named = |pipeline: &&Pipeline| {
            matches!(
                BucketsPath::property_of(path, &pipeline.name),
                Some(None | Some("value"))
            )
        };
        let Some(pipeline) = self.pipelines.iter().find(is_named) else {
            return Ok(None);
        };
        let PipelineKind::BucketScript(request, _) = &pipeline.kind else {
            return Err(Error::illegal_argument(format!(
                "cannot rank by [{path}]: the only pipeline that runs before the cut is [bucket_script]"
            )));
        };
        self.scripts += 1;
        if self.scripts > MAX_SCRIPTS {
            return Err(Error::illegal_argument(format!(
                "cannot rank by [{path}]: it reads itself, or more than {MAX_SCRIPTS} scripts"
            )));
        }
        self.formula(request).map(Some)
    }

    fn operand(&mut self, path: &BucketsPath) -> Result<Operand> {
        let text = path.elements.join(">");
        if let Some(formula) = self.pipeline(&text)? {
            return Ok(Operand::Formula(formula));
        }
        match (text.as_str(), self.sources) {
            ("_count", _) => Ok(Operand::Count),
            ("_key", [only]) if only.kind() != ValueKind::Bytes => {
                Ok(Operand::Key(only.value_type.clone()))
            }
            ("_key", _) => Err(Error::illegal_argument(
                "a script can read [_key] only if it is a number",
            )),
            (text, _) => {
                let counted = text
                    .strip_suffix(">_count")
                    .or(text.strip_suffix("._count"));
                MetricPath::resolve(counted.unwrap_or(text), self.children).map(Operand::Metric)
            }
        }
    }
}
