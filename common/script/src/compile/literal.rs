//! Converts number and string tokens to their values.

use reckon_base::Result;

use crate::error::script_error;
use crate::value::Value;

/// Parses a number literal together with its `sign`. Negating afterwards would not work, because
/// `-2147483648` is an int but `2147483648` is not. The same holds for the smallest long.
pub(crate) fn number(digits: &str, sign: &str) -> Result<Value> {
    let read = read_number(&digits.to_ascii_lowercase(), sign);
    read.ok_or_else(|| {
        script_error(format!(
            "[{digits:.40}] is not a valid number of its type; a long must end in [L]"
        ))
    })
}

fn read_number(text: &str, sign: &str) -> Option<Value> {
    let hex = text.strip_prefix("0x");
    if hex.is_none() && text.contains(['.', 'e', 'f', 'd']) {
        let signed = format!("{sign}{}", text.strip_suffix(['f', 'd']).unwrap_or(text));
        return match text.ends_with('f') {
            true => signed.parse().ok().map(Value::Float),
            false => signed.parse().ok().map(Value::Double),
        };
    }
    let (digits, radix) = match hex {
        Some(digits) => (digits, 16),
        None if text.starts_with('0') => (text, 8),
        None => (text, 10),
    };
    let long_digits = digits.strip_suffix('l');
    let signed = format!("{sign}{}", long_digits.unwrap_or(digits));
    let integer = i64::from_str_radix(&signed, radix).ok()?;
    match long_digits {
        Some(_) => Some(Value::Long(integer)),
        None => integer.try_into().ok().map(Value::Int),
    }
}

pub(crate) fn text(quoted: &str) -> Result<String> {
    let mut text = String::new();
    let mut rest = quoted[1..quoted.len() - 1].chars();
    while let Some(next) = rest.next() {
        text.push(match next {
            '\\' => match rest.next() {
                Some(escaped @ ('\\' | '\'' | '"')) => escaped,
                Some('n') => '\n',
                Some('t') => '\t',
                _ => {
                    return Err(script_error(
                        "a backslash must be followed by a quote, a backslash, [n] or [t]",
                    ));
                }
            },
            plain => plain,
        });
    }
    Ok(text)
}
