//! Runs the init, map and combine scripts of `scripted_metric`. Each bucket has its own `state`.
//! The coordinator runs the reduce script.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_messages::shard::script_value::Node;
use reckon_messages::shard::{ScriptStates, ScriptValue};
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::scripted_metric::ScriptedMetric;
use reckon_script::{Machine, NoDocument, Value, Variable};

use super::per_bucket::PerBucket;
use crate::buckets::metric::{Metric, MetricFactory};
use crate::matches::Matches;
use crate::scan::Block;
use crate::scripts::DocScript;

struct Collector<'a> {
    matches: &'a Matches,
    request: &'a ScriptedMetric,
    /// The result of the init script, which is copied into each bucket's state.
    initial: ScriptValue,
    map: DocScript<'a>,
    /// The state of each bucket that has had a document. The values live in the map script's heap.
    states: PerBucket<Option<Value>>,
    charge: Charge,
}

pub(crate) fn factory<'a>(matches: &'a Matches, request: &'a ScriptedMetric) -> MetricFactory<'a> {
    // The `reduce_script` expects exactly one state from each shard.
    MetricFactory::new(move |_, bucket_count| collector(matches, request, bucket_count))
        .unsplittable()
}

fn collector<'a>(
    matches: &'a Matches,
    request: &'a ScriptedMetric,
    bucket_count: usize,
) -> Result<Box<dyn Metric + 'a>> {
    Ok(Box::new(Collector {
        matches,
        request,
        initial: initial_state(request)?,
        map: DocScript::new(&matches.searcher, &request.map)?,
        states: PerBucket::new(matches.memory(), bucket_count)?,
        charge: matches.memory().charge(0)?,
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
        self.matches.limits().check()?;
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
        let (matches, reads_score) = (self.matches, self.map.reads_score());
        let scores = reads_score
            .then(|| matches.scores(block.segment))
            .transpose()?;
        for (&parent, &doc) in block.parents.iter().zip(block.docs) {
            let state = self.state_of(parent as usize)?;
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
