//! Runs compiled scripts.

mod access;
mod arithmetic;
mod evaluate;
mod heap;
mod results;
mod transfer;
mod value;
mod walk;

use std::sync::Arc;

use reckon_base::Result;
use serde_json::Value as Json;

pub(super) use self::heap::{Heap, Moment, Object};
pub(super) use self::value::Symbol;
pub use self::value::Value;
use crate::tree::{Program, Variable};
use crate::types::Type;
use crate::{Document, DocumentValue, Script};

/// The state in which one script runs, again and again. The values that a run gives are valid until
/// the next run; those that are imported, and all that they come to hold, stay valid.
pub struct Machine {
    program: Arc<Program>,
    heap: Heap,
    slots: Vec<Value>,
    emitted: Vec<Value>,
}

/// An entry of one machine's `params`.
#[derive(Clone, Copy)]
pub struct Param {
    key: Value,
    slot: Option<usize>,
}

/// One run of a machine.
pub(super) struct Run<'a> {
    program: &'a Program,
    pub heap: &'a mut Heap,
    slots: &'a mut [Value],
    pub emitted: &'a mut Vec<Value>,
    pub document: &'a mut dyn Document,
    /// `params._source`, once it is read.
    source: Option<Value>,
    /// The sum of the heights of the routines that are running.
    depth: usize,
    failed_at: Option<usize>,
}

impl Machine {
    pub fn new(script: &Script) -> Result<Self> {
        let program = Arc::clone(&script.program);
        let mut heap = Heap::default();
        for text in &program.texts {
            heap.add(Object::Text(Arc::clone(text)))?;
        }
        let params = heap.import_object(&script.params)?;
        let mut slots = vec![Value::Null; program.slot_count];
        slots[Variable::Params as usize] = params;
        slots[Variable::Doc as usize] = Value::Doc;
        slots[Variable::Score as usize] = Value::Double(0.0);
        for (name, slot) in &program.params {
            let key = heap.new_text(name)?;
            slots[*slot] = heap.look_up(params, key)?.unwrap_or(Value::Null);
        }
        heap.frozen = params.object();
        heap.keep();
        Ok(Self {
            program,
            heap,
            slots,
            emitted: Vec::new(),
        })
    }

    #[inline]
    pub fn set(&mut self, variable: Variable, value: Value) {
        self.slots[variable as usize] = value;
    }

    /// Adds or replaces an entry of `params`.
    pub fn set_param(&mut self, name: &str, value: Value) -> Result<()> {
        self.declare_param(name, value).map(drop)
    }

    /// Like [`Self::set_param`], for an entry that changes between runs.
    pub fn declare_param(&mut self, name: &str, value: Value) -> Result<Param> {
        let known = self.program.params.iter().find(|(known, _)| known == name);
        let param = Param {
            slot: known.map(|(_, slot)| *slot),
            key: self.heap.new_text(name)?,
        };
        self.update_param(param, value)?;
        self.heap.keep();
        Ok(param)
    }

    /// The value must outlive runs, as numbers do.
    pub fn update_param(&mut self, param: Param, value: Value) -> Result<()> {
        let frozen = self.heap.frozen.take();
        self.heap
            .put(self.slots[Variable::Params as usize], param.key, value)?;
        self.heap.frozen = frozen;
        if let Some(slot) = param.slot {
            self.slots[slot] = value;
        }
        Ok(())
    }

    pub fn import(&mut self, json: &Json) -> Result<Value> {
        let value = self.heap.import(json)?;
        self.heap.keep();
        Ok(value)
    }

    pub fn import_doubles(&mut self, numbers: &[f64]) -> Result<Value> {
        let items = numbers.iter().copied().map(Value::Double).collect();
        let value = self.heap.new_array(items, Type::Double)?;
        self.heap.keep();
        Ok(value)
    }

    #[inline]
    pub fn run(&mut self, document: &mut dyn Document) -> Result<Value> {
        self.heap.sweep();
        self.start(document)
    }

    /// Runs with `_value` set.
    pub fn run_on_value(
        &mut self,
        document: &mut dyn Document,
        value: DocumentValue<'_>,
    ) -> Result<Value> {
        self.heap.sweep();
        self.slots[Variable::Value as usize] = self.heap.admit(value)?;
        self.start(document)
    }

    #[inline]
    fn start(&mut self, document: &mut dyn Document) -> Result<Value> {
        self.emitted.clear();
        let mut run = Run {
            program: &self.program,
            heap: &mut self.heap,
            slots: &mut self.slots,
            emitted: &mut self.emitted,
            document,
            source: None,
            depth: 0,
            failed_at: None,
        };
        let result = run
            .result_of(&self.program.body)
            .and_then(|result| run.detach(result));
        result.map_err(|error| self.program.source.blame(error, run.failed_at.unwrap_or(0)))
    }

    /// The steps of the last run.
    pub fn steps(&self) -> usize {
        self.heap.steps
    }

    pub fn heap_bytes(&self) -> usize {
        self.heap.bytes()
    }

    pub fn export(&mut self, value: Value) -> Result<Json> {
        let json = self.heap.export(value, 0);
        json.map_err(|error| self.program.source.blame(error, 0))
    }

    /// The value as Java's `toString` gives it.
    pub fn spell(&mut self, value: Value) -> Result<String> {
        let text = self.heap.spell(value);
        text.map_err(|error| self.program.source.blame(error, 0))
    }

    /// A date as its milliseconds, a boolean as 0 or 1, and anything else as it is.
    #[inline]
    pub fn numeric(&self, value: Value) -> Result<Value> {
        Ok(match value {
            Value::Bool(flag) => Value::Long(flag.into()),
            Value::Date(_) | Value::Instant(_) => Value::Long(self.heap.moment(value)?.millis()),
            _ => value,
        })
    }
}
