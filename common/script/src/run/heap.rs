//! The heap of a machine, which holds its objects and counts the steps and the memory of each run.
//!
//! Nothing is freed during a run. The next run frees all objects of the previous run at once,
//! unless an older object, such as `state`, refers to one of them.

use std::sync::Arc;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexMap;
use reckon_base::Result;
use reckon_values::format::{DateFormat, TimeZone};

use crate::error::script_error;
use crate::types::Type;
use crate::value::Value;

const MAX_STEPS: usize = 30_000_000;
const MAX_RUN_BYTES: usize = 64 << 20;
/// Reading a string costs one step for this many bytes.
const BYTES_PER_STEP: usize = 4;
const ENTRY_BYTES: usize = 96;

/// The identity of a map key. Two values are the same key if their `Key`s are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Bits(u8, i128),
    Text(Arc<str>),
    Stringified(String),
}

/// A map, or a set whose values are all null. Entries stay in insertion order.
pub(crate) type Table = IndexMap<Key, (Value, Value), DefaultHashBuilder>;

/// An instant in nanoseconds since the epoch, with the time zone in which it is shown.
#[derive(Clone, Debug)]
pub(crate) struct Moment {
    pub nanos: i128,
    pub zone: TimeZone,
}

impl Moment {
    pub(crate) fn millis(&self) -> i64 {
        self.nanos.div_euclid(1_000_000) as i64
    }
}

pub(crate) enum Object {
    Text(Arc<str>),
    Builder(String),
    /// A list or an array, with the type of its items.
    List(Vec<Value>, Type),
    Table(Box<Table>),
    Moment(Moment),
    Formatter(DateFormat),
}

#[derive(Default)]
pub(crate) struct Heap {
    objects: Vec<Object>,
    /// The number of old objects, which were created before the current run. They come first in
    /// `objects`.
    old: usize,
    /// True if an old object has grown, or refers to an object that the current run created. All
    /// objects of the run must then be kept.
    old_needs_new: bool,
    old_bytes: usize,
    new_bytes: usize,
    pub steps: usize,
    /// The index of the `params` map, which scripts may not change.
    pub frozen: Option<usize>,
}

impl Heap {
    /// Marks all objects as old, so that [`Heap::sweep`] keeps them.
    pub(crate) fn keep(&mut self) {
        self.old = self.objects.len();
        self.old_bytes += std::mem::take(&mut self.new_bytes);
        self.old_needs_new = false;
    }

    /// Prepares for a new run. It frees the objects of the last run, unless an old object needs
    /// them.
    #[inline]
    pub(crate) fn sweep(&mut self) {
        self.steps = 0;
        if self.old_needs_new {
            self.keep();
        } else if self.new_bytes > 0 {
            self.objects.truncate(self.old);
            self.new_bytes = 0;
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.old_bytes + self.new_bytes
    }

    /// Counts `steps` against the limit of the run.
    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps = self.steps.saturating_add(steps);
        match self.steps <= MAX_STEPS {
            true => Ok(()),
            false => Err(script_error(format!(
                "the script takes more than {MAX_STEPS} steps; does a loop never end?"
            ))),
        }
    }

    /// Counts `bytes` against the memory limit of the run. Call this before allocating.
    pub(crate) fn reserve(&mut self, bytes: usize) -> Result<()> {
        if bytes > MAX_RUN_BYTES - self.new_bytes {
            return Err(script_error(format!(
                "the script takes more than {} MiB of memory",
                MAX_RUN_BYTES >> 20
            )));
        }
        self.new_bytes += bytes;
        Ok(())
    }

    /// Records that a container grows by `bytes` and now also refers to `values`.
    fn grow(&mut self, container: Value, bytes: usize, values: &[Value]) -> Result<()> {
        self.reserve(bytes)?;
        if container.object().is_some_and(|object| object < self.old) {
            let is_new = |value: &Value| value.object().is_some_and(|object| object >= self.old);
            // The added bytes are counted in `new_bytes`, which `sweep` resets when it frees the
            // run's objects. To keep those bytes counted, any growth of an old object keeps the
            // run's objects, even if the old object refers to none of them.
            self.old_needs_new |= bytes > 0 || values.iter().any(is_new);
        }
        Ok(())
    }

    pub(crate) fn add(&mut self, object: Object) -> Result<usize> {
        self.reserve(size_of::<Object>())?;
        self.objects.push(object);
        Ok(self.objects.len() - 1)
    }

    pub(crate) fn get(&self, value: Value) -> Option<&Object> {
        self.objects.get(value.object()?)
    }

    fn get_mut(&mut self, value: Value) -> Option<&mut Object> {
        self.objects.get_mut(value.object()?)
    }

    pub(crate) fn new_text(&mut self, text: &str) -> Result<Value> {
        self.reserve(text.len())?;
        self.add(Object::Text(text.into())).map(Value::Text)
    }

    pub(crate) fn new_list(&mut self, items: Vec<Value>) -> Result<Value> {
        self.new_array(items, Type::Def)
    }

    pub(crate) fn new_array(&mut self, items: Vec<Value>, item_type: Type) -> Result<Value> {
        self.reserve(size_of_val(items.as_slice()))?;
        self.add(Object::List(items, item_type)).map(Value::List)
    }

    pub(crate) fn new_table(&mut self) -> Result<usize> {
        self.reserve(size_of::<Table>())?;
        self.add(Object::Table(Box::default()))
    }

    pub(crate) fn new_date(&mut self, nanos: i128, zone: TimeZone) -> Result<Value> {
        self.add(Object::Moment(Moment { nanos, zone }))
            .map(Value::Date)
    }

    /// Returns the text of a string or a builder, and charges the steps for one pass over it.
    pub(crate) fn text(&mut self, value: Value) -> Result<Arc<str>> {
        let text = match self.get(value) {
            Some(Object::Text(text)) => Arc::clone(text),
            Some(Object::Builder(text)) => text.as_str().into(),
            _ => return Err(value.type_error(Type::Text)),
        };
        self.spend(text.len() / BYTES_PER_STEP)?;
        Ok(text)
    }

    pub(crate) fn append(&mut self, builder: Value, more: &str) -> Result<()> {
        self.grow(builder, more.len(), &[])?;
        match self.get_mut(builder) {
            Some(Object::Builder(text)) => text.push_str(more),
            _ => return Err(builder.type_error(Type::Builder)),
        }
        Ok(())
    }

    pub(crate) fn moment(&self, value: Value) -> Result<&Moment> {
        match self.get(value) {
            Some(Object::Moment(moment)) => Ok(moment),
            _ => Err(value.type_error(Type::Date)),
        }
    }

    pub(crate) fn list(&self, value: Value) -> Result<&[Value]> {
        match self.get(value) {
            Some(Object::List(items, _)) => Ok(items),
            _ => Err(value.type_error(Type::List)),
        }
    }

    /// Returns a list's items so that the caller can change them. `stored` holds the values that
    /// the caller will put in the list, and `added` is the number of items by which the list will
    /// grow.
    pub(crate) fn list_mut(
        &mut self,
        list: Value,
        stored: &[Value],
        added: usize,
    ) -> Result<&mut Vec<Value>> {
        self.grow(list, added * size_of::<Value>(), stored)?;
        match self.get_mut(list) {
            Some(Object::List(items, _)) => Ok(items),
            _ => Err(script_error(format!(
                "[{}] cannot be changed",
                list.of_type().name()
            ))),
        }
    }

    pub(crate) fn table(&self, value: Value) -> Result<&Table> {
        match self.get(value) {
            Some(Object::Table(table)) => Ok(table),
            _ => Err(value.type_error(Type::Map)),
        }
    }

    pub(crate) fn table_mut(&mut self, value: Value) -> Result<&mut Table> {
        if value.object().is_some() && value.object() == self.frozen {
            return Err(script_error("[params] cannot be changed"));
        }
        match self.get_mut(value) {
            Some(Object::Table(table)) => Ok(table),
            _ => Err(value.type_error(Type::Map)),
        }
    }

    pub(crate) fn look_up(&mut self, table: Value, key: Value) -> Result<Option<Value>> {
        let key = self.key(key)?;
        Ok(self.table(table)?.get(&key).map(|(_, value)| *value))
    }

    /// Sets the value of a key, and returns the previous value.
    pub(crate) fn put(&mut self, table: Value, key: Value, value: Value) -> Result<Option<Value>> {
        let identity = self.key(key)?;
        if let Some((_, stored)) = self.table_mut(table)?.get_mut(&identity) {
            let before = std::mem::replace(stored, value);
            return self.grow(table, 0, &[value]).map(|()| Some(before));
        }
        self.grow(table, ENTRY_BYTES, &[key, value])?;
        self.table_mut(table)?.insert(identity, (key, value));
        Ok(None)
    }

    pub(crate) fn take(&mut self, table: Value, key: Value) -> Result<Option<Value>> {
        let key = self.key(key)?;
        let entries = self.table_mut(table)?;
        let Some((position, _, (_, value))) = entries.shift_remove_full(&key) else {
            return Ok(None);
        };
        let moved = entries.len() - position;
        self.spend(moved).map(|()| Some(value))
    }

    /// Returns the identity of a value as a map key. As in Java, the int 1 and the long 1 are
    /// different keys.
    fn key(&mut self, value: Value) -> Result<Key> {
        let bits = match value {
            Value::Text(_) => return self.text(value).map(Key::Text),
            Value::Char(_) | Value::Int(_) | Value::Long(_) => value.integer()?.into(),
            Value::Float(_) | Value::Double(_) => value.number()?.to_bits().into(),
            Value::Date(_) | Value::Instant(_) => self.moment(value)?.nanos,
            _ => return self.stringify(value).map(Key::Stringified),
        };
        Ok(Key::Bits(value.of_type() as u8, bits))
    }
}
