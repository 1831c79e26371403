//! Runs a compiled script, usually many times, and passes values in and out of it.

mod results;
mod transfer;

use std::sync::Arc;

use reckon_base::Result;
use serde_json::Value as Json;

use crate::context::Variable;
use crate::document::{Document, DocumentValue, NoDocument};
use crate::run::{Function, Heap, Object};
use crate::script::Script;
use crate::tree::Program;
use crate::types::Type;
use crate::value::Value;
use crate::{library, run};

/// The state for running one script many times.
///
/// A value that a run returns is valid until the next run. A value that the caller has imported
/// into the machine stays valid across runs, and so does everything that a script stores in such a
/// value.
pub struct Machine {
    program: Arc<Program>,
    functions: &'static [Function],
    heap: Heap,
    slots: Vec<Value>,
    emitted: Vec<Value>,
}

/// A handle to an entry in the `params` of one machine.
#[derive(Clone, Copy)]
pub struct Param {
    key: Value,
    slot: Option<usize>,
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
            functions: library::all(),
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

    /// Like [`Self::set_param`], but returns a handle with which [`Self::update_param`] changes the
    /// entry between runs.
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

    /// Changes an entry of `params`. `value` must be one that stays valid across runs, such as a
    /// number or a result of [`Self::import`]. A string or a list that a run returned does not.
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

    /// Runs the script with `_value` set to `value`.
    pub fn run_on_value(
        &mut self,
        document: &mut dyn Document,
        value: DocumentValue<'_>,
    ) -> Result<Value> {
        self.heap.sweep();
        self.slots[Variable::Value as usize] = self.heap.import_document_value(value)?;
        self.start(document)
    }

    #[inline]
    fn start(&mut self, document: &mut dyn Document) -> Result<Value> {
        self.emitted.clear();
        run::run(
            &self.program,
            self.functions,
            &mut self.heap,
            &mut self.slots,
            &mut self.emitted,
            document,
        )
    }

    /// Returns the number of steps that the last run took.
    pub fn steps(&self) -> usize {
        self.heap.steps
    }

    pub fn heap_bytes(&self) -> usize {
        self.heap.bytes()
    }

    pub fn export(&mut self, value: Value) -> Result<Json> {
        let json = self.heap.export(value, 0);
        json.map_err(|error| self.program.source.locate_error(error, 0))
    }

    /// Converts a value to text as Java's `toString` does.
    pub fn stringify(&mut self, value: Value) -> Result<String> {
        let text = self.heap.stringify(value);
        text.map_err(|error| self.program.source.locate_error(error, 0))
    }

    /// Converts a date to milliseconds since the epoch, and a boolean to 0 or 1. Other values are
    /// returned unchanged.
    #[inline]
    pub fn numeric(&self, value: Value) -> Result<Value> {
        Ok(match value {
            Value::Bool(flag) => Value::Long(flag.into()),
            Value::Date(_) | Value::Instant(_) => Value::Long(self.heap.moment(value)?.millis()),
            _ => value,
        })
    }
}

impl Script {
    /// Runs the script with `variables` added to `params`. A result that is not finite is returned
    /// as a string, such as `"NaN"`.
    pub fn run_on_bucket(&self, variables: &[(&str, f64)]) -> Result<Json> {
        let mut machine = Machine::new(self)?;
        for (name, number) in variables {
            machine.set_param(name, Value::Double(*number))?;
            if *name == "_value" {
                machine.set(Variable::Value, Value::Double(*number));
            }
        }
        let result = machine.run(&mut NoDocument)?;
        machine.export(result)
    }

    /// Runs the script with `values` set to a window of values. The result is 0 if the script
    /// returns nothing.
    pub fn run_on_window(&self, values: &[f64]) -> Result<f64> {
        let mut machine = Machine::new(self)?;
        let window = machine.import_doubles(values)?;
        machine.set(Variable::Values, window);
        match machine.run(&mut NoDocument)? {
            Value::Null => Ok(0.0),
            result => result.number().map_err(|error| self.bad_result(error)),
        }
    }
}
