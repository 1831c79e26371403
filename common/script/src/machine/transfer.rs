//! Serialises values to pass them from one machine to another. Unlike JSON, this format keeps their
//! types.

use std::slice::Iter;

use jiff::Timestamp;
use reckon_base::{Error, Result};
use reckon_messages::shard::script_value::node::Kind;
use reckon_messages::shard::script_value::{List, Node};
use reckon_messages::shard::{ScriptValue, script_value};
use reckon_values::format::parse_time_zone;

use super::Machine;
use crate::error::script_error;
use crate::run::{Heap, Moment, Object};
use crate::types::Type;
use crate::value::Value;

const NANOS_PER_MILLI: i128 = 1_000_000;

impl Machine {
    /// Serialises a value that the last run returned, or an imported value. Serialising has the
    /// same limit on steps as a run, and starts counting from zero.
    pub fn pack(&mut self, value: Value) -> Result<ScriptValue> {
        self.heap.keep();
        self.heap.steps = 0;
        let mut nodes = Vec::new();
        let packed = self.heap.pack(value, &mut nodes, 0);
        // The serialised copy was counted as heap memory, but the machine does not keep it.
        self.heap.sweep();
        packed.map_err(|error| self.program.source.locate_error(error, 0))?;
        Ok(ScriptValue { nodes })
    }

    /// Deserialises a value into this machine. This invalidates the values of the last run.
    pub fn unpack(&mut self, packed: &ScriptValue) -> Result<Value> {
        self.heap.sweep();
        let value = self.heap.unpack(&mut packed.nodes.iter(), 0);
        self.heap.keep();
        value.map_err(|error| self.program.source.locate_error(error, 0))
    }

    pub fn unpack_list(&mut self, packed: &[ScriptValue]) -> Result<Value> {
        let items = packed.iter().map(|item| self.unpack(item));
        let items = items.collect::<Result<_>>()?;
        let list = self.heap.new_list(items)?;
        self.heap.keep();
        Ok(list)
    }
}

impl Heap {
    fn pack(&mut self, value: Value, nodes: &mut Vec<Node>, depth: usize) -> Result<()> {
        let depth = self.descend(depth)?;
        self.reserve(size_of::<Value>())?;
        nodes.push(Node {
            kind: self.kind_of(value)?,
        });
        match value {
            Value::List(_) | Value::Set(_) => {
                for member in self.members(value)? {
                    self.pack(member, nodes, depth)?;
                }
            }
            Value::Map(_) => {
                for (key, member) in self.entries(value)? {
                    self.pack(key, nodes, depth)?;
                    self.pack(member, nodes, depth)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn kind_of(&mut self, value: Value) -> Result<Option<Kind>> {
        Ok(Some(match (value, self.get(value)) {
            (Value::Null, _) => return Ok(None),
            (Value::Bool(flag), _) => Kind::Flag(flag),
            (Value::Char(unit), _) => Kind::CharUnit(unit.into()),
            (Value::Int(number), _) => Kind::Int(number),
            (Value::Long(number), _) => Kind::Long(number),
            (Value::Float(number), _) => Kind::Float(number),
            (Value::Double(number), _) => Kind::Double(number),
            (Value::Duration(millis), _) => Kind::DurationMillis(millis),
            (Value::Point(code), _) => Kind::Point(code),
            (Value::Text(_), _) => Kind::Text(self.stringify(value)?),
            (Value::Builder(_), _) => Kind::Builder(self.stringify(value)?),
            (Value::List(_), Some(Object::List(items, item_type))) => Kind::List(List {
                size: items.len() as u64,
                item_type: item_type.name().to_owned(),
            }),
            (Value::Set(_), _) => Kind::SetSize(self.table(value)?.len() as u64),
            (Value::Map(_), _) => Kind::MapSize(self.table(value)?.len() as u64),
            (Value::Date(_), _) => Kind::Date(pack_moment(self.moment(value)?)),
            (Value::Instant(_), _) => Kind::Instant(pack_moment(self.moment(value)?)),
            _ => {
                return Err(script_error(format!(
                    "a value of type [{}] cannot be passed to another script",
                    value.of_type().name()
                )));
            }
        }))
    }

    fn unpack(&mut self, nodes: &mut Iter<'_, Node>, depth: usize) -> Result<Value> {
        let depth = self.descend(depth)?;
        let node = nodes
            .next()
            .ok_or_else(|| Error::internal("a serialised script value is truncated"))?;
        let Some(kind) = &node.kind else {
            return Ok(Value::Null);
        };
        Ok(match kind {
            Kind::Flag(flag) => Value::Bool(*flag),
            Kind::CharUnit(unit) => Value::Char(*unit as u16),
            Kind::Int(number) => Value::Int(*number),
            Kind::Long(number) => Value::Long(*number),
            Kind::Float(number) => Value::Float(*number),
            Kind::Double(number) => Value::Double(*number),
            Kind::DurationMillis(millis) => Value::Duration(*millis),
            Kind::Point(code) => Value::Point(*code),
            Kind::Text(text) => self.new_text(text)?,
            Kind::Builder(text) => {
                self.reserve(text.len())?;
                Value::Builder(self.add(Object::Builder(text.clone()))?)
            }
            Kind::List(list) => {
                let items = (0..list.size).map(|_| self.unpack(nodes, depth));
                let items = items.collect::<Result<_>>()?;
                self.new_array(items, Type::from_name(&list.item_type).unwrap_or(Type::Def))?
            }
            Kind::SetSize(size) => {
                let set = Value::Set(self.new_table()?);
                for _ in 0..*size {
                    let member = self.unpack(nodes, depth)?;
                    self.put(set, member, Value::Null)?;
                }
                set
            }
            Kind::MapSize(size) => {
                let map = Value::Map(self.new_table()?);
                for _ in 0..*size {
                    let (key, member) = (self.unpack(nodes, depth)?, self.unpack(nodes, depth)?);
                    self.put(map, key, member)?;
                }
                map
            }
            Kind::Date(moment) => Value::Date(self.add(unpack_moment(moment)?)?),
            Kind::Instant(moment) => Value::Instant(self.add(unpack_moment(moment)?)?),
        })
    }
}

fn pack_moment(moment: &Moment) -> script_value::Moment {
    let zone = &moment.zone;
    let offset = || zone.to_offset(Timestamp::UNIX_EPOCH).to_string();
    script_value::Moment {
        millis: moment.millis(),
        nanos_of_milli: moment.nanos.rem_euclid(NANOS_PER_MILLI) as u32,
        zone: zone.iana_name().map_or_else(offset, str::to_owned),
    }
}

fn unpack_moment(moment: &script_value::Moment) -> Result<Object> {
    Ok(Object::Moment(Moment {
        nanos: i128::from(moment.millis) * NANOS_PER_MILLI + i128::from(moment.nanos_of_milli),
        zone: parse_time_zone(&moment.zone)?,
    }))
}
