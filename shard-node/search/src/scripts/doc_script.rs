//! Runs a script on the documents of one shard.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocId;
use reckon_messages::shard::ScriptValue;
use reckon_script::{DocumentValue, Machine, Script, Value, Variable};
use reckon_values::FieldType;
use reckon_values::value::Scalar;

use super::document::ShardDocument;
use crate::searcher::Searcher;

/// A script checks its limits and updates its memory charge after about this many steps.
const STEPS_PER_CHECK: usize = 1 << 16;
/// Each run counts as this many extra steps, so that even the shortest script reaches a check.
const STEPS_PER_RUN: usize = 64;

/// A script with its own interpreter. It is cheap to create, so each thread creates its own.
pub(crate) struct DocScript<'a> {
    searcher: &'a Searcher,
    script: &'a Script,
    machine: Machine,
    document: ShardDocument<'a>,
    unchecked_steps: usize,
    charge: Charge,
}

impl<'a> DocScript<'a> {
    pub(crate) fn new(searcher: &'a Searcher, script: &'a Script) -> Result<Self> {
        Self::called_from(searcher, script, Vec::new())
    }

    /// `callers` is the chain of runtime fields whose evaluation led to this script.
    pub(super) fn called_from(
        searcher: &'a Searcher,
        script: &'a Script,
        callers: Vec<&'a str>,
    ) -> Result<Self> {
        Ok(Self {
            searcher,
            script,
            machine: Machine::new(script)?,
            document: ShardDocument::new(searcher, script.fields(), callers),
            unchecked_steps: 0,
            charge: searcher.memory().charge(0)?,
        })
    }

    pub(crate) fn reads_score(&self) -> bool {
        self.script.reads(Variable::Score)
    }

    /// See [`Machine::unpack`].
    pub(crate) fn unpack(&mut self, packed: &ScriptValue) -> Result<Value> {
        let value = self.machine.unpack(packed)?;
        self.charge.resize(self.heap_bytes())?;
        Ok(value)
    }

    /// See [`Machine::pack`].
    pub(crate) fn pack(&mut self, value: Value) -> Result<ScriptValue> {
        self.machine.pack(value)
    }

    pub(crate) fn set_state(&mut self, state: Value) {
        self.machine.set(Variable::State, state);
    }

    /// Runs the script and returns a number. A date is returned as milliseconds, and a boolean as 0
    /// or 1.
    pub(crate) fn number(&mut self, segment: usize, doc: DocId, score: f32) -> Result<f64> {
        let result = self.run(segment, doc, score)?;
        let number = self.machine.numeric(result)?.number();
        number.map_err(|error| self.script.bad_result(error))
    }

    pub(crate) fn text(&mut self, segment: usize, doc: DocId, score: f32) -> Result<String> {
        let result = self.run(segment, doc, score)?;
        self.machine.stringify(result)
    }

    pub(crate) fn flag(&mut self, segment: usize, doc: DocId, score: f32) -> Result<bool> {
        let flag = self.run(segment, doc, score)?.flag();
        flag.map_err(|error| self.script.bad_result(error))
    }

    /// Runs the script, and returns the items of its result if that is a list, or else the result
    /// alone.
    pub(crate) fn json_values(
        &mut self,
        segment: usize,
        doc: DocId,
        score: f32,
    ) -> Result<Vec<serde_json::Value>> {
        let result = self.run(segment, doc, score)?;
        Ok(match self.machine.export(result)? {
            serde_json::Value::Array(items) => items,
            only => vec![only],
        })
    }

    #[inline]
    pub(crate) fn run(&mut self, segment: usize, doc: DocId, score: f32) -> Result<Value> {
        self.move_to(segment, doc, score)?;
        self.machine.run(&mut self.document)
    }

    pub(crate) fn run_on_value(
        &mut self,
        segment: usize,
        doc: DocId,
        score: f32,
        value: DocumentValue<'_>,
    ) -> Result<Value> {
        self.move_to(segment, doc, score)?;
        self.machine.run_on_value(&mut self.document, value)
    }

    /// See [`Machine::store`].
    #[inline]
    pub(crate) fn store(
        &mut self,
        result: Value,
        field_type: &FieldType,
        sink: &mut impl FnMut(Scalar),
    ) -> Result<()> {
        let stored = self.machine.store(result, field_type, sink);
        stored.map_err(|error| self.script.bad_result(error))
    }

    /// See [`Machine::store_emitted`].
    pub(super) fn store_emitted(
        &mut self,
        key: Option<&str>,
        field_type: &FieldType,
        sink: &mut impl FnMut(Scalar),
    ) -> Result<()> {
        let stored = self.machine.store_emitted(key, field_type, sink);
        stored.map_err(|error| self.script.bad_result(error))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.machine.heap_bytes()
    }

    #[inline]
    fn move_to(&mut self, segment: usize, doc: DocId, score: f32) -> Result<()> {
        (self.document.segment, self.document.doc) = (segment, doc);
        self.machine
            .set(Variable::Score, Value::Double(score.into()));
        self.unchecked_steps += self.machine.steps() + STEPS_PER_RUN;
        if self.unchecked_steps >= STEPS_PER_CHECK {
            self.unchecked_steps = 0;
            self.searcher.limits().check()?;
            self.charge.resize(self.heap_bytes())?;
        }
        Ok(())
    }
}
