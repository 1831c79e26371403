//! Runs the script of a `having`, or the `bucket_script` that an `order` names, on many buckets.
//! One interpreter is reused for all of them.

use std::ops::Range;

use reckon_base::json::FromJson;
use reckon_base::{Error, Result};
use reckon_script::{Machine, NoDocument, Param, Value, Variable};
use reckon_values::value::Scalar;

use super::{Counts, column_at, hit_values};
use crate::request::aggregation::Aggregation;
use crate::request::aggregation::formula::{Formula, Operand};
use crate::request::aggregation::metric::Column;

/// Returns the result of a `bucket_script` for each of `rows`, or NaN where it has no result.
pub fn numbers(
    formula: &Formula,
    children: &[Aggregation],
    buckets: &impl Counts,
    rows: Range<usize>,
) -> Result<Vec<f64>> {
    let columns = columns(formula, children, buckets, &rows)?;
    let mut runner = Runner::new(formula, &columns)?;
    let number = |row: usize| {
        if columns.iter().any(|column| column[row].is_nan()) {
            return Ok(f64::NAN);
        }
        match runner.run(row)? {
            Value::Null => Ok(f64::NAN),
            Value::Double(number) => Ok(number),
            Value::Int(number) => Ok(number.into()),
            Value::Long(number) => Ok(number as f64),
            other => f64::from_json("bucket_script", &runner.machine.export(other)?)
                .map_err(|error| formula.script.bad_result(error)),
        }
    };
    (0..rows.len()).map(number).collect()
}

/// Returns the buckets among `rows` that pass a `having`.
pub fn passing(
    formula: &Formula,
    children: &[Aggregation],
    buckets: &impl Counts,
    rows: Range<usize>,
) -> Result<Vec<u32>> {
    let columns = columns(formula, children, buckets, &rows)?;
    let mut runner = Runner::new(formula, &columns)?;
    let mut passed = Vec::new();
    for (row, bucket) in rows.enumerate() {
        match runner.run(row)? {
            Value::Bool(true) => passed.push(bucket as u32),
            Value::Bool(false) => {}
            other => {
                return Err(Error::illegal_argument(format!(
                    "the script of [having] must give true or false, but gave [{}]",
                    runner.machine.stringify(other)?
                )));
            }
        }
    }
    Ok(passed)
}

/// Returns a column of values for each variable of the script. Missing values follow the script's
/// `gap_policy`, as they do in a pipeline.
fn columns(
    formula: &Formula,
    children: &[Aggregation],
    buckets: &impl Counts,
    rows: &Range<usize>,
) -> Result<Vec<Vec<f64>>> {
    let column = |(name, operand): &(String, Operand)| {
        let mut values = match operand {
            Operand::Count => {
                return Ok(rows
                    .clone()
                    .map(|row| buckets.count_of(row) as f64)
                    .collect());
            }
            Operand::Key(key_type) => {
                let keys = rows
                    .clone()
                    .map(|row| Scalar::from_key(key_type.kind(), buckets.key_of(row)));
                keys.map(|key| hit_values::number(key, Some(key_type)))
                    .collect()
            }
            Operand::Formula(inner) => numbers(inner, children, buckets, rows.clone())?,
            Operand::Metric(path) => match column_at(path, children, buckets, rows.clone())? {
                Column::Numbers(values) => values,
                Column::Terms(_) => {
                    return Err(Error::illegal_argument(format!(
                        "[{name}] of [buckets_path] is not a number"
                    )));
                }
            },
        };
        for (value, row) in values.iter_mut().zip(rows.clone()) {
            *value = formula.gap_policy.fill(*value, buckets.count_of(row) == 0);
        }
        Ok(values)
    };
    formula.variables.iter().map(column).collect()
}

struct Runner<'a> {
    machine: Machine,
    params: Vec<(Param, &'a [f64])>,
    /// The values of the variable `_value`, which exists if `buckets_path` is a single path. A
    /// script can read it as plain `_value`, and not only as `params._value`.
    value: Option<&'a [f64]>,
}

impl<'a> Runner<'a> {
    fn new(formula: &Formula, columns: &'a [Vec<f64>]) -> Result<Self> {
        let mut machine = Machine::new(&formula.script)?;
        let (mut params, mut value) = (Vec::new(), None);
        for ((name, _), column) in formula.variables.iter().zip(columns) {
            params.push((machine.declare_param(name, Value::Null)?, column.as_slice()));
            if name == "_value" {
                value = Some(column.as_slice());
            }
        }
        Ok(Self {
            machine,
            params,
            value,
        })
    }

    fn run(&mut self, row: usize) -> Result<Value> {
        for (param, column) in &self.params {
            self.machine
                .update_param(*param, Value::Double(column[row]))?;
        }
        if let Some(column) = self.value {
            self.machine
                .set(Variable::Value, Value::Double(column[row]));
        }
        self.machine.run(&mut NoDocument)
    }
}
