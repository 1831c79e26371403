//! Keys for integers that are evenly spaced. The key of a value is `(value - least) / step`, so no
//! hashing is needed.

use reckon_base::Result;
use reckon_columns::doc_set::DocId;
use reckon_columns::{Column, Scale};
use reckon_values::value::{Scalar, long_from_key, long_key};

use super::KeySource;
use crate::values::{BlockValues, Values};

pub(crate) struct LinearKeys {
    values: Values,
    least: i64,
    step: u64,
    key_count: u32,
}

impl LinearKeys {
    /// Gives `values` back in the `Err` if they are not integers, or would need too many keys.
    pub(crate) fn new(values: Values) -> Result<Self, Box<Values>> {
        let Some((Scalar::Long(least), Scalar::Long(greatest))) = values.bounds() else {
            return Err(Box::new(values));
        };
        let mut step = match values.missing {
            Some(Scalar::Long(missing)) => missing.abs_diff(least),
            _ => 0,
        };
        for column in values
            .columns
            .iter()
            .filter(|column| column.row_count() > 0)
        {
            let (first, column_step) = grid_of(column);
            step = gcd(gcd(step, first.abs_diff(least)), column_step);
        }
        let step = step.max(1);
        match u32::try_from(greatest.abs_diff(least) / step) {
            Ok(last_key) if last_key < u32::MAX - 1 => Ok(Self {
                values,
                least,
                step,
                key_count: last_key + 1,
            }),
            _ => Err(Box::new(values)),
        }
    }

    fn key_of(&self, value: i64) -> u32 {
        (value.abs_diff(self.least) / self.step) as u32
    }
}

/// Returns a column's lowest value, and the distance between the values of consecutive codes. The
/// distance is 0 if the column has only one distinct value.
fn grid_of(column: &Column) -> (i64, u64) {
    match column.scale() {
        Scale::Long { min, step } if column.max_code() > 0 => (min, step),
        scale => (scale.long(0), 0),
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl KeySource for LinearKeys {
    fn key_count(&self) -> u32 {
        self.key_count
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        let column = &self.values.columns[segment];
        keys.read(column, docs, Column::read_codes);
        let (first, step) = grid_of(column);
        let (first_key, stride) = (self.key_of(first), (step / self.step) as u32);
        if (first_key, stride) != (0, 1) {
            keys.values
                .iter_mut()
                .for_each(|key| *key = first_key + *key * stride);
        }
        if column.is_multi_valued() {
            keys.dedup_per_doc();
        }
        if let Some(Scalar::Long(missing)) = self.values.missing {
            keys.fill_missing(docs.len(), self.key_of(missing));
        }
    }

    fn is_multi_valued(&self) -> bool {
        self.values.is_multi_valued()
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        bytes.extend(long_key(
            self.least.wrapping_add_unsigned(u64::from(key) * self.step),
        ));
    }

    fn find(&self, bytes: &[u8]) -> Result<u32, u32> {
        let Some(value) = long_from_key(bytes) else {
            return super::search_keys(self, bytes);
        };
        if value < self.least {
            return Err(0);
        }
        let distance = value.abs_diff(self.least);
        match u32::try_from(distance.div_ceil(self.step)) {
            Ok(key) if key < self.key_count && distance.is_multiple_of(self.step) => Ok(key),
            Ok(key) => Err(key.min(self.key_count)),
            Err(_) => Err(self.key_count),
        }
    }
}
