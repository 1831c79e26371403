//! Reads the rows of a Parquet file as JSON objects.

use std::fs::File;

use anyhow::{Context, Result, anyhow, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hashbrown::HashMap;
use jiff::SignedDuration;
use jiff::civil::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::reader::RowIter;
use parquet::record::{Field, Row};
use reckon_base::pool;
use serde_json::{Map, Number, Value};

use super::progress::Progress;
use crate::record::{Content, Record};

const EPOCH: DateTime = jiff::civil::datetime(1970, 1, 1, 0, 0, 0, 0);
const NANOS_IN_A_DAY: i128 = 86_400_000_000_000;
/// The names of the schema levels that Parquet writers put between a list and its items.
const WRAPPERS: [&str; 4] = ["list", "element", "item", "array"];

pub struct Parquet {
    rows: RowIter<'static>,
    /// The columns whose logical type, such as UUID, the `parquet` crate does not apply. It returns
    /// their values as plain numbers or bytes. The key is the column's dotted path.
    logical_types: HashMap<String, SpecialType>,
    rows_read: u64,
    bytes_per_row: u64,
    progress: Progress,
}

#[derive(Clone, Copy)]
enum SpecialType {
    InstantInNanos,
    TimeInNanos,
    Uuid,
}

impl Parquet {
    pub fn open(file: File, progress: Progress) -> Result<Self> {
        let bytes = file.metadata()?.len();
        let reader = guarded(|| SerializedFileReader::new(file))??;
        let metadata = reader.metadata().file_metadata();
        let mut logical_types = HashMap::new();
        for column in metadata.schema_descr().columns() {
            let path = plain_path(column.path().parts());
            ensure!(
                column.converted_type() != ConvertedType::INTERVAL,
                "its column [{path}] holds intervals, which no field type stores"
            );
            let special = column.logical_type_ref().and_then(SpecialType::of);
            logical_types.extend(special.map(|special| (path, special)));
        }
        Ok(Self {
            bytes_per_row: bytes / metadata.num_rows().unsigned_abs().max(1),
            rows: reader.into_iter(),
            logical_types,
            rows_read: 0,
            progress,
        })
    }

    pub fn read(&mut self) -> Result<Option<Record>> {
        let Some(row) = guarded(|| self.rows.next())? else {
            return Ok(None);
        };
        self.rows_read += 1;
        self.progress.add(self.bytes_per_row);
        let row = row.with_context(|| format!("cannot read row {}", self.rows_read))?;
        let object = self.object("", &row);
        Ok(Some(Record {
            line: self.rows_read,
            text: match &object {
                Ok(object) => serde_json::to_string(object)?,
                Err(_) => guarded(|| row.to_string())?,
            },
            action: None,
            content: object.map(Content::Json).map_err(|error| error.to_string()),
        }))
    }

    fn object(&self, path: &str, row: &Row) -> Result<Map<String, Value>> {
        let mut object = Map::new();
        for (name, field) in row.get_column_iter() {
            let value = match path {
                "" => self.value(name, field)?,
                _ => self.value(&format!("{path}.{name}"), field)?,
            };
            if !value.is_null() {
                object.insert(name.clone(), value);
            }
        }
        Ok(object)
    }

    /// Converts one Parquet value to JSON. A missing value becomes null.
    fn value(&self, path: &str, field: &Field) -> Result<Value> {
        let civil = |nanos: i128| {
            let since = SignedDuration::try_from_nanos_i128(nanos);
            let moment = since.and_then(|since| EPOCH.checked_add(since).ok());
            moment.ok_or_else(|| anyhow!("[{path}] holds a date beyond the years -9999 to 9999"))
        };
        let instant = |nanos| civil(nanos).map(|moment| format!("{moment}Z"));
        let time = |nanos| civil(nanos).map(DateTime::time);
        Ok(match (field, self.logical_types.get(path)) {
            (Field::Null, _) => Value::Null,
            (Field::Bool(flag), _) => (*flag).into(),
            (Field::Long(nanos), Some(SpecialType::InstantInNanos)) => {
                text(instant((*nanos).into())?)
            }
            (Field::Long(nanos), Some(SpecialType::TimeInNanos)) => text(time((*nanos).into())?),
            (Field::Byte(number), _) => (*number).into(),
            (Field::Short(number), _) => (*number).into(),
            (Field::Int(number), _) => (*number).into(),
            (Field::Long(number), _) => (*number).into(),
            (Field::UByte(number), _) => (*number).into(),
            (Field::UShort(number), _) => (*number).into(),
            (Field::UInt(number), _) => (*number).into(),
            (Field::ULong(number), _) => (*number).into(),
            (Field::Float16(number), _) => float(path, number.to_f64())?,
            // Converting through the decimal digits keeps 0.1 from becoming 0.10000000149.
            (Field::Float(number), _) => float(path, number.to_string().parse()?)?,
            (Field::Double(number), _) => float(path, *number)?,
            (Field::Decimal(_), _) => decimal(&guarded(|| field.to_string())?)?,
            (Field::Str(string), _) => string.as_str().into(),
            (Field::Bytes(bytes), Some(SpecialType::Uuid)) => uuid(bytes.data()).into(),
            (Field::Bytes(bytes), _) => BASE64_STANDARD.encode(bytes.data()).into(),
            (Field::Date(days), _) => text(civil(i128::from(*days) * NANOS_IN_A_DAY)?.date()),
            (Field::TimeMillis(millis), _) => text(time(i128::from(*millis) * 1_000_000)?),
            (Field::TimeMicros(micros), _) => text(time(i128::from(*micros) * 1_000)?),
            (Field::TimestampMillis(millis), _) => text(instant(i128::from(*millis) * 1_000_000)?),
            (Field::TimestampMicros(micros), _) => text(instant(i128::from(*micros) * 1_000)?),
            (Field::Group(row), _) => self.object(path, row)?.into(),
            (Field::ListInternal(list), _) => {
                let items = list.elements().iter();
                items
                    .map(|item| self.value(path, item))
                    .collect::<Result<_>>()?
            }
            (Field::MapInternal(map), _) => self.map(path, map.entries())?.into(),
        })
    }

    fn map(&self, path: &str, entries: &[(Field, Field)]) -> Result<Map<String, Value>> {
        let mut object = Map::new();
        for (key, value) in entries {
            let key = match self.value(&format!("{path}.key_value.key"), key)? {
                Value::String(key) => key,
                other => other.to_string(),
            };
            object.insert(key, self.value(&format!("{path}.key_value.value"), value)?);
        }
        Ok(object)
    }
}

impl SpecialType {
    fn of(logical: &LogicalType) -> Option<Self> {
        match logical {
            LogicalType::Timestamp(of) if of.unit == TimeUnit::NANOS => Some(Self::InstantInNanos),
            LogicalType::Time(of) if of.unit == TimeUnit::NANOS => Some(Self::TimeInNanos),
            LogicalType::Uuid => Some(Self::Uuid),
            _ => None,
        }
    }
}

/// Turns a panic into an error, because the `parquet` crate panics on some damaged files.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T> {
    pool::guarded(|| Ok(work())).map_err(|_| anyhow!("the Parquet file is damaged"))
}

/// Returns a column's dotted path, without the levels that only wrap the items of a list.
fn plain_path(parts: &[String]) -> String {
    let mut named = Vec::new();
    for (depth, part) in parts.iter().enumerate() {
        let is_in_list = depth > 0 && (part != "item" || parts[depth - 1] == "list");
        if !(is_in_list && WRAPPERS.contains(&part.as_str())) {
            named.push(part.as_str());
        }
    }
    named.join(".")
}

fn text(value: impl ToString) -> Value {
    value.to_string().into()
}

/// Converts a floating-point number to JSON. NaN becomes null, and infinity is an error.
fn float(path: &str, number: f64) -> Result<Value> {
    ensure!(!number.is_infinite(), "[{path}] is infinite");
    Ok(number.into())
}

/// Converts a decimal to JSON. An integer beyond 64 bits becomes a string, because it is probably
/// an identifier and a double would lose some of its digits.
fn decimal(digits: &str) -> Result<Value> {
    let digits = digits.trim_end_matches('.');
    let number: Number = digits.parse()?;
    let is_rounded = number.is_f64() && !digits.contains('.');
    Ok(if is_rounded {
        digits.into()
    } else {
        number.into()
    })
}

fn uuid(bytes: &[u8]) -> String {
    let mut text = String::new();
    for (position, byte) in bytes.iter().enumerate() {
        if matches!(position, 4 | 6 | 8 | 10) {
            text.push('-');
        }
        text.push_str(&format!("{byte:02x}"));
    }
    text
}
