//! Parses and prints numbers that have no format pattern.

use reckon_base::{Error, Result};

/// Prints a double as Java does: `1.0`, `0.001`, `1.0E7`.
pub fn java_double(value: f64) -> String {
    if value.is_infinite() {
        return if value > 0.0 { "Infinity" } else { "-Infinity" }.to_owned();
    }
    if value == 0.0 || (1e-3..1e7).contains(&value.abs()) {
        return format!("{value:?}");
    }
    let text = format!("{value:E}");
    if text.contains('.') {
        text
    } else {
        text.replace('E', ".0E")
    }
}

#[inline]
pub(crate) fn parse_double(text: &str) -> Result<f64> {
    let number = text
        .trim_ascii()
        .parse()
        .ok()
        .filter(|number: &f64| !number.is_nan());
    number.ok_or_else(|| not_a_number(text))
}

fn not_a_number(text: &str) -> Error {
    Error::illegal_argument(format!("[{text:.100}] is not a number"))
}

/// A decimal number truncated towards zero. It is parsed exactly, because a double would lose the
/// low digits of a long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IntegerPart {
    /// The integer part. It saturates at the limits of `i128`, far outside the range of any field
    /// type.
    pub value: i128,
    pub has_fraction: bool,
}

impl IntegerPart {
    #[inline]
    pub fn parse(text: &str) -> Result<Self> {
        match text.parse::<i64>() {
            Ok(value) => Ok(Self {
                value: value.into(),
                has_fraction: false,
            }),
            Err(_) => Self::parse_scaled(text.trim_ascii(), 0).ok_or_else(|| not_a_number(text)),
        }
    }

    /// Parses a decimal number and multiplies it by `10^scale` before truncating it.
    pub(crate) fn parse_scaled(text: &str, scale: i64) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (integer, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if integer.is_empty() && fraction.is_empty() {
            return None;
        }
        let mut places = integer.len() as i64 + i64::from(exponent.parse::<i32>().ok()?) + scale;
        let (mut value, mut has_fraction) = (0_i128, false);
        for digit in integer.chars().chain(fraction.chars()) {
            let digit = digit.to_digit(10)?;
            if places > 0 {
                value = value.saturating_mul(10).saturating_add(digit.into());
                places -= 1;
            } else {
                has_fraction |= digit != 0;
            }
        }
        value = value.saturating_mul(10_i128.saturating_pow(places.clamp(0, 40) as u32));
        let value = if text.starts_with('-') { -value } else { value };
        Some(Self {
            value,
            has_fraction,
        })
    }
}

/// Rounds as Java's `Math.round` does: ties go towards positive infinity, and the result saturates.
pub fn round_half_up(value: f64) -> i64 {
    let floor = value.floor();
    (floor as i64).saturating_add((value - floor >= 0.5).into())
}

/// Returns the double with the same shortest decimal digits as `number`, so that the float 0.1
/// prints as `0.1` and not as `0.10000000149011612`.
pub fn shortest_double(number: f32) -> f64 {
    number.to_string().parse().unwrap_or(number.into())
}
