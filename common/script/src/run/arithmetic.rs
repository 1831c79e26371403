//! Java's operators on numbers and booleans.

use std::cmp::Ordering;

use reckon_base::Result;

use crate::error::script_error;
use crate::operator::{Binary, Unary};
use crate::types::Type;
use crate::value::Value;

pub(crate) fn unary(operator: Unary, value: Value) -> Result<Value> {
    Ok(match (operator, value) {
        (Unary::Not, _) => Value::Bool(!value.flag()?),
        (Unary::Invert, _) => return binary(Binary::BitXor, value, Value::Int(-1)),
        (Unary::Negate, _) => return binary(Binary::Multiply, value, Value::Int(-1)),
    })
}

#[inline]
pub(crate) fn binary(operator: Binary, left: Value, right: Value) -> Result<Value> {
    let result = match (left, right) {
        (Value::Double(a), Value::Double(b)) => on_doubles(operator, a, b),
        (Value::Long(a), Value::Long(b)) => on_longs(operator, a, b),
        (Value::Int(a), Value::Int(b)) => on_ints(operator, a, b),
        (Value::Bool(a), Value::Bool(b)) => on_flags(operator, a, b),
        _ => on_mixed(operator, left, right),
    };
    result.ok_or_else(|| type_error(operator, left.of_type(), right.of_type()))
}

#[cold]
fn type_error(operator: Binary, left: Type, right: Type) -> reckon_base::Error {
    match left.is_integer() && right.is_integer() {
        true => script_error("an integer cannot be divided by zero"),
        false => operator.type_error(left, right),
    }
}

#[inline]
fn on_mixed(operator: Binary, left: Value, right: Value) -> Option<Value> {
    let (own, other) = (left.of_type(), right.of_type());
    let common = own.promote(if operator.is_shift() && other.is_integer() {
        own
    } else {
        other
    });
    match (left.cast_number(common), right.cast_number(common)) {
        (Value::Double(a), Value::Double(b)) => on_doubles(operator, a, b),
        (Value::Long(a), Value::Long(b)) => on_longs(operator, a, b),
        (Value::Int(a), Value::Int(b)) => on_ints(operator, a, b),
        // A double is precise enough that rounding its result to a float gives the same result as
        // float arithmetic.
        (Value::Float(a), Value::Float(b)) => {
            on_doubles(operator, a.into(), b.into()).map(|result| result.cast_number(common))
        }
        _ => None,
    }
}

#[inline]
fn on_doubles(operator: Binary, a: f64, b: f64) -> Option<Value> {
    Some(Value::Double(match operator {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Remainder => a % b,
        _ => return comparison(operator, a.partial_cmp(&b)),
    }))
}

#[inline]
fn on_longs(operator: Binary, a: i64, b: i64) -> Option<Value> {
    Some(Value::Long(match operator {
        Binary::Add => a.wrapping_add(b),
        Binary::Subtract => a.wrapping_sub(b),
        Binary::Multiply => a.wrapping_mul(b),
        Binary::Divide | Binary::Remainder if b == 0 => return None,
        Binary::Divide => a.wrapping_div(b),
        Binary::Remainder => a.wrapping_rem(b),
        Binary::BitAnd => a & b,
        Binary::BitOr => a | b,
        Binary::BitXor => a ^ b,
        Binary::ShiftLeft => a.wrapping_shl(b as u32),
        Binary::ShiftRight => a.wrapping_shr(b as u32),
        Binary::ShiftRightUnsigned => a.cast_unsigned().wrapping_shr(b as u32).cast_signed(),
        _ => return comparison(operator, Some(a.cmp(&b))),
    }))
}

#[inline]
fn on_ints(operator: Binary, a: i32, b: i32) -> Option<Value> {
    let a = match operator {
        Binary::ShiftRightUnsigned => a.cast_unsigned().into(),
        _ => a.into(),
    };
    let b = if operator.is_shift() { b & 31 } else { b };
    on_longs(operator, a, b.into()).map(|result| result.cast_number(Type::Int))
}

fn on_flags(operator: Binary, a: bool, b: bool) -> Option<Value> {
    Some(Value::Bool(match operator {
        Binary::BitAnd => a & b,
        Binary::BitOr => a | b,
        Binary::BitXor | Binary::Unequal => a != b,
        Binary::Equal => a == b,
        _ => return None,
    }))
}

#[inline]
fn comparison(operator: Binary, order: Option<Ordering>) -> Option<Value> {
    Some(Value::Bool(match operator {
        Binary::Less => order.is_some_and(Ordering::is_lt),
        Binary::AtMost => order.is_some_and(Ordering::is_le),
        Binary::Greater => order.is_some_and(Ordering::is_gt),
        Binary::AtLeast => order.is_some_and(Ordering::is_ge),
        Binary::Equal => order == Some(Ordering::Equal),
        Binary::Unequal => order != Some(Ordering::Equal),
        _ => return None,
    }))
}
