//! Index names with date math, such as `<logs-{now/d}>`.

use std::borrow::Cow;

use reckon_base::{Error, ErrorKind, Result};
use reckon_values::format::{DateFormat, TimeZone, parse_time_zone};

const DEFAULT_FORMAT: &str = "uuuu.MM.dd";

/// Evaluates the date math in `name` at the current time. A name without angle brackets is returned
/// unchanged.
pub fn resolve(name: &str) -> Result<Cow<'_, str>> {
    match name
        .strip_prefix('<')
        .and_then(|name| name.strip_suffix('>'))
    {
        None => Ok(name.into()),
        Some(template) => expand(template, jiff::Timestamp::now().as_millisecond())
            .map(Cow::Owned)
            .map_err(|cause| {
                let reason = format!("cannot work out the name [{name:.300}]: {cause}");
                Error::new(ErrorKind::ValueParsing, reason)
            }),
    }
}

fn expand(template: &str, now_millis: i64) -> Result<String> {
    let (mut name, mut placeholder) = (String::new(), String::new());
    let mut depth = 0;
    let mut characters = template.chars();
    while let Some(character) = characters.next() {
        match (character, depth) {
            ('\\', 0) => name.extend(characters.next()),
            ('{', 0) => depth = 1,
            ('}', 0) => return Err(Error::parsing("a brace closes that was never opened")),
            (_, 0) => name.push(character),
            ('}', 1) => {
                name += &format_date(&std::mem::take(&mut placeholder), now_millis)?;
                depth = 0;
            }
            _ => {
                depth += i32::from(character == '{') - i32::from(character == '}');
                placeholder.push(character);
            }
        }
    }
    match depth {
        0 => Ok(name),
        _ => Err(Error::parsing("a brace is never closed")),
    }
}

/// Evaluates a placeholder of the form `MATH`, `MATH{FORMAT}` or `MATH{FORMAT|ZONE}`.
fn format_date(placeholder: &str, now_millis: i64) -> Result<String> {
    let split = placeholder
        .strip_suffix('}')
        .and_then(|open| open.split_once('{'));
    let (math, format) = split.unwrap_or((placeholder, DEFAULT_FORMAT));
    let (format, zone) = match format.split_once('|') {
        Some((format, zone)) => (format, parse_time_zone(zone)?),
        None => (format, TimeZone::UTC),
    };
    let format = DateFormat::new(format)?;
    Ok(format.format(format.parse_math(math, now_millis, &zone, false)?, &zone))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mutation::mutations;

    #[test]
    fn placeholders_take_math_a_format_and_a_zone() {
        let afternoon_of_22_march_2024 = 1_711_116_000_000;
        let expand = |template| expand(template, afternoon_of_22_march_2024);
        for (template, name) in [
            ("logs-{now/d}", "logs-2024.03.22"),
            ("logs-{now/M-1M{yyyy.MM}}", "logs-2024.02"),
            ("logs-{now/d{yyyy.MM.dd|+12:00}}", "logs-2024.03.23"),
            (r"a\{b\}-{now/M}", "a{b}-2024.03.01"),
        ] {
            assert_eq!(expand(template).unwrap(), name);
        }
        for template in ["a{now", "a}", "{}", "{now{}"] {
            assert!(expand(template).is_err(), "{template}");
        }
    }

    #[test]
    fn a_damaged_name_is_resolved_or_refused() {
        for name in mutations(r"<a\{-{now/M-1M{yyyy.MM|+12:00}}-{now+1d/d}>", 3000) {
            if let Err(error) = resolve(&String::from_utf8_lossy(&name)) {
                assert_eq!(error.http_status(), 400);
            }
        }
    }
}
