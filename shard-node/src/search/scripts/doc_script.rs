//! A script bound to one shard's columns.

use reckon_common::Result;
use reckon_common::script::{Machine, Script, Value, Variable};

use super::document::ShardDocument;
use crate::doc_set::DocId;
use crate::search::searcher::Searcher;

/// How much work passes between two looks at the search's limits.
const STEPS_PER_CHECK: usize = 1 << 16;
const STEPS_PER_RUN: usize = 64;

/// Cheap to make; one for each thread.
pub struct DocScript<'a> {
    searcher: &'a Searcher,
    script: &'a Script,
    machine: Machine,
    document: ShardDocument<'a>,
    unchecked_steps: usize,
}

impl<'a> DocScript<'a> {
    pub fn new(searcher: &'a Searcher, script: &'a Script) -> Result<Self> {
        Ok(Self {
            searcher,
            script,
            machine: Machine::new(script)?,
            document: ShardDocument::new(searcher, script.fields()),
            unchecked_steps: 0,
        })
    }

    pub fn reads_score(&self) -> bool {
        self.script.reads(Variable::Score)
    }

    /// A date counts as its milliseconds, and a boolean as 0 or 1.
    pub fn number(&mut self, segment: usize, doc: DocId, score: f32) -> Result<f64> {
        let result = self.run(segment, doc, score)?;
        let number = self.machine.numeric(result)?.number();
        number.map_err(|error| self.script.bad_result(error))
    }

    pub fn text(&mut self, segment: usize, doc: DocId, score: f32) -> Result<String> {
        let result = self.run(segment, doc, score)?;
        self.machine.spell(result)
    }

    pub fn flag(&mut self, segment: usize, doc: DocId, score: f32) -> Result<bool> {
        let flag = self.run(segment, doc, score)?.flag();
        flag.map_err(|error| self.script.bad_result(error))
    }

    /// The items of a list, or else the one result.
    pub fn json_values(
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
    pub fn run(&mut self, segment: usize, doc: DocId, score: f32) -> Result<Value> {
        self.move_to(segment, doc, score)?;
        self.machine.run(&mut self.document)
    }

    #[inline]
    fn move_to(&mut self, segment: usize, doc: DocId, score: f32) -> Result<()> {
        (self.document.segment, self.document.doc) = (segment, doc);
        self.machine
            .set(Variable::Score, Value::Double(score.into()));
        self.unchecked_steps += self.machine.steps() + STEPS_PER_RUN;
        if self.unchecked_steps >= STEPS_PER_CHECK {
            self.unchecked_steps = 0;
            self.searcher.limits.check()?;
        }
        Ok(())
    }
}
