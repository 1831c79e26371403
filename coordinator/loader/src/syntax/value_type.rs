//! Detects the type of a single value from the way it is written.

use std::sync::LazyLock;

use regex::Regex;

use super::{dates, numbers, pattern};

/// Strings of up to this many characters are mapped as keywords, so that users can group by the
/// field itself and need no `.keyword` subfield.
pub const LONGEST_KEYWORD: usize = 256;

/// The type that a value appears to have, or that all the values of a field fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ValueType {
    /// A text such as `N/A`. In a field of numbers, dates or booleans, it means that the value is
    /// missing. In a field of strings, it is an ordinary value.
    Placeholder,
    Boolean,
    Integer,
    Float,
    /// A date in ISO 8601.
    Date,
    /// A number such as `1,234` or `12 €`, whose value depends on the country that it comes from.
    LocalNumber,
    /// A date such as `01/02/2024` or `5 Jan 2024`, which has to be rewritten in ISO 8601.
    LocalDate,
    /// Any other string of up to [`LONGEST_KEYWORD`] characters.
    Keyword,
    /// A longer string.
    Text,
}

static ISO_DATE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?-u)^\d{4}-\d\d-\d\d(T([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?)?(Z|[+-]\d\d(:?\d\d)?)?)?$",
    )
});
static QUANTITY: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(-?[0-9][0-9.,]*\s\S{1,4}|\p{L}{1,2}\p{Sc}\s?[0-9][0-9.,]*|[0-9]{2}-[0-9]{2}-[0-9]{2})$",
    )
});

impl ValueType {
    pub fn of_cell(cell: &str) -> Self {
        if is_code_with_an_e(cell) {
            Self::of_string(cell)
        } else if let Some(number) = Self::of_number(cell) {
            number
        } else if boolean(cell).is_some() {
            Self::Boolean
        } else if is_placeholder(cell) {
            Self::Placeholder
        } else if is_iso_date(cell) {
            Self::Date
        } else if dates::LocalDate::parse(cell).is_some() {
            Self::LocalDate
        } else if !is_digits(cell) && numbers::is_local(cell) {
            Self::LocalNumber
        } else {
            Self::of_string(cell)
        }
    }

    /// Returns the type of a JSON string. JSON has its own syntax for numbers and booleans, so a
    /// string is either a date or just a string.
    pub fn of_json_string(text: &str) -> Self {
        if text.is_empty() {
            Self::Placeholder
        } else if is_iso_date(text) {
            Self::Date
        } else if dates::LocalDate::parse(text).is_some_and(|date| !date.has_short_year) {
            Self::LocalDate
        } else {
            Self::of_string(text)
        }
    }

    /// Returns the type of a plain number. Returns `None` for digits that have a leading zero or a
    /// plus sign, or that do not fit a `long`, because those are a code such as a phone number.
    fn of_number(cell: &str) -> Option<Self> {
        let digits = cell.strip_prefix(['-', '+']).unwrap_or(cell);
        match digits.as_bytes() {
            [b'0', b'0'..=b'9', ..] => None,
            [b'0'..=b'9', rest @ ..] if rest.iter().all(u8::is_ascii_digit) => {
                let is_number = !cell.starts_with('+') && cell.parse::<i64>().is_ok();
                is_number.then_some(Self::Integer)
            }
            [b'0'..=b'9' | b'.', ..] => {
                let is_number = cell.parse().is_ok_and(f64::is_finite);
                is_number.then_some(Self::Float)
            }
            _ => None,
        }
    }

    fn of_string(text: &str) -> Self {
        match text.chars().nth(LONGEST_KEYWORD) {
            Some(_) => Self::Text,
            None => Self::Keyword,
        }
    }

    /// True if the value is stored as a number, a date or a boolean.
    pub fn is_typed(self) -> bool {
        !matches!(self, Self::Placeholder | Self::Keyword | Self::Text)
    }

    /// Returns the narrowest type that holds values of both types.
    pub fn join(self, other: Self) -> Self {
        use ValueType::*;
        match (self, other) {
            _ if self == other => self,
            (Placeholder, known) | (known, Placeholder) => known,
            (Integer | Float, Integer | Float) => Float,
            (Integer | Float | LocalNumber, Integer | Float | LocalNumber) => LocalNumber,
            (Date | LocalDate, Date | LocalDate) => LocalDate,
            (Text, _) | (_, Text) => Text,
            _ => Keyword,
        }
    }
}

/// True for a code such as `12E3`, which has only digits around the `E`. It is unlikely to be a
/// number, because a program that writes an exponent also writes a point or a sign.
fn is_code_with_an_e(cell: &str) -> bool {
    let sides = cell.split_once(['e', 'E']);
    sides.is_some_and(|(left, right)| is_digits(left) && is_digits(right))
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// True for a text that looks like a number or a date, but that the loader cannot parse. Examples
/// are `12 kg`, `R$ 5`, `31-01-24` and a time in `PST`.
pub fn is_quantity(text: &str) -> bool {
    const LONGEST_TIMESTAMP: usize = 32;
    QUANTITY.is_match(text) || (text.len() <= LONGEST_TIMESTAMP && has_date_and_time(text))
}

/// True if `text` contains a date followed by a time, as a line of a log does.
pub fn has_date_and_time(text: &str) -> bool {
    static TIMESTAMP: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?-u)(\d[ T]|/\d{4}:)\d\d?:\d\d:\d\d"));
    TIMESTAMP.is_match(text)
}

pub fn is_placeholder(cell: &str) -> bool {
    let placeholders = [
        "n/a", "null", "nan", "none", "-", "\\N", "#n/a", "#div/0!", "#value!", "#ref!", "#num!",
        "#name?",
    ];
    placeholders
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

pub fn boolean(cell: &str) -> Option<bool> {
    let is_true = cell.eq_ignore_ascii_case("true");
    (is_true || cell.eq_ignore_ascii_case("false")).then_some(is_true)
}

pub fn is_iso_date(text: &str) -> bool {
    ISO_DATE.is_match(text)
}

#[cfg(test)]
mod tests {
    use super::ValueType::*;
    use super::*;

    #[test]
    fn cells_show_their_type() {
        let cases: [(ValueType, &[&str]); 8] = [
            (Integer, &["0", "-12", "9223372036854775807"]),
            (Float, &["0.5", "-1e3", ".5", "+2.5"]),
            (Boolean, &["true", "FALSE"]),
            (Placeholder, &["N/A", "NaN"]),
            (Date, &["2024-01-31", "2024-01-31T10:00:00Z"]),
            (
                LocalNumber,
                &["1,5", "1,234.50", "1.234,50", "$12", "12 %", "(3.5)"],
            ),
            (
                LocalDate,
                &[
                    "01/02/2024",
                    "31.01.2024 10:00",
                    "Jan 5, 2024",
                    "2024/01/31 10:00",
                ],
            ),
            (
                Keyword,
                &[
                    "007",
                    "+4420794",
                    "9223372036854775808",
                    "inf",
                    "12E3",
                    "192.168.100.200",
                    "10.0.0.1",
                    "1.2.3",
                ],
            ),
        ];
        for (expected, cells) in cases {
            for cell in cells {
                assert_eq!(ValueType::of_cell(cell), expected, "{cell}");
            }
        }
    }

    #[test]
    fn a_column_takes_the_type_that_holds_all_its_cells() {
        assert_eq!(Integer.join(Float), Float);
        assert_eq!(Placeholder.join(Integer), Integer);
        assert_eq!(Integer.join(Keyword), Keyword);
        assert_eq!(Date.join(Integer), Keyword);
        assert_eq!(Integer.join(LocalNumber), LocalNumber);
    }
}
