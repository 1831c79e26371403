//! Turns what a script gives into the values that a column stores.

use reckon_base::Result;
use reckon_base::json::FromJson;
use reckon_values::FieldType;
use reckon_values::format::{DateFormat, parse_ip};
use reckon_values::geo::Point;
use reckon_values::value::{Scalar, ValueKind};

use super::{Machine, Value};

impl Machine {
    /// Gives `sink` a result, or each member of a collection. Null is no value.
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

    /// Stores what the last run passed to `emit`; with a `key`, what emitted maps hold under it.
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
        Ok(match (field_type, value) {
            (FieldType::Ip, _) => Scalar::Bytes(parse_ip(&self.heap.text(value)?)?.into()),
            (FieldType::GeoPoint, Value::Point(code)) => Scalar::Long(code),
            (FieldType::GeoPoint, _) => {
                Scalar::Long(Point::from_json("point", &self.heap.export(value, 0)?)?.encode())
            }
            (FieldType::Date { .. }, Value::Text(_)) => {
                Scalar::Long(DateFormat::standard().parse_millis(&self.heap.text(value)?)?)
            }
            _ => match (field_type.kind(), self.numeric(value)?) {
                (ValueKind::Bytes, _) => Scalar::Bytes(self.heap.spell(value)?.into()),
                (ValueKind::Double, number) => Scalar::Double(number.number()?),
                (ValueKind::Long, Value::Long(whole)) => Scalar::Long(whole),
                (ValueKind::Long, number) => Scalar::Long(number.number()? as i64),
            },
        })
    }
}
