//! Parses numbers as people write them: `1.234,50 €`, `$1,200`, `(3.5)`, `12 %`.

use std::borrow::Cow;
use std::net::Ipv4Addr;
use std::sync::LazyLock;

use regex::Regex;

use super::pattern;
use crate::options::DecimalMark;

/// A number in the syntax that Rust parses, and the currency or percent sign that stood beside it.
#[derive(Debug, PartialEq)]
pub struct PlainNumber {
    pub digits: String,
    pub unit: Option<char>,
}

fn number_pattern(decimal: &str, thousands: &str) -> Regex {
    // In India, the digits before the last three are grouped in twos.
    let groups = format!(
        r"({thousands}[0-9]{{3}})+|({thousands}[0-9]{{2}})+{thousands}[0-9]{{3}}|(['’\s][0-9]{{3}})+"
    );
    let integer = format!(r"(?<integer>[1-9][0-9]{{0,2}}({groups})|0|[1-9][0-9]{{0,17}})");
    let rest = format!(r"({decimal}(?<fraction>[0-9]+))?(?<power>[eE][+-]?[0-9]{{1,3}})?");
    let before = r"(?<sign>[-−])?((?<before>\p{Sc})\s*)?(?<inner_sign>[-−])?";
    let after = r"(\s?(?<after>[\p{Sc}%]))?(?<last_sign>-)?";
    pattern(&format!("^{before}{integer}{rest}{after}$"))
}

static WITH_POINT: LazyLock<Regex> = LazyLock::new(|| number_pattern(r"\.", ","));
static WITH_COMMA: LazyLock<Regex> = LazyLock::new(|| number_pattern(",", r"\."));

/// True if `cell` is a number with either decimal mark. An IP address such as `192.168.100.200` is
/// not.
pub fn is_local(cell: &str) -> bool {
    let may_be = cell.len() <= 40
        && !cell.starts_with(|c: char| c.is_ascii_alphabetic())
        && cell.parse::<Ipv4Addr>().is_err();
    let marks = [DecimalMark::Point, DecimalMark::Comma];
    may_be && marks.iter().any(|mark| plain_number(cell, *mark).is_some())
}

/// Undoes the accounting formats of spreadsheets and banks, which set the currency apart from the
/// number: `$ (5.00)`, `- $5.00`, `+ $5.00`, and `$ -` for zero.
fn without_accounting_format(cell: &str) -> Cow<'_, str> {
    static LAYOUTS: LazyLock<[(Regex, &str); 4]> = LazyLock::new(|| {
        [
            (r"^(\p{Sc})\s*-$", "${1}0"),
            (r"^-\s*(\p{Sc})$", "0$1"),
            (r"^(\p{Sc})\s*\(", "($1"),
            (r"^(?:(-)\s+|\+\s*)(\p{Sc})", "$1$2"),
        ]
        .map(|(layout, plain)| (pattern(layout), plain))
    });
    if cell.starts_with(|first: char| first.is_ascii_digit()) {
        return cell.into();
    }
    match LAYOUTS.iter().find(|(layout, _)| layout.is_match(cell)) {
        Some((layout, plain)) => layout.replace(cell, *plain),
        None => cell.into(),
    }
}

/// Parses `cell` with the decimal mark `mark`. Returns `None` if it is not a number with that mark.
pub fn plain_number(cell: &str, mark: DecimalMark) -> Option<PlainNumber> {
    let cell = &*without_accounting_format(cell);
    let bracketed = cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let parts = match mark {
        DecimalMark::Point => WITH_POINT.captures(bracketed.unwrap_or(cell))?,
        DecimalMark::Comma => WITH_COMMA.captures(bracketed.unwrap_or(cell))?,
    };
    let part = |name| parts.name(name).map(|found| found.as_str());
    let signs = [
        part("sign"),
        part("inner_sign"),
        part("last_sign"),
        bracketed,
    ];
    let mut digits = match signs.iter().flatten().count() {
        0 => String::new(),
        1 => "-".to_owned(),
        _ => return None,
    };
    digits.extend(part("integer")?.chars().filter(char::is_ascii_digit));
    if let Some(fraction) = part("fraction") {
        digits.push('.');
        digits.push_str(fraction);
    }
    digits.push_str(part("power").unwrap_or_default());
    let unit = part("before").or(part("after"));
    Some(PlainNumber {
        digits,
        unit: unit.and_then(|unit| unit.chars().next()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mark_reads_its_own_numbers() {
        for (cell, with_point, with_comma) in [
            ("1,234", Some("1234"), Some("1.234")),
            ("1,234.5", Some("1234.5"), None),
            ("12,34,567", Some("1234567"), None),
            ("-1.234,50 €", None, Some("-1234.50")),
            ("1\u{a0}234,5", None, Some("1234.5")),
            ("0,125", None, Some("0.125")),
            ("($3.5)", Some("-3.5"), None),
            ("$ (5.00)", Some("-5.00"), None),
            ("$   7.50", Some("7.50"), None),
            ("- $5.00", Some("-5.00"), None),
            ("+ $5.00", Some("5.00"), None),
            ("$ -", Some("0"), Some("0")),
            ("-   €", Some("0"), Some("0")),
            ("+5", None, None),
            ("7-", Some("-7"), Some("-7")),
            ("−1,5E3", None, Some("-1.5E3")),
            ("1,2,3", None, None),
            ("-7-", None, None),
            ("007,5", None, None),
        ] {
            let read = |mark| plain_number(cell, mark).map(|number| number.digits);
            assert_eq!(read(DecimalMark::Point).as_deref(), with_point, "{cell}");
            assert_eq!(read(DecimalMark::Comma).as_deref(), with_comma, "{cell}");
        }
    }
}
