//! Parses durations such as `30s` and sizes such as `1.5gb`.

use std::time::Duration;

use crate::{Error, Result};

fn split_unit(text: &str) -> (&str, String) {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    (number.trim_end(), text[number.len()..].to_ascii_lowercase())
}

/// Parses a duration such as `30s`. `name` is the option or setting, for the error message.
pub fn parse_duration(name: &str, text: &str) -> Result<Duration> {
    duration(text).ok_or_else(|| {
        Error::illegal_argument(format!(
            "[{name}] must be an integer followed by d, h, m, s, ms, micros or nanos, such as [30s], \
             and under 292 years, but is [{text:.100}]"
        ))
    })
}

fn duration(text: &str) -> Option<Duration> {
    const SECOND: i64 = 1_000_000_000;
    let (number, unit) = split_unit(text);
    let count: i64 = number.parse().ok()?;
    let unit_nanos = match unit.as_str() {
        "" if count == 0 => 0,
        "nanos" => 1,
        "micros" => 1_000,
        "ms" => 1_000_000,
        "s" => SECOND,
        // `1M` would mean a month, which has no fixed length, so it is refused.
        "m" if !text.contains('M') => 60 * SECOND,
        "h" => 3_600 * SECOND,
        "d" => 86_400 * SECOND,
        _ => return None,
    };
    Some(Duration::from_nanos(
        count.checked_mul(unit_nanos)?.try_into().ok()?,
    ))
}

/// Parses a size such as `512mb`. `name` is the option or setting, for the error message.
pub fn parse_bytes(name: &str, text: &str) -> Result<u64> {
    bytes(text).ok_or_else(|| {
        Error::illegal_argument(format!(
            "[{name}] must be a size in b, kb, mb, gb, tb or pb, such as [512mb], but is [{text:.100}]"
        ))
    })
}

fn bytes(text: &str) -> Option<u64> {
    let (number, unit) = split_unit(text);
    let count: f64 = number.parse().ok()?;
    let power = match unit.as_str() {
        "" if count == 0.0 => 0,
        "b" => 0,
        "k" | "kb" => 1,
        "m" | "mb" => 2,
        "g" | "gb" => 3,
        "t" | "tb" => 4,
        "p" | "pb" => 5,
        _ => return None,
    };
    let bytes = count * 1024_f64.powi(power);
    (0.0..i64::MAX as f64)
        .contains(&bytes)
        .then_some(bytes as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_and_sizes_need_a_unit_and_must_be_in_range() {
        assert_eq!(duration("2m"), Some(Duration::from_secs(120)));
        assert_eq!(bytes("1.5KB"), Some(1536));
        for text in ["5", "1.5s", "-1s", "1M", "s", "999999999999d"] {
            assert_eq!(duration(text), None, "{text}");
        }
        for text in ["5", "-1b", "1x", "1e30pb"] {
            assert_eq!(bytes(text), None, "{text}");
        }
    }
}
