//! Reads and writes what values hold: the document's fields, items and entries.

use reckon_base::Result;
use reckon_values::format::{TimeZone, format_ip};

use super::{Heap, Object, Run, Value};
use crate::tree::Conversion;
use crate::types::Type;
use crate::{DocumentValue, Language, fault};

impl Heap {
    #[inline]
    pub(super) fn admit(&mut self, value: DocumentValue<'_>) -> Result<Value> {
        match value {
            DocumentValue::Bool(flag) => Ok(Value::Bool(flag)),
            DocumentValue::Long(whole) => Ok(Value::Long(whole)),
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
    pub fn stored(&mut self, slot: usize, index: usize) -> Result<Option<Value>> {
        let value = self.document.value(slot, index)?;
        value.map(|value| self.heap.admit(value)).transpose()
    }

    #[inline]
    pub fn first_value(&mut self, slot: usize) -> Result<Value> {
        let value = self.stored(slot, 0)?;
        if self.program.source.lang == Language::Expression {
            return self.as_double(value);
        }
        value.ok_or_else(|| {
            let name = self.document.name(slot);
            fault(format!(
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

    /// The slot of the field with that name.
    pub fn slot(&mut self, name: Value) -> Result<usize> {
        self.document.slot(&self.heap.text(name)?)
    }

    /// The size of a collection or a map.
    pub fn size(&mut self, value: Value) -> Result<usize> {
        match value {
            Value::Field(slot) if !self.document.is_mapped(slot) => Ok(0),
            Value::Column(slot) | Value::Field(slot) => self.document.count(slot),
            Value::Map(_) | Value::Set(_) => Ok(self.heap.table(value)?.len()),
            _ => Ok(self.heap.list(value)?.len()),
        }
    }

    /// A copy of a collection's items.
    pub fn items(&mut self, value: Value) -> Result<Vec<Value>> {
        match value {
            Value::Column(slot) | Value::Field(slot) => {
                let count = self.size(value)?;
                self.heap.spend(count)?;
                (0..count)
                    .filter_map(|index| self.stored(slot, index).transpose())
                    .collect()
            }
            Value::List(_) | Value::Set(_) => self.heap.members(value),
            _ => Err(value.is_not(Type::Collection)),
        }
    }

    /// Copies a field's values, which would otherwise change with the document.
    #[inline]
    pub fn detach(&mut self, value: Value) -> Result<Value> {
        match value {
            Value::Column(_) | Value::Field(_) => {
                let items = self.items(value)?;
                self.heap.new_list(items)
            }
            _ => Ok(value),
        }
    }

    /// A negative index counts from the end.
    pub fn position(&mut self, list: Value, index: Value) -> Result<usize> {
        let (index, size) = (index.whole()?, self.size(list)?);
        let position = if index < 0 {
            index + size as i64
        } else {
            index
        };
        let position = usize::try_from(position)
            .ok()
            .filter(|position| *position < size);
        position.ok_or_else(|| fault(format!("there is no item {index} among {size}")))
    }

    pub fn read(&mut self, container: Value, key: Value) -> Result<Value> {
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
            _ => Err(fault(format!(
                "[{}] has no items",
                container.of_type().name()
            ))),
        }
    }

    pub fn write(&mut self, container: Value, key: Value, value: Value) -> Result<()> {
        let value = self.detach(value)?;
        let item_type = match (container, self.heap.get(container)) {
            (Value::Map(_), _) => return self.heap.put(container, key, value).map(drop),
            (Value::List(_), Some(Object::List(_, item_type))) => *item_type,
            _ => {
                return Err(fault(format!(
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
    pub fn convert(&mut self, value: Value, target: Type, conversion: Conversion) -> Result<Value> {
        let own = value.of_type();
        let is_cast = conversion == Conversion::Cast;
        // Bytes and shorts are held as ints, so an int may well be one.
        let may_fit = own == Type::Int && matches!(target, Type::Byte | Type::Short);
        if target.accepts(own) || may_fit || (is_cast && own.is_number() && target.is_number()) {
            return Ok(value.cast_number(target));
        }
        match (own, target) {
            (Type::Char, Type::Text) if is_cast => {
                let text = self.heap.spell(value)?;
                self.heap.new_text(&text)
            }
            (Type::Text, Type::Char) if is_cast => {
                match self.heap.text(value)?.encode_utf16().collect::<Vec<_>>()[..] {
                    [unit] => Ok(Value::Char(unit)),
                    _ => Err(fault("only a string of one character can become [char]")),
                }
            }
            _ => Err(conversion.refusal(own, target)),
        }
    }
}
