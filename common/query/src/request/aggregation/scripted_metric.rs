//! `scripted_metric`: a metric made of four scripts.

use reckon_base::Result;
use reckon_script::{Context, Script};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Aggregation, AggregationKind, Class, Definition};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScriptedMetric {
    pub init: Option<Script>,
    pub map: Script,
    pub combine: Script,
    pub reduce: Script,
    /// Whether a shard gives a state even if it has no document for it. It does not for the buckets
    /// of a list, where that would depend on which of them the shard is asked about.
    pub gives_idle_states: bool,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let shared = body.get::<&Map<String, Value>>("params")?;
    let mut script = |value: &Value, context| -> Result<Script> {
        let script = Script::parse(value, context, *parser)?;
        match shared {
            Some(shared) => script.with_params(shared),
            None => Ok(script),
        }
    };
    let init = body.raw("init_script");
    Ok(AggregationKind::ScriptedMetric(ScriptedMetric {
        init: init
            .map(|init| script(init, Context::MetricState))
            .transpose()?,
        map: script(body.require("map_script")?, Context::MetricMap)?,
        combine: script(body.require("combine_script")?, Context::MetricState)?,
        reduce: script(body.require("reduce_script")?, Context::MetricReduce)?,
        gives_idle_states: false,
    }))
}

/// Marks those among the top aggregations, or under their single buckets.
pub(in crate::request) fn mark_outermost(aggregations: &mut [Aggregation]) {
    for aggregation in aggregations {
        match &mut aggregation.kind {
            AggregationKind::ScriptedMetric(request) => request.gives_idle_states = true,
            kind if kind.class() == Class::SingleBucket => {
                mark_outermost(&mut aggregation.children)
            }
            _ => {}
        }
    }
}
