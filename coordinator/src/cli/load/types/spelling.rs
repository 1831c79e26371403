//! What the spelling of one value says about its type.

use std::sync::LazyLock;

use regex::Regex;

use super::{dates, numbers};

/// Strings up to this length are keywords, so that they can be grouped by their field's own name.
pub const LONGEST_KEYWORD: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    /// `N/A` and the like: missing among numbers, dates and booleans, but a word among words.
    Placeholder,
    Boolean,
    Whole,
    Fraction,
    Date,
    /// `1,234` or `12 €`: a number, but which one depends on the writer's country.
    LocalNumber,
    /// `01/02/2024` or `5 Jan 2024`: a date that has to be respelt.
    LocalDate,
    Short,
    Long,
}

pub(super) fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is a tested constant")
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

impl Spelling {
    pub fn of_cell(cell: &str) -> Self {
        if is_code_with_an_e(cell) {
            Self::of_words(cell)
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
            Self::of_words(cell)
        }
    }

    /// JSON spells its numbers and booleans itself, so a string is a date or words.
    pub fn of_json_string(text: &str) -> Self {
        if text.is_empty() {
            Self::Placeholder
        } else if is_iso_date(text) {
            Self::Date
        } else if dates::LocalDate::parse(text).is_some_and(|date| !date.has_short_year) {
            Self::LocalDate
        } else {
            Self::of_words(text)
        }
    }

    /// Leading zeros, a plus sign before digits alone, or too many digits mark a code.
    fn of_number(cell: &str) -> Option<Self> {
        let digits = cell.strip_prefix(['-', '+']).unwrap_or(cell);
        match digits.as_bytes() {
            [b'0', b'0'..=b'9', ..] => None,
            [b'0'..=b'9', rest @ ..] if rest.iter().all(u8::is_ascii_digit) => {
                let is_number = !cell.starts_with('+') && cell.parse::<i64>().is_ok();
                is_number.then_some(Self::Whole)
            }
            [b'0'..=b'9' | b'.', ..] => {
                let is_number = cell.parse().is_ok_and(f64::is_finite);
                is_number.then_some(Self::Fraction)
            }
            _ => None,
        }
    }

    fn of_words(text: &str) -> Self {
        match text.chars().nth(LONGEST_KEYWORD) {
            Some(_) => Self::Long,
            None => Self::Short,
        }
    }

    /// Whether it is stored as a number, a date or a boolean.
    pub fn is_typed(self) -> bool {
        !matches!(self, Self::Placeholder | Self::Short | Self::Long)
    }

    /// The spelling of a column that holds both.
    pub fn join(self, other: Self) -> Self {
        use Spelling::*;
        match (self, other) {
            _ if self == other => self,
            (Placeholder, known) | (known, Placeholder) => known,
            (Whole | Fraction, Whole | Fraction) => Fraction,
            (Whole | Fraction | LocalNumber, Whole | Fraction | LocalNumber) => LocalNumber,
            (Date | LocalDate, Date | LocalDate) => LocalDate,
            (Long, _) | (_, Long) => Long,
            _ => Short,
        }
    }
}

/// Such as `12E3`. Programs write a power of ten with a point or a sign.
fn is_code_with_an_e(cell: &str) -> bool {
    let sides = cell.split_once(['e', 'E']);
    sides.is_some_and(|(left, right)| is_digits(left) && is_digits(right))
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Such as `12 kg`, `R$ 5`, `31-01-24` or a time in `PST`: a figure to the eye, but none that is read.
pub fn is_quantity(text: &str) -> bool {
    const LONGEST_MOMENT: usize = 32;
    QUANTITY.is_match(text) || (text.len() <= LONGEST_MOMENT && has_date_and_time(text))
}

/// As the lines of a log have.
pub fn has_date_and_time(text: &str) -> bool {
    static MOMENT: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?-u)(\d[ T]|/\d{4}:)\d\d?:\d\d:\d\d"));
    MOMENT.is_match(text)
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
    use super::Spelling::*;
    use super::*;

    #[test]
    fn cells_show_their_type() {
        let cases: [(Spelling, &[&str]); 8] = [
            (Whole, &["0", "-12", "9223372036854775807"]),
            (Fraction, &["0.5", "-1e3", ".5", "+2.5"]),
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
                Short,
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
                assert_eq!(Spelling::of_cell(cell), expected, "{cell}");
            }
        }
    }

    #[test]
    fn a_column_takes_the_type_that_holds_all_its_cells() {
        assert_eq!(Whole.join(Fraction), Fraction);
        assert_eq!(Placeholder.join(Whole), Whole);
        assert_eq!(Whole.join(Short), Short);
        assert_eq!(Date.join(Whole), Short);
        assert_eq!(Whole.join(LocalNumber), LocalNumber);
    }
}
