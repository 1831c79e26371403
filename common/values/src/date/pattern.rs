//! Compiles Java's date patterns, such as `yyyy-MM-dd['T'HH:mm]`. Names of months and days are in
//! English, and weeks follow ISO 8601.

use std::iter::Peekable;
use std::str::Chars;

const MAX_OPTIONAL_DEPTH: usize = 16;

const MONTHS: &[&str] = &[
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const WEEKDAYS: &[&str] = &[
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];
const QUARTERS: &[&str] = &["Q1", "Q2", "Q3", "Q4"];
const LONG_QUARTERS: &[&str] = &["1st quarter", "2nd quarter", "3rd quarter", "4th quarter"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// A pattern that a client wrote, which follows Java's rules.
    Java,
    /// A named format with the prefix `strict_`. A fraction may have one to nine digits, and a time
    /// zone may be in any notation.
    Strict,
    /// Like `Strict`, but numbers need no leading zeros.
    Lenient,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Era,
    Year,
    WeekYear,
    Quarter,
    Month,
    Week,
    DayOfYear,
    Day,
    Weekday,
    HalfDay,
    Hour,
    /// The hour from 1 to 24.
    ClockHour,
    /// The hour from 0 to 11.
    HourOfHalfDay,
    /// The hour from 1 to 12.
    ClockHourOfHalfDay,
    Minute,
    Second,
    Nano,
}

impl Part {
    pub(crate) const COUNT: usize = Self::Nano as usize + 1;
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Literal(char),
    /// A number that is printed with at least `width` digits, and parsed from `min` to `max`
    /// digits.
    Number {
        part: Part,
        width: usize,
        min: usize,
        max: usize,
    },
    /// A year of two digits, which is parsed as a year from 2000 to 2099.
    ShortYear(Part),
    /// A part that is written as one of `names`, such as a month. The first name stands for the
    /// value 1. Names are truncated to `length` characters, so a length of 3 gives `Jan`.
    Name {
        part: Part,
        names: &'static [&'static str],
        length: usize,
    },
    /// The fraction of a second, with `min` to `max` digits.
    Fraction {
        min: usize,
        max: usize,
    },
    /// A decimal point. Parsing also accepts a comma.
    DecimalMark,
    Offset(OffsetStyle),
    ZoneId,
    ZoneAbbreviation,
    Optional(Vec<Item>),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OffsetStyle {
    /// The text for an offset of zero, such as `Z`. If it is `None`, zero is written in digits.
    pub zero: Option<&'static str>,
    pub prefix: &'static str,
    pub separator: &'static str,
    pub always_minutes: bool,
}

/// Compiles a pattern. An error is a phrase that says what is wrong with the pattern.
pub(super) fn compile(pattern: &str, dialect: Dialect) -> Result<Vec<Item>, String> {
    section(&mut pattern.chars().peekable(), dialect, 0)
}

fn section(
    chars: &mut Peekable<Chars<'_>>,
    dialect: Dialect,
    depth: usize,
) -> Result<Vec<Item>, String> {
    let mut items = Vec::new();
    while let Some(c) = chars.next() {
        match c {
            '[' if depth == MAX_OPTIONAL_DEPTH => return Err("its brackets nest too deeply".into()),
            '[' => items.push(Item::Optional(section(chars, dialect, depth + 1)?)),
            ']' if depth > 0 => break,
            ']' | '{' | '}' | '#' => return Err(format!("[{c}] is not allowed here")),
            '\'' => items.extend(quoted(chars)?.chars().map(Item::Literal)),
            '.' if dialect != Dialect::Java => items.push(Item::DecimalMark),
            'a'..='z' | 'A'..='Z' => {
                let count = 1 + std::iter::from_fn(|| chars.next_if_eq(&c)).count();
                let unknown =
                    || format!("[{}] is not a supported part", c.to_string().repeat(count));
                items.push(letters(c, count, dialect).ok_or_else(unknown)?);
            }
            _ => items.push(Item::Literal(c)),
        }
    }
    Ok(items)
}

/// Reads quoted text, starting after the opening quote. Two quotes in a row stand for one quote.
fn quoted(chars: &mut Peekable<Chars<'_>>) -> Result<String, String> {
    let mut text = String::new();
    loop {
        match chars.next().ok_or("a quote is not closed")? {
            '\'' if chars.next_if_eq(&'\'').is_some() => text.push('\''),
            '\'' if text.is_empty() => return Ok("'".into()),
            '\'' => return Ok(text),
            c => text.push(c),
        }
    }
}

fn letters(letter: char, count: usize, dialect: Dialect) -> Option<Item> {
    let number = |part, digits: usize| {
        let min = if dialect == Dialect::Lenient {
            1
        } else {
            count
        };
        Item::Number {
            part,
            width: count,
            min,
            max: digits.max(count),
        }
    };
    let name = |part, names| {
        let length = match count {
            4 => usize::MAX,
            5 => 1,
            _ => 3,
        };
        Item::Name {
            part,
            names,
            length,
        }
    };
    // Elasticsearch's lenient formats accept years of five digits, so `12345` is a year and not a
    // number of milliseconds.
    let year_digits = if dialect == Dialect::Lenient { 5 } else { 4 };
    Some(match (letter, count) {
        ('G', 1..=3) => name(Part::Era, &["BC", "AD"]),
        ('y' | 'u', 2) => Item::ShortYear(Part::Year),
        ('y' | 'u', 1..=9) => number(Part::Year, year_digits),
        ('Y', 2) => Item::ShortYear(Part::WeekYear),
        ('Y', 1..=9) => number(Part::WeekYear, year_digits),
        ('Q' | 'q', 1..=2) => number(Part::Quarter, 1),
        ('Q' | 'q', 3) => name(Part::Quarter, QUARTERS),
        ('Q' | 'q', 4) => name(Part::Quarter, LONG_QUARTERS),
        ('M' | 'L', 1..=2) => number(Part::Month, 2),
        ('M' | 'L', 3..=5) => name(Part::Month, MONTHS),
        ('w', 1..=2) => number(Part::Week, 2),
        ('D', 1..=3) => number(Part::DayOfYear, 3),
        ('d', 1..=2) => number(Part::Day, 2),
        ('e' | 'c', 1..=2) => number(Part::Weekday, 1),
        ('E' | 'e' | 'c', 1..=5) => name(Part::Weekday, WEEKDAYS),
        ('a', 1) => name(Part::HalfDay, &["AM", "PM"]),
        ('H', 1..=2) => number(Part::Hour, 2),
        ('k', 1..=2) => number(Part::ClockHour, 2),
        ('K', 1..=2) => number(Part::HourOfHalfDay, 2),
        ('h', 1..=2) => number(Part::ClockHourOfHalfDay, 2),
        ('m', 1..=2) => number(Part::Minute, 2),
        ('s', 1..=2) => number(Part::Second, 2),
        ('n', 1..=9) => number(Part::Nano, 9),
        ('S', 1..=9) if dialect == Dialect::Java => Item::Fraction {
            min: count,
            max: count,
        },
        ('S', 1..=9) => Item::Fraction { min: count, max: 9 },
        ('V', 2) => Item::ZoneId,
        ('z', 1..=3) => Item::ZoneAbbreviation,
        _ => Item::Offset(offset_style(letter, count)?),
    })
}

fn offset_style(letter: char, count: usize) -> Option<OffsetStyle> {
    let (zero, prefix, separator) = match (letter, count) {
        ('X', 1 | 2 | 4) => (Some("Z"), "", ""),
        ('X', 3 | 5) | ('Z', 5) => (Some("Z"), "", ":"),
        ('x', 1 | 2 | 4) | ('Z', 1..=3) => (None, "", ""),
        ('x', 3 | 5) => (None, "", ":"),
        ('Z' | 'O', 4) => (Some("GMT"), "GMT", ":"),
        _ => return None,
    };
    Some(OffsetStyle {
        zero,
        prefix,
        separator,
        always_minutes: count > 1 || letter == 'Z',
    })
}

pub(super) fn truncate_name(name: &str, length: usize) -> &str {
    name.get(..length).unwrap_or(name)
}
