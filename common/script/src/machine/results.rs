//! Converts the results of scripts to the values that columns store.

use reckon_base::Result;
use reckon_base::json::FromJson;
use reckon_values::FieldType;
use reckon_values::field_type::ScriptType;
use reckon_values::format::{DateFormat, parse_ip};
use reckon_values::geo::Point;
use reckon_values::value::{Scalar, ValueKind};

use super::Machine;
use crate::value::Value;

impl Machine {
    /// Converts a script's result to a stored value of `field_type`, and passes it to `sink`. For a
    /// list or a set, `sink` is called once for each member. Nulls are skipped.
    #[inline]
    pub fn store(
        &mut self,
        result: Value,
        field_type: &FieldType,
        sink: &mut impl FnMut(Scalar),
    ) -> Result<()> {
        match result {
            Value::Null => {}
            Value::List(_) | Value::Set(_) => {
                let members = self.heap.members(result)?.into_iter();
                for member in members.filter(|member| *member != Value::Null) {
                    sink(self.scalar(member, field_type)?);
                }
            }
            _ => sink(self.scalar(result, field_type)?),
        }
        Ok(())
    }

    /// Passes the values that the last run emitted to `sink`. With a `key`, each emitted value is a
    /// map, and only the map's value for `key` is passed.
    pub fn store_emitted(
        &mut self,
        key: Option<&str>,
        field_type: &FieldType,
        sink: &mut impl FnMut(Scalar),
    ) -> Result<()> {
        let key = key.map(|key| self.heap.new_text(key)).transpose()?;
        for position in 0..self.emitted.len() {
            let emitted = self.emitted[position];
            let value = match key {
                Some(key) if emitted != Value::Null => {
                    self.heap.look_up(emitted, key)?.unwrap_or(Value::Null)
                }
                _ => emitted,
            };
            self.store(value, field_type, sink)?;
        }
        Ok(())
    }

    #[inline]
    fn scalar(&mut self, value: Value, field_type: &FieldType) -> Result<Scalar> {
        Ok(match (field_type.script_type(), value) {
            (Some(ScriptType::Ip), _) => Scalar::Bytes(parse_ip(&self.heap.text(value)?)?.into()),
            (Some(ScriptType::GeoPoint), Value::Point(code)) => Scalar::Long(code),
            (Some(ScriptType::GeoPoint), _) => {
                Scalar::Long(Point::from_json("point", &self.heap.export(value, 0)?)?.encode())
            }
            (Some(ScriptType::Date), Value::Text(_)) => {
                Scalar::Long(DateFormat::standard().parse_millis(&self.heap.text(value)?)?)
            }
            (
                Some(
                    ScriptType::Boolean
                    | ScriptType::Long
                    | ScriptType::Double
                    | ScriptType::String
                    | ScriptType::Date
                    | ScriptType::DateNanos,
                )
                | None,
                _,
            ) => self.plain_scalar(value, field_type.kind())?,
        })
    }

    #[inline]
    fn plain_scalar(&mut self, value: Value, kind: ValueKind) -> Result<Scalar> {
        Ok(match (kind, self.numeric(value)?) {
            (ValueKind::Bytes, _) => Scalar::Bytes(self.heap.stringify(value)?.into()),
            (ValueKind::Double, number) => Scalar::Double(number.number()?),
            (ValueKind::Long, Value::Long(integer)) => Scalar::Long(integer),
            (ValueKind::Long, number) => Scalar::Long(number.number()? as i64),
        })
    }
}
