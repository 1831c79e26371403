//! Runs the first three scripts of `scripted_metric`. Each bucket has a `state` of its own.

use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::scripted_metric::ScriptedMetric;
use reckon_common::script::{Machine, NoDocument, Value, Variable};
use reckon_proto::shard::script_value::Node;
use reckon_proto::shard::{ScriptStates, ScriptValue};

use super::Metric;
use super::rows::Rows;
use crate::input::Block;
use crate::scripts::DocScript;
use crate::shard_search::ShardSearch;

struct Collector<'a> {
    search: &'a ShardSearch,
    request: &'a ScriptedMetric,
    /// What each state starts as.
    initial: ScriptValue,
    map: DocScript<'a>,
    /// Values of the map script's machine, for the buckets that have had a document.
    states: Rows<Option<Value>>,
    charge: Charge,
}

pub fn collector<'a>(
    search: &'a ShardSearch,
    request: &'a ScriptedMetric,
    rows: usize,
) -> Result<Box<dyn Metric + 'a>> {
    Ok(Box::new(Collector {
        search,
        request,
        initial: initial_state(request)?,
        map: DocScript::new(&search.searcher, &request.map)?,
        states: Rows::new(search, rows)?,
        charge: search.searcher.limits.memory.charge(0)?,
    }))
}

fn initial_state(request: &ScriptedMetric) -> Result<ScriptValue> {
    let mut machine = Machine::new(request.init.as_ref().unwrap_or(&request.map))?;
    let state = machine.import(&serde_json::Map::new().into())?;
    if request.init.is_some() {
        machine.set(Variable::State, state);
        machine.run(&mut NoDocument)?;
    }
    machine.pack(state)
}

impl Collector<'_> {
    fn state_of(&mut self, row: usize) -> Result<Value> {
        if let Some(state) = self.states[row] {
            return Ok(state);
        }
        let state = self.map.unpack(&self.initial)?;
        self.states[row] = Some(state);
        Ok(state)
    }

    fn combine(&mut self, row: usize) -> Result<ScriptValue> {
        self.search.searcher.limits.check()?;
        let state = self.state_of(row)?;
        let mut machine = Machine::new(&self.request.combine)?;
        let state = machine.unpack(&self.map.pack(state)?)?;
        machine.set(Variable::State, state);
        let result = machine.run(&mut NoDocument)?;
        let combined = machine.pack(result)?;
        self.charge.grow(
            combined.nodes.len() * size_of::<Node>() + prost::Message::encoded_len(&combined),
        )?;
        Ok(combined)
    }
}

impl Metric for Collector<'_> {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        let (search, reads_score) = (self.search, self.map.reads_score());
        let scores = reads_score
            .then(|| search.scores(block.segment))
            .transpose()?;
        for (&owner, &doc) in block.owners.iter().zip(block.docs) {
            let state = self.state_of(owner as usize)?;
            self.map.set_state(state);
            self.map.run(
                block.segment,
                doc,
                scores.map_or(0.0, |scores| scores.of(doc)),
            )?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<Partial> {
        let mut combined = ScriptStates::default();
        for row in 0..self.states.len() {
            if self.states[row].is_some() || self.request.gives_idle_states {
                combined.states.push(self.combine(row)?);
            }
            combined.ends.push(combined.states.len() as u32);
        }
        Ok(combined.into_partial())
    }
}
