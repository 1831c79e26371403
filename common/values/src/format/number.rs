//! Numbers and booleans, read from text and printed with no pattern.

use reckon_base::{Error, Result};

/// A double as Java prints it: `1.0`, `0.001`, `1.0E7`.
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

pub fn parse_boolean(text: &str) -> Result<bool> {
    text.parse()
        .map_err(|_| Error::illegal_argument(format!("[{text:.100}] is neither true nor false")))
}

pub fn parse_double(text: &str) -> Result<f64> {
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

/// A decimal number cut towards zero, exactly: a double would lose the low digits of a long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WholePart {
    /// Saturates far beyond every field type's range.
    pub value: i128,
    pub has_fraction: bool,
}

impl WholePart {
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

    /// The number times ten to the power of `scale`.
    pub(super) fn parse_scaled(text: &str, scale: i64) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let mut places = whole.len() as i64 + i64::from(exponent.parse::<i32>().ok()?) + scale;
        let (mut value, mut has_fraction) = (0_i128, false);
        for digit in whole.chars().chain(fraction.chars()) {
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
