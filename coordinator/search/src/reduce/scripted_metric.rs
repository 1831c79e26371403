//! Runs the `reduce_script` of `scripted_metric`.

use reckon_base::Result;
use reckon_messages::shard::ScriptStates;
use reckon_query::partial::{PartialState, script_states};
use reckon_query::request::aggregation::scripted_metric::ScriptedMetric;
use reckon_script::{Machine, NoDocument, Variable};

use super::{Reduced, Reduction, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &ScriptedMetric,
    source: Source<'_>,
) -> Result<Reduced> {
    let mut machine = Machine::new(&request.reduce)?;
    let states = machine.unpack_list(script_states::of_row(
        ScriptStates::of(source.partial)?,
        source.row,
    ))?;
    machine.set(Variable::States, states);
    let result = machine.run(&mut NoDocument)?;
    let bytes_before = machine.heap_bytes();
    let value = machine.export(result)?;
    reduction.charge.grow(machine.heap_bytes() - bytes_before)?;
    Ok((
        "scripted_metric",
        Body::Metric(Members::default().json("value", value)),
    ))
}
