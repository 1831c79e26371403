//! Operations that traverse a value: conversion to and from JSON, conversion to text, and
//! comparison. They limit their depth and their steps, because a value may contain itself.

use std::cmp::Ordering;

use reckon_base::Result;
use reckon_values::format::{DateFormat, java_double, shortest_double};
use reckon_values::geo::Point;
use serde_json::{Value as Json, json};

use super::arithmetic;
use super::heap::Heap;
use crate::error::script_error;
use crate::operator::Binary;
use crate::value::Value;

const MAX_DEPTH: usize = 64;

impl Heap {
    /// Counts the steps for entering one more level of a nested value, and returns the new depth.
    /// Fails if the value is nested too deeply.
    pub(crate) fn descend(&mut self, depth: usize) -> Result<usize> {
        if depth == MAX_DEPTH {
            return Err(script_error(format!(
                "a value holds itself, or is more than {MAX_DEPTH} levels deep"
            )));
        }
        self.spend(4).map(|()| depth + 1)
    }

    /// Returns a copy of a list's items, a set's members or a map's keys.
    pub(crate) fn members(&mut self, value: Value) -> Result<Vec<Value>> {
        let members: Vec<Value> = match value {
            Value::Set(_) | Value::Map(_) => {
                self.table(value)?.values().map(|(key, _)| *key).collect()
            }
            _ => self.list(value)?.to_vec(),
        };
        self.spend(members.len()).map(|()| members)
    }

    pub(crate) fn entries(&mut self, map: Value) -> Result<Vec<(Value, Value)>> {
        self.spend(self.table(map)?.len())?;
        Ok(self.table(map)?.values().copied().collect())
    }

    /// Converts JSON to a value. No depth limit is needed here, because the JSON parser has one.
    pub(crate) fn import(&mut self, json: &Json) -> Result<Value> {
        Ok(match json {
            Json::Null => Value::Null,
            Json::Bool(flag) => Value::Bool(*flag),
            Json::Number(number) => match number.as_i64() {
                Some(integer) => integer.try_into().map_or(Value::Long(integer), Value::Int),
                None => Value::Double(number.as_f64().unwrap_or(f64::NAN)),
            },
            Json::String(text) => self.new_text(text)?,
            Json::Array(items) => {
                let items = items
                    .iter()
                    .map(|item| self.import(item))
                    .collect::<Result<_>>()?;
                self.new_list(items)?
            }
            Json::Object(entries) => self.import_object(entries)?,
        })
    }

    pub(crate) fn import_object(
        &mut self,
        entries: &serde_json::Map<String, Json>,
    ) -> Result<Value> {
        let map = Value::Map(self.new_table()?);
        for (key, value) in entries {
            let (key, value) = (self.new_text(key)?, self.import(value)?);
            self.put(map, key, value)?;
        }
        Ok(map)
    }

    pub(crate) fn export(&mut self, value: Value, depth: usize) -> Result<Json> {
        let depth = self.descend(depth)?;
        self.reserve(size_of::<Json>())?;
        Ok(match value {
            Value::Null => Json::Null,
            Value::Bool(flag) => flag.into(),
            Value::Int(_) | Value::Long(_) => value.integer()?.into(),
            Value::Double(number) if number.is_finite() => number.into(),
            Value::Float(number) if number.is_finite() => shortest_double(number).into(),
            Value::Point(code) => {
                let Point { lat, lon } = Point::decode(code);
                json!({"lat": lat, "lon": lon})
            }
            Value::List(_) | Value::Set(_) => {
                let items = self.members(value)?.into_iter();
                items
                    .map(|item| self.export(item, depth))
                    .collect::<Result<_>>()?
            }
            Value::Map(_) => {
                let entries = self.entries(value)?.into_iter();
                let entries = entries
                    .map(|(key, value)| Ok((self.stringify(key)?, self.export(value, depth)?)));
                Json::Object(entries.collect::<Result<_>>()?)
            }
            _ => self.stringify(value)?.into(),
        })
    }

    /// Converts a value to text as Java's `toString` does.
    pub(crate) fn stringify(&mut self, value: Value) -> Result<String> {
        let mut text = String::new();
        self.stringify_into(value, &mut text, 0).map(|()| text)
    }

    pub(crate) fn stringify_into(
        &mut self,
        value: Value,
        out: &mut String,
        depth: usize,
    ) -> Result<()> {
        let depth = self.descend(depth)?;
        let (open, separator, close) = match value {
            Value::List(_) | Value::Set(_) => ("[", ", ", "]"),
            Value::Map(_) => ("{", ", ", "}"),
            Value::Entry(_) => ("", "=", ""),
            _ => {
                let text = self.stringify_scalar(value)?;
                self.reserve(text.len())?;
                out.push_str(&text);
                return Ok(());
            }
        };
        out.push_str(open);
        for (position, member) in self.members(value)?.into_iter().enumerate() {
            out.push_str(if position > 0 { separator } else { "" });
            self.stringify_into(member, out, depth)?;
            if let Value::Map(_) = value {
                out.push('=');
                let member = self.table(value)?[position].1;
                self.stringify_into(member, out, depth)?;
            }
        }
        out.push_str(close);
        Ok(())
    }

    fn stringify_scalar(&mut self, value: Value) -> Result<String> {
        Ok(match value {
            Value::Text(_) | Value::Builder(_) => self.text(value)?.to_string(),
            Value::Bool(flag) => flag.to_string(),
            Value::Char(unit) => String::from_utf16_lossy(&[unit]),
            Value::Int(_) | Value::Long(_) => value.integer()?.to_string(),
            Value::Float(number) => java_double(shortest_double(number)),
            Value::Double(number) => java_double(number),
            Value::Duration(millis) => jiff::SignedDuration::from_millis(millis).to_string(),
            Value::Symbol(symbol) => symbol.name.to_owned(),
            Value::Point(code) => Point::decode(code).to_string(),
            Value::Date(_) | Value::Instant(_) => {
                let moment = self.moment(value)?;
                let text = DateFormat::standard_nanos().format(moment.nanos, &moment.zone);
                match value {
                    Value::Instant(_) => text.replace(".000Z", "Z"),
                    _ => text,
                }
            }
            _ => value.of_type().name().to_owned(),
        })
    }

    /// Implements Java's `equals`, under which numbers of different types are never equal.
    pub(crate) fn equals(&mut self, left: Value, right: Value, depth: usize) -> Result<bool> {
        if left == right || left.of_type() != right.of_type() {
            return Ok(left == right);
        }
        let depth = self.descend(depth)?;
        let pairs: Vec<(Value, Option<Value>)> = match left {
            Value::Text(_) => return Ok(self.text(left)? == self.text(right)?),
            Value::Date(_) | Value::Instant(_) => return Ok(self.compare(left, right)?.is_eq()),
            Value::List(_) | Value::Entry(_)
                if self.list(left)?.len() == self.list(right)?.len() =>
            {
                let others = self.members(right)?.into_iter().map(Some);
                self.members(left)?.into_iter().zip(others).collect()
            }
            Value::Map(_) | Value::Set(_)
                if self.table(left)?.len() == self.table(right)?.len() =>
            {
                let entries = self.entries(left)?.into_iter();
                let pairs = entries.map(|(key, own)| Ok((own, self.look_up(right, key)?)));
                pairs.collect::<Result<_>>()?
            }
            _ => return Ok(false),
        };
        for (own, other) in pairs {
            if !other.map_or(Ok(false), |other| self.equals(own, other, depth))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Implements Java's `compareTo`.
    pub(crate) fn compare(&mut self, left: Value, right: Value) -> Result<Ordering> {
        Ok(match (left, right) {
            (Value::Text(_), _) => self.text(left)?.cmp(&self.text(right)?),
            (Value::Date(_) | Value::Instant(_), _) => {
                self.moment(left)?.nanos.cmp(&self.moment(right)?.nanos)
            }
            (Value::Bool(own), _) => own.cmp(&right.flag()?),
            (Value::Long(own), Value::Long(other)) => own.cmp(&other),
            _ => left.number()?.total_cmp(&right.number()?),
        })
    }

    /// Applies a binary operator to values of any type.
    #[inline]
    pub(crate) fn operate(&mut self, operator: Binary, left: Value, right: Value) -> Result<Value> {
        match left.of_type().is_number() && right.of_type().is_number() {
            true => arithmetic::binary(operator, left, right),
            false => self.operate_on_objects(operator, left, right),
        }
    }

    fn operate_on_objects(&mut self, operator: Binary, left: Value, right: Value) -> Result<Value> {
        match (operator, left, right) {
            (Binary::Equal, ..) => self.equals(left, right, 0).map(Value::Bool),
            (Binary::Unequal, ..) => Ok(Value::Bool(!self.equals(left, right, 0)?)),
            (Binary::Add, Value::Text(_), _) | (Binary::Add, _, Value::Text(_)) => {
                let mut text = self.stringify(left)?;
                self.stringify_into(right, &mut text, 0)?;
                self.add(super::Object::Text(text.into())).map(Value::Text)
            }
            _ => arithmetic::binary(operator, left, right),
        }
    }
}
