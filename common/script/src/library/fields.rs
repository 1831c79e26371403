//! The functions for document fields and geo points, and `emit`.

use reckon_base::Result;
use reckon_values::geo::Point;

use super::count;
use crate::error::script_error;
use crate::run::Run;
use crate::types::Type;
use crate::value::Value;
use crate::value::Value::{Bool, Double};

const MAX_EMITTED: usize = 100;

functions! {
    Doc "get"(1) -> Column = |run, a| run.read(a[0], a[1]);
    Doc "containsKey"(1) -> Bool = |run, a| run.slot(a[1]).map(|slot| Bool(run.document.is_mapped(slot)));
    Column "getValue"(0) -> Def = |run, a| run.first_value(slot(a[0])?);
    Column "getValues"(0) -> List = |_, a| Ok(a[0]);
    Column "getLat"(0) -> Double = |run, a| Ok(Double(point(run, a[0])?.lat));
    Column "getLon"(0) -> Double = |run, a| Ok(Double(point(run, a[0])?.lon));
    Column "arcDistance"(2) -> Double = |run, a| Ok(Double(point(run, a[0])?.metres_to(place(&a[1..])?)));
    Column "planeDistance"(2) -> Double = |run, a| Ok(Double(point(run, a[0])?.plane_metres_to(place(&a[1..])?)));
    Point "getLat"(0) -> Double = |run, a| Ok(Double(point(run, a[0])?.lat));
    Point "getLon"(0) -> Double = |run, a| Ok(Double(point(run, a[0])?.lon));
    Null "field"(1) -> Field = |run, a| run.slot(a[0]).map(Value::Field);
    Field "get"(1) -> Def = |run, a| value_or(run, a[0], 0, a[1]);
    Field "get"(2) -> Def = |run, a| value_or(run, a[0], a[1].integer()?, a[2]);
    Field "size"(0) -> Int = |run, a| run.size(a[0]).map(count);
    Field "isEmpty"(0) -> Bool = |run, a| Ok(Bool(run.size(a[0])? == 0));
    Null "emit"(1) -> Null = |run, a| emit(run, a[0]);
    Null "emit"(2) -> Null = |run, a| emit(run, Value::Point(place(a)?.encode()));
}

fn slot(field: Value) -> Result<usize> {
    match field {
        Value::Column(slot) | Value::Field(slot) => Ok(slot),
        _ => Err(field.type_error(Type::Column)),
    }
}

fn value_or(run: &mut Run<'_>, field: Value, index: i64, default: Value) -> Result<Value> {
    let slot = slot(field)?;
    match usize::try_from(index) {
        Ok(index) if run.document.is_mapped(slot) => {
            Ok(run.stored(slot, index)?.unwrap_or(default))
        }
        _ => Ok(default),
    }
}

fn point(run: &mut Run<'_>, value: Value) -> Result<Point> {
    match value {
        Value::Point(code) => Ok(Point::decode(code)),
        Value::Column(slot) => run.first_value(slot).and_then(|first| point(run, first)),
        _ => Err(value.type_error(Type::Point)),
    }
}

fn place(coordinates: &[Value]) -> Result<Point> {
    let (lat, lon) = (coordinates[0].number()?, coordinates[1].number()?);
    Point { lat, lon }.checked()
}

fn emit(run: &mut Run<'_>, value: Value) -> Result<Value> {
    if run.emitted.len() == MAX_EMITTED {
        return Err(script_error(format!(
            "a runtime field has at most {MAX_EMITTED} values in a document"
        )));
    }
    run.emitted.push(value);
    Ok(Value::Null)
}
