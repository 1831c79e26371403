//! `Math`, the methods of boxed numbers, and the helper functions for scores.

use std::str::FromStr;

use reckon_base::Result;
use reckon_values::format::round_half_up;

use crate::error::script_error;
use crate::run::Run;
use crate::types::Type;
use crate::value::Value;
use crate::value::Value::{Bool, Double, Float, Int, Long};

functions! {
    Null "Math.abs"(1) -> Double = |_, a| of_one(a, f64::abs);
    Null "Math.acos"(1) -> Double = |_, a| of_one(a, f64::acos);
    Null "Math.asin"(1) -> Double = |_, a| of_one(a, f64::asin);
    Null "Math.atan"(1) -> Double = |_, a| of_one(a, f64::atan);
    Null "Math.cbrt"(1) -> Double = |_, a| of_one(a, f64::cbrt);
    Null "Math.ceil"(1) -> Double = |_, a| of_one(a, f64::ceil);
    Null "Math.cos"(1) -> Double = |_, a| of_one(a, f64::cos);
    Null "Math.cosh"(1) -> Double = |_, a| of_one(a, f64::cosh);
    Null "Math.exp"(1) -> Double = |_, a| of_one(a, f64::exp);
    Null "Math.expm1"(1) -> Double = |_, a| of_one(a, f64::exp_m1);
    Null "Math.floor"(1) -> Double = |_, a| of_one(a, f64::floor);
    Null "Math.log"(1) -> Double = |_, a| of_one(a, f64::ln);
    Null "Math.log10"(1) -> Double = |_, a| of_one(a, f64::log10);
    Null "Math.log1p"(1) -> Double = |_, a| of_one(a, f64::ln_1p);
    Null "Math.rint"(1) -> Double = |_, a| of_one(a, f64::round_ties_even);
    Null "Math.signum"(1) -> Double = |_, a| of_one(a, |x| if x == 0.0 { x } else { x.signum() });
    Null "Math.sin"(1) -> Double = |_, a| of_one(a, f64::sin);
    Null "Math.sinh"(1) -> Double = |_, a| of_one(a, f64::sinh);
    Null "Math.sqrt"(1) -> Double = |_, a| of_one(a, f64::sqrt);
    Null "Math.tan"(1) -> Double = |_, a| of_one(a, f64::tan);
    Null "Math.tanh"(1) -> Double = |_, a| of_one(a, f64::tanh);
    Null "Math.toDegrees"(1) -> Double = |_, a| of_one(a, f64::to_degrees);
    Null "Math.toRadians"(1) -> Double = |_, a| of_one(a, f64::to_radians);
    Null "Math.atan2"(2) -> Double = |_, a| of_two(a, f64::atan2);
    Null "Math.hypot"(2) -> Double = |_, a| of_two(a, f64::hypot);
    Null "Math.pow"(2) -> Double = |_, a| of_two(a, f64::powf);
    Null "Math.max"(2) -> Double = |_, a| of_two(a, |x, y| if x > y || x.is_nan() { x } else { y });
    Null "Math.min"(2) -> Double = |_, a| of_two(a, |x, y| if x < y || x.is_nan() { x } else { y });
    Null "Math.round"(1) -> Long = |_, a| Ok(Long(round_half_up(a[0].number()?)));
    Null "Math.floorDiv"(2) -> Long = |_, a| Ok(Long(floored(a)?.0));
    Null "Math.floorMod"(2) -> Long = |_, a| Ok(Long(floored(a)?.1));
    Null "saturation"(2) -> Double = |_, a| of_two(a, |value, pivot| value / (pivot + value));
    Null "sigmoid"(3) -> Double = |_, a| sigmoid(a[0].number()?, a[1].number()?, a[2].number()?);
    Null "decayNumericLinear"(5) -> Double = |_, a| decay(a, |far, decay| (1.0 - far * (1.0 - decay)).max(0.0));
    Null "decayNumericExp"(5) -> Double = |_, a| decay(a, |far, decay| decay.powf(far));
    Null "decayNumericGauss"(5) -> Double = |_, a| decay(a, |far, decay| decay.powf(far * far));

    Null "Integer.parseInt"(1) -> Int = |run, a| parse(run, a[0]).map(Int);
    Null "Long.parseLong"(1) -> Long = |run, a| parse(run, a[0]).map(Long);
    Null "Float.parseFloat"(1) -> Float = |run, a| parse(run, a[0]).map(Float);
    Null "Double.parseDouble"(1) -> Double = |run, a| parse(run, a[0]).map(Double);
    Null "Boolean.parseBoolean"(1) -> Bool = |run, a| Ok(Bool(run.heap.stringify(a[0])?.eq_ignore_ascii_case("true")));
    Null "Integer.valueOf"(1) -> Int = |run, a| parse(run, a[0]).map(Int);
    Null "Long.valueOf"(1) -> Long = |run, a| parse(run, a[0]).map(Long);
    Null "Float.valueOf"(1) -> Float = |run, a| parse(run, a[0]).map(Float);
    Null "Double.valueOf"(1) -> Double = |run, a| parse(run, a[0]).map(Double);
    Null "Integer.compare"(2) -> Int = compare;
    Null "Long.compare"(2) -> Int = compare;
    Null "Double.compare"(2) -> Int = compare;
    Null "Integer.max"(2) -> Int = |_, a| Ok(Int(a[0].integer()?.max(a[1].integer()?) as i32));
    Null "Integer.min"(2) -> Int = |_, a| Ok(Int(a[0].integer()?.min(a[1].integer()?) as i32));
    Null "Long.max"(2) -> Long = |_, a| Ok(Long(a[0].integer()?.max(a[1].integer()?)));
    Null "Long.min"(2) -> Long = |_, a| Ok(Long(a[0].integer()?.min(a[1].integer()?)));
    Null "Double.isNaN"(1) -> Bool = |_, a| Ok(Bool(a[0].number()?.is_nan()));
    Null "Double.isInfinite"(1) -> Bool = |_, a| Ok(Bool(a[0].number()?.is_infinite()));
    Null "Double.isFinite"(1) -> Bool = |_, a| Ok(Bool(a[0].number()?.is_finite()));
    Number "isNaN"(0) -> Bool = |_, a| Ok(Bool(a[0].number()?.is_nan()));
    Number "isInfinite"(0) -> Bool = |_, a| Ok(Bool(a[0].number()?.is_infinite()));
    Number "byteValue"(0) -> Byte = |_, a| Ok(a[0].cast_number(Type::Byte));
    Number "shortValue"(0) -> Short = |_, a| Ok(a[0].cast_number(Type::Short));
    Number "intValue"(0) -> Int = |_, a| Ok(a[0].cast_number(Type::Int));
    Number "longValue"(0) -> Long = |_, a| Ok(a[0].cast_number(Type::Long));
    Number "floatValue"(0) -> Float = |_, a| Ok(a[0].cast_number(Type::Float));
    Number "doubleValue"(0) -> Double = |_, a| Ok(a[0].cast_number(Type::Double));
    Bool "booleanValue"(0) -> Bool = |_, a| Ok(a[0]);
    Def "compareTo"(1) -> Int = compare;
}

pub(crate) fn constant(name: &str) -> Option<Value> {
    Some(match name {
        "Math.PI" => Double(std::f64::consts::PI),
        "Math.E" => Double(std::f64::consts::E),
        "Integer.MAX_VALUE" => Int(i32::MAX),
        "Integer.MIN_VALUE" => Int(i32::MIN),
        "Long.MAX_VALUE" => Long(i64::MAX),
        "Long.MIN_VALUE" => Long(i64::MIN),
        "Float.MAX_VALUE" => Float(f32::MAX),
        "Float.MIN_VALUE" => Float(f32::from_bits(1)),
        "Float.NaN" => Float(f32::NAN),
        "Double.MAX_VALUE" => Double(f64::MAX),
        "Double.MIN_VALUE" => Double(f64::from_bits(1)),
        "Double.NaN" => Double(f64::NAN),
        "Double.POSITIVE_INFINITY" => Double(f64::INFINITY),
        "Double.NEGATIVE_INFINITY" => Double(f64::NEG_INFINITY),
        "Boolean.TRUE" => Bool(true),
        "Boolean.FALSE" => Bool(false),
        _ => return None,
    })
}

fn of_one(arguments: &[Value], function: impl Fn(f64) -> f64) -> Result<Value> {
    Ok(Double(function(arguments[0].number()?)))
}

fn of_two(arguments: &[Value], function: impl Fn(f64, f64) -> f64) -> Result<Value> {
    Ok(Double(function(
        arguments[0].number()?,
        arguments[1].number()?,
    )))
}

/// Returns the results of Java's `floorDiv` and `floorMod`.
fn floored(arguments: &[Value]) -> Result<(i64, i64)> {
    let (dividend, divisor) = (arguments[0].integer()?, arguments[1].integer()?);
    if divisor == 0 {
        return Err(script_error("an integer cannot be divided by zero"));
    }
    let (quotient, remainder) = (
        dividend.wrapping_div(divisor),
        dividend.wrapping_rem(divisor),
    );
    Ok(match remainder != 0 && (remainder < 0) != (divisor < 0) {
        true => (quotient - 1, remainder + divisor),
        false => (quotient, remainder),
    })
}

fn sigmoid(value: f64, pivot: f64, exponent: f64) -> Result<Value> {
    let raised = value.powf(exponent);
    Ok(Double(raised / (pivot.powf(exponent) + raised)))
}

/// Implements a decay function, whose arguments are origin, scale, offset, decay and value. `curve`
/// receives the distance divided by the scale, and the decay.
fn decay(arguments: &[Value], curve: impl Fn(f64, f64) -> f64) -> Result<Value> {
    let number = |position: usize| arguments[position].number();
    let distance = ((number(4)? - number(0)?).abs() - number(2)?).max(0.0);
    Ok(Double(curve(distance / number(1)?, number(3)?)))
}

fn parse<T: FromStr>(run: &mut Run<'_>, value: Value) -> Result<T> {
    let text = run.heap.stringify(value)?;
    text.trim()
        .parse()
        .map_err(|_| script_error(format!("[{text:.100}] is not a number of that type")))
}

fn compare(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(Int(run.heap.compare(arguments[0], arguments[1])? as i32))
}
