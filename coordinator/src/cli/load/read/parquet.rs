//! The rows of a Parquet file, as JSON objects.

use std::fs::File;

use anyhow::{Context, Result, anyhow, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hashbrown::HashMap;
use indicatif::ProgressBar;
use jiff::SignedDuration;
use jiff::civil::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::reader::RowIter;
use parquet::record::{Field, Row};
use reckon_common::pool;
use serde_json::{Map, Number, Value};

use super::{Content, Record};

const EPOCH: DateTime = jiff::civil::datetime(1970, 1, 1, 0, 0, 0, 0);
const NANOS_IN_A_DAY: i128 = 86_400_000_000_000;
/// The levels that writers put between a list and its items.
const WRAPPERS: [&str; 4] = ["list", "element", "item", "array"];

pub struct Parquet {
    rows: RowIter<'static>,
    /// The types that the reader gives as plain numbers or bytes, by dotted path.
    meanings: HashMap<String, Meaning>,
    rows_read: u64,
    bytes_for_a_row: u64,
    progress: ProgressBar,
}

#[derive(Clone, Copy)]
enum Meaning {
    InstantInNanos,
    TimeInNanos,
    Uuid,
}

impl Parquet {
    pub fn open(file: File, progress: ProgressBar) -> Result<Self> {
        let bytes = file.metadata()?.len();
        let reader = guarded(|| SerializedFileReader::new(file))??;
        let metadata = reader.metadata().file_metadata();
        let mut meanings = HashMap::new();
        for column in metadata.schema_descr().columns() {
            let path = plain_path(column.path().parts());
            ensure!(
                column.converted_type() != ConvertedType::INTERVAL,
                "its column [{path}] holds intervals, which no field type stores"
            );
            let meaning = column.logical_type_ref().and_then(Meaning::of);
            meanings.extend(meaning.map(|meaning| (path, meaning)));
        }
        Ok(Self {
            bytes_for_a_row: bytes / metadata.num_rows().unsigned_abs().max(1),
            rows: reader.into_iter(),
            meanings,
            rows_read: 0,
            progress,
        })
    }

    pub fn read(&mut self) -> Result<Option<Record>> {
        let Some(row) = guarded(|| self.rows.next())? else {
            return Ok(None);
        };
        self.rows_read += 1;
        self.progress.inc(self.bytes_for_a_row);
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

    /// Null for what is missing.
    fn value(&self, path: &str, field: &Field) -> Result<Value> {
        let civil = |nanos: i128| {
            let since = SignedDuration::try_from_nanos_i128(nanos);
            let moment = since.and_then(|since| EPOCH.checked_add(since).ok());
            moment.ok_or_else(|| anyhow!("[{path}] holds a date beyond the years -9999 to 9999"))
        };
        let instant = |nanos| civil(nanos).map(|moment| format!("{moment}Z"));
        let time = |nanos| civil(nanos).map(DateTime::time);
        Ok(match (field, self.meanings.get(path)) {
            (Field::Null, _) => Value::Null,
            (Field::Bool(flag), _) => (*flag).into(),
            (Field::Long(nanos), Some(Meaning::InstantInNanos)) => text(instant((*nanos).into())?),
            (Field::Long(nanos), Some(Meaning::TimeInNanos)) => text(time((*nanos).into())?),
            (Field::Byte(number), _) => (*number).into(),
            (Field::Short(number), _) => (*number).into(),
            (Field::Int(number), _) => (*number).into(),
            (Field::Long(number), _) => (*number).into(),
            (Field::UByte(number), _) => (*number).into(),
            (Field::UShort(number), _) => (*number).into(),
            (Field::UInt(number), _) => (*number).into(),
            (Field::ULong(number), _) => (*number).into(),
            (Field::Float16(number), _) => fraction(path, number.to_f64())?,
            // By its digits, so that 0.1 does not become 0.10000000149.
            (Field::Float(number), _) => fraction(path, number.to_string().parse()?)?,
            (Field::Double(number), _) => fraction(path, *number)?,
            (Field::Decimal(_), _) => decimal(&guarded(|| field.to_string())?)?,
            (Field::Str(string), _) => string.as_str().into(),
            (Field::Bytes(bytes), Some(Meaning::Uuid)) => uuid(bytes.data()).into(),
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

impl Meaning {
    fn of(logical: &LogicalType) -> Option<Self> {
        match logical {
            LogicalType::Timestamp(of) if of.unit == TimeUnit::NANOS => Some(Self::InstantInNanos),
            LogicalType::Time(of) if of.unit == TimeUnit::NANOS => Some(Self::TimeInNanos),
            LogicalType::Uuid => Some(Self::Uuid),
            _ => None,
        }
    }
}

/// The reader panics on some kinds of damage.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T> {
    pool::guarded(|| Ok(work())).map_err(|_| anyhow!("the Parquet file is damaged"))
}

/// A column's path without the levels that only wrap the items of a list.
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

/// Null for NaN.
fn fraction(path: &str, number: f64) -> Result<Value> {
    ensure!(!number.is_infinite(), "[{path}] is infinite");
    Ok(number.into())
}

/// A whole number beyond 64 bits is an identifier, whose digits a double would lose.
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
    let mut spelt = String::new();
    for (place, byte) in bytes.iter().enumerate() {
        if matches!(place, 4 | 6 | 8 | 10) {
            spelt.push('-');
        }
        spelt.push_str(&format!("{byte:02x}"));
    }
    spelt
}
