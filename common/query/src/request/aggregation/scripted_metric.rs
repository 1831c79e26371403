//! `scripted_metric` is a metric that the request defines with up to four scripts.

use reckon_base::{Error, Result};
use reckon_script::{Context, Machine, NoDocument, Script, Variable};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::metric::{Column, Metric, MetricResult, ResultContext, Row, Rows, not_orderable};
use super::{Aggregation, AggregationKind, Class, Definition, Description};
use crate::partial::script_states;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScriptedMetric {
    pub init: Option<Script>,
    pub map: Script,
    pub combine: Script,
    pub reduce: Script,
    /// True if a shard sends a state even when it has no documents in the parent bucket. This is
    /// false under a multi-bucket aggregation such as `terms`. There, the number of states that
    /// `reduce_script` sees would depend on which buckets each shard happens to be asked about.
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

/// Sets `gives_idle_states` on every `scripted_metric` that is at the top level, or has only
/// single-bucket aggregations above it.
pub(in crate::request) fn mark_outermost(aggregations: &mut [Aggregation]) {
    for aggregation in aggregations {
        if let AggregationKind::ScriptedMetric(request) = &mut aggregation.kind {
            request.gives_idle_states = true;
        } else if aggregation.kind.class() == Class::SingleBucket {
            mark_outermost(&mut aggregation.children);
        }
    }
}

pub(super) fn describe(request: &ScriptedMetric) -> Description<'_> {
    Description::metric("scripted_metric", request)
}

impl Metric for ScriptedMetric {
    /// Runs the `reduce_script` on the states that the shards sent.
    fn result(&self, row: Row<'_>, context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let mut machine = Machine::new(&self.reduce)?;
        let states = machine.unpack_list(script_states::of_row(row.state()?, row.index))?;
        machine.set(Variable::States, states);
        let reduced = machine.run(&mut NoDocument)?;
        let bytes_before = machine.heap_bytes();
        let value = machine.export(reduced)?;
        context.charge.grow(machine.heap_bytes() - bytes_before)?;
        Ok(MetricResult::default().with_json("value", value))
    }

    fn check_order(&self, name: &str, _property: Option<&str>) -> Result<(), String> {
        Err(not_orderable(name))
    }

    fn column(&self, _property: Option<&str>, _rows: Rows<'_>) -> Result<Column> {
        Err(Error::internal("an order reads a [scripted_metric]"))
    }
}
