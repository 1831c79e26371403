//! Reads a scenario file. An unknown key is an error, so that a typo cannot weaken a test.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::step::Step;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    #[serde(default)]
    pub index: Value,
    #[serde(default)]
    pub documents: Vec<Value>,
    #[serde(default)]
    pub other_indices: BTreeMap<String, OtherIndex>,
    pub cases: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OtherIndex {
    #[serde(default)]
    pub index: Value,
    #[serde(default)]
    pub documents: Vec<Value>,
}

impl Scenario {
    pub fn read(path: &Path, index: &str, shards: u32) -> Result<Self> {
        let text = std::fs::read_to_string(path)?;
        let text = text
            .replace("$index", index)
            .replace("$shards", &shards.to_string());
        Ok(serde_yaml_ng::from_str(&text)?)
    }
}

#[derive(Deserialize)]
#[serde(try_from = "WrittenCase")]
pub struct Case {
    pub name: String,
    pub shards: Option<u32>,
    pub reckon_only: bool,
    pub steps: Vec<Step>,
}

/// A case as the file has it. A case with a single step may leave out `steps`, and hold that step's
/// keys directly.
#[derive(Deserialize)]
struct WrittenCase {
    name: String,
    shards: Option<u32>,
    #[serde(default)]
    reckon_only: bool,
    #[serde(default)]
    steps: Vec<Step>,
    #[serde(flatten)]
    only_step: Map<String, Value>,
}

impl TryFrom<WrittenCase> for Case {
    type Error = String;

    fn try_from(written: WrittenCase) -> Result<Self, String> {
        let WrittenCase {
            name,
            shards,
            reckon_only,
            steps,
            only_step,
        } = written;
        let steps = all_steps(steps, only_step).map_err(|error| format!("{name}: {error:#}"))?;
        Ok(Self {
            name,
            shards,
            reckon_only,
            steps,
        })
    }
}

fn all_steps(mut steps: Vec<Step>, only_step: Map<String, Value>) -> Result<Vec<Step>> {
    if !only_step.is_empty() {
        ensure!(
            steps.is_empty(),
            "give either `steps` or the keys of one step"
        );
        steps.push(serde_json::from_value(only_step.into()).context("the step is wrong")?);
    }
    ensure!(
        steps.iter().any(Step::expects_something),
        "the case expects nothing"
    );
    Ok(steps)
}
