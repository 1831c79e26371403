//! Reads and writes the contents of values: the fields of the document, the items of lists and the
//! entries of maps.

use reckon_base::Result;
use reckon_values::format::{TimeZone, format_ip};

use super::{Heap, Object, Run};
use crate::document::DocumentValue;
use crate::error::script_error;
use crate::source::Language;
use crate::types::{Conversion, Type};
use crate::value::Value;

impl Heap {
    #[inline]
    pub(crate) fn import_document_value(&mut self, value: DocumentValue<'_>) -> Result<Value> {
        match value {
            DocumentValue::Bool(flag) => Ok(Value::Bool(flag)),
            DocumentValue::Long(integer) => Ok(Value::Long(integer)),
            DocumentValue::Double(number) => Ok(Value::Double(number)),
            DocumentValue::Point(code) => Ok(Value::Point(code)),
            DocumentValue::Text(bytes) => self.new_text(&String::from_utf8_lossy(bytes)),
            DocumentValue::Ip(address) => self.new_text(&format_ip(address)),
            DocumentValue::Date(nanos) => self.new_date(nanos, TimeZone::UTC),
        }
    }
}

impl Run<'_> {
    #[inline]
    pub(crate) fn stored(&mut self, slot: usize, index: usize) -> Result<Option<Value>> {
        let value = self.document.value(slot, index)?;
        value
            .map(|value| self.heap.import_document_value(value))
            .transpose()
    }

    #[inline]
    pub(crate) fn first_value(&mut self, slot: usize) -> Result<Value> {
        let value = self.stored(slot, 0)?;
        if self.program.source.lang == Language::Expression {
            return self.as_double(value);
        }
        value.ok_or_else(|| {
            let name = self.document.name(slot);
            script_error(format!(
                "a document has no value in [{name}]; test [doc['{name}'].size() == 0] first, \
                 or write [$('{name}', DEFAULT)]"
            ))
        })
    }

    fn as_double(&self, value: Option<Value>) -> Result<Value> {
        Ok(Value::Double(match value {
            None => 0.0,
            Some(Value::Bool(flag)) => u8::from(flag).into(),
            Some(date @ Value::Date(_)) => self.heap.moment(date)?.millis() as f64,
            Some(other) => other.number()?,
        }))
    }

    pub(super) fn source(&mut self) -> Result<Value> {
        let source = match self.source {
            Some(source) => source,
            None => self.heap.import(&self.document.source()?)?,
        };
        Ok(*self.source.insert(source))
    }

    /// Returns the document slot of the field called `name`.
    pub(crate) fn slot(&mut self, name: Value) -> Result<usize> {
        self.document.slot(&self.heap.text(name)?)
    }

    /// Returns the size of a collection or a map.
    pub(crate) fn size(&mut self, value: Value) -> Result<usize> {
        match value {
            Value::Field(slot) if !self.document.is_mapped(slot) => Ok(0),
            Value::Column(slot) | Value::Field(slot) => self.document.count(slot),
            Value::Map(_) | Value::Set(_) => Ok(self.heap.table(value)?.len()),
            _ => Ok(self.heap.list(value)?.len()),
        }
    }

    /// Returns a copy of a collection's items.
    pub(crate) fn items(&mut self, value: Value) -> Result<Vec<Value>> {
        match value {
            Value::Column(slot) | Value::Field(slot) => {
                let count = self.size(value)?;
                self.heap.spend(count)?;
                (0..count)
                    .filter_map(|index| self.stored(slot, index).transpose())
                    .collect()
            }
            Value::List(_) | Value::Set(_) => self.heap.members(value),
            _ => Err(value.type_error(Type::Collection)),
        }
    }

    /// If `value` refers to a field of the document, as `doc['x']` does, returns a list with a copy
    /// of the field's values. A stored reference would otherwise read the next document's values.
    /// Any other value is returned unchanged.
    #[inline]
    pub(crate) fn materialize(&mut self, value: Value) -> Result<Value> {
        match value {
            Value::Column(_) | Value::Field(_) => {
                let items = self.items(value)?;
                self.heap.new_list(items)
            }
            _ => Ok(value),
        }
    }

    /// Checks an index into a list, and returns the position. A negative index counts from the end.
    pub(crate) fn position(&mut self, list: Value, index: Value) -> Result<usize> {
        let (index, size) = (index.integer()?, self.size(list)?);
        let position = if index < 0 {
            index + size as i64
        } else {
            index
        };
        let position = usize::try_from(position)
            .ok()
            .filter(|position| *position < size);
        position.ok_or_else(|| {
            script_error(format!(
                "there is no item {index} in a list of {size} items"
            ))
        })
    }

    pub(crate) fn read(&mut self, container: Value, key: Value) -> Result<Value> {
        match container {
            Value::Map(_) => Ok(self.heap.look_up(container, key)?.unwrap_or(Value::Null)),
            Value::Doc => self.slot(key).map(Value::Column),
            Value::Column(slot) => {
                let position = self.position(container, key)?;
                Ok(self.stored(slot, position)?.unwrap_or(Value::Null))
            }
            Value::List(_) => {
                let position = self.position(container, key)?;
                Ok(self.heap.list(container)?[position])
            }
            _ => Err(script_error(format!(
                "[{}] has no items",
                container.of_type().name()
            ))),
        }
    }

    pub(crate) fn write(&mut self, container: Value, key: Value, value: Value) -> Result<()> {
        let value = self.materialize(value)?;
        let item_type = match (container, self.heap.get(container)) {
            (Value::Map(_), _) => return self.heap.put(container, key, value).map(drop),
            (Value::List(_), Some(Object::List(_, item_type))) => *item_type,
            _ => {
                return Err(script_error(format!(
                    "nothing can be stored in [{}]",
                    container.of_type().name()
                )));
            }
        };
        let value = self.convert(value, item_type, Conversion::Implicit)?;
        let position = self.position(container, key)?;
        self.heap.list_mut(container, &[value], 0)?[position] = value;
        Ok(())
    }

    #[inline]
    pub(crate) fn convert(
        &mut self,
        value: Value,
        target: Type,
        conversion: Conversion,
    ) -> Result<Value> {
        let own = value.of_type();
        let is_cast = conversion == Conversion::Cast;
        // Bytes and shorts are represented as ints, so an int value may really be a byte or a
        // short.
        let may_fit = own == Type::Int && matches!(target, Type::Byte | Type::Short);
        if target.accepts(own) || may_fit || (is_cast && own.is_number() && target.is_number()) {
            return Ok(value.cast_number(target));
        }
        match (own, target) {
            (Type::Char, Type::Text) if is_cast => {
                let text = self.heap.stringify(value)?;
                self.heap.new_text(&text)
            }
            (Type::Text, Type::Char) if is_cast => {
                match self.heap.text(value)?.encode_utf16().collect::<Vec<_>>()[..] {
                    [unit] => Ok(Value::Char(unit)),
                    _ => Err(script_error(
                        "only a string of one character can become [char]",
                    )),
                }
            }
            _ => Err(conversion.type_error(own, target)),
        }
    }
}
