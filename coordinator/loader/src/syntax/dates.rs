//! Parses dates as people write them: `31/01/2024`, `31.1.24`, `Jan 5, 2024 3:04 PM`, `2024/01/31
//! 10:00`.

use std::sync::LazyLock;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};
use regex::{Captures, Regex};

use super::pattern;
use crate::options::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// As in spreadsheets, two-digit years from this one up are in the 1900s.
const FIRST_OLD_YEAR: i16 = 30;

static DATE_PATTERNS: LazyLock<[Regex; 6]> = LazyLock::new(|| {
    let clock =
        r"(?<hour>\d\d?)[:.](?<minute>\d\d)([:.](?<second>\d\d)([.,](?<fraction>\d{1,9}))?)?";
    // Excel puts two spaces before a time, and Apple's programs put a narrow space before "PM".
    let half = r"(?u-i:[ \u{a0}\u{202f}])?(?<half>[ap]m)";
    let zone = r" ?(?<zone>Z|UTC|GMT|(UTC|GMT)?(?<offset>[+-]\d\d(:?\d\d)?)|(UTC|GMT)(?<hours>[+-]\d(:\d\d)?))";
    let weekday = r"((mon|tue|wed|thu|fri|sat|sun|(mon|tues|wednes|thurs|fri|satur|sun)day),? )?";
    let time = format!("(,?( +|T|:){clock}({half})?({zone})?)?");
    [
        r"(?<year>\d{4})[/.-](?<month>\d\d?)[/.-](?<day>\d\d?)",
        r"(?<one>\d\d?)[/-](?<other>\d\d?)[/-](?<year>\d{4})",
        r"(?<one>\d\d?)/(?<other>\d\d?)/(?<year>\d\d)",
        r"(?<one>\d\d?)(?<dot>\.)(?<other>\d\d?)\.(?<year>\d{4}|\d\d)",
        r"(?<day>\d\d?)[ /-](?<name>[a-z]{3,9})\.?[ /-](?<year>\d{4}|\d\d)",
        r"(?<name>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})",
    ]
    .map(|date| pattern(&format!("(?i-u)^{weekday}{date}{time}$")))
});

/// A date that is not written in ISO 8601. The order of its day and month may still be unknown.
#[derive(Debug)]
pub struct LocalDate {
    year: i16,
    /// The day and the month, in that order. If the text does not show which is which, these are
    /// the two numbers in the order in which they are written.
    numbers: [i8; 2],
    is_order_ambiguous: bool,
    /// The date that a text such as `24/01/31` means if its first number is the year.
    year_first: Option<Date>,
    /// True for a date such as `01.02.2024`. By default, a date with dots has the day first.
    pub has_dots: bool,
    pub has_short_year: bool,
    /// The time of day in ISO 8601, starting with `T`. It is empty if the text has no time.
    time: String,
}

impl LocalDate {
    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.bytes().take(48).filter(u8::is_ascii_digit).count();
        if digits < 3 || text.len() > 48 {
            return None;
        }
        let parts = DATE_PATTERNS
            .iter()
            .find(|pattern| pattern.is_match(text))?
            .captures(text)?;
        let number = |name| parts.name(name)?.as_str().parse::<i8>().ok();
        let year = match (parts["year"].parse().ok()?, parts["year"].len()) {
            (year, 4) => year,
            // A text such as `1.2.10` is a version number, not a date.
            (_, _) if parts.name("dot").is_some() && digits < 6 => {
                return None;
            }
            (year, _) => full_year(year),
        };
        let numbers = match (number("one"), parts.name("name")) {
            (Some(one), _) => [one, number("other")?],
            (None, Some(name)) => [number("day")?, month_named(name.as_str())?],
            (None, None) => [number("day")?, number("month")?],
        };
        let is_pair = |name| parts.name(name).is_some_and(|found| found.len() == 2);
        let year_first = match ["one", "other", "year"].map(is_pair) {
            [true, true, true] => {
                Date::new(full_year(numbers[0].into()), numbers[1], number("year")?).ok()
            }
            _ => None,
        };
        let date = Self {
            year,
            numbers,
            year_first,
            is_order_ambiguous: parts.name("one").is_some(),
            has_dots: parts.name("dot").is_some(),
            has_short_year: parts["year"].len() == 2,
            time: time_of(&parts)?,
        };
        DateOrder::ALL
            .iter()
            .any(|order| date.date(*order).is_some())
            .then_some(date)
    }

    pub fn is_order_ambiguous(&self) -> bool {
        self.is_order_ambiguous
    }

    /// Returns the date as it reads in `order`, or `None` if there is no such day.
    pub fn date(&self, order: DateOrder) -> Option<Date> {
        let [day, month] = match (self.is_order_ambiguous, order) {
            (true, DateOrder::YearFirst) => return self.year_first,
            (true, DateOrder::MonthFirst) => [self.numbers[1], self.numbers[0]],
            _ => self.numbers,
        };
        Date::new(self.year, month, day).ok()
    }

    /// Returns the date and time in ISO 8601. Returns `None` if there is no such day, or if the
    /// date is ambiguous and `order` is not given.
    pub fn to_iso(&self, order: Option<DateOrder>) -> Option<String> {
        let order =
            order.or((!self.is_order_ambiguous || self.has_dots).then_some(DateOrder::DayFirst))?;
        Some(format!("{}{}", self.date(order)?, self.time))
    }
}

/// True if `cell` could be a spreadsheet's count of days for a date from 1954 to 2119.
pub fn is_usual_day_number(cell: &str) -> bool {
    cell.parse()
        .is_ok_and(|days: f64| (20_000.0..80_000.0).contains(&days))
}

/// Converts a number in a date field to ISO 8601. The number is a spreadsheet's count of days, such
/// as `45322.5`, or a date such as `20240131`. Returns `None` for a year or for epoch milliseconds,
/// which the cluster reads itself.
pub fn date_of_number(cell: &str, number: f64) -> Result<Option<String>, String> {
    const DAY_ZERO: DateTime = jiff::civil::datetime(1899, 12, 30, 0, 0, 0, 0);
    const LEAST_MILLIS: f64 = 1e10;
    if number.abs() >= LEAST_MILLIS || (cell.len() == 4 && (1800.0..2200.0).contains(&number)) {
        return Ok(None);
    }
    if (1.0..3e6).contains(&number) {
        let since = SignedDuration::from_secs((number * 86_400.0).round() as i64);
        if let Ok(moment) = DAY_ZERO.checked_add(since) {
            return Ok(Some(moment.to_string()));
        }
    }
    match cell.parse::<Date>() {
        Ok(date) => Ok(Some(date.to_string())),
        Err(_) => Err(format!(
            "[{cell}] would be read as milliseconds, which is a date in 1970; map the field with a format, such as epoch_second"
        )),
    }
}

fn full_year(two_digits: i16) -> i16 {
    match two_digits {
        FIRST_OLD_YEAR.. => 1900 + two_digits,
        _ => 2000 + two_digits,
    }
}

fn month_named(name: &str) -> Option<i8> {
    let name = name.to_ascii_lowercase();
    let position = MONTHS.iter().position(|month| month.starts_with(&name))?;
    Some(position as i8 + 1)
}

fn time_of(parts: &Captures<'_>) -> Option<String> {
    let part = |name| parts.name(name).map(|found| found.as_str());
    let Some(hour) = part("hour") else {
        return Some(String::new());
    };
    let hour = match (hour.parse().ok()?, part("half")) {
        (hour, None) => hour,
        (hour @ 1..=12, Some(half)) if half.eq_ignore_ascii_case("pm") => hour % 12 + 12,
        (hour @ 1..=12, Some(_)) => hour % 12,
        (_, Some(_)) => return None,
    };
    let second = part("second").unwrap_or("0").parse().ok()?;
    let nanos = format!("{:0<9}", part("fraction").unwrap_or_default())
        .parse()
        .ok()?;
    let time = Time::new(hour, part("minute")?.parse().ok()?, second, nanos).ok()?;
    let zone = match (part("offset"), part("hours")) {
        (Some(offset), _) => offset.to_owned(),
        (None, Some(hours)) => format!("{}0{}", &hours[..1], &hours[1..]),
        (None, None) => part("zone").map_or("", |_| "Z").to_owned(),
    };
    Some(format!("T{time}{zone}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn iso(text: &str, order: Option<DateOrder>) -> Option<String> {
        LocalDate::parse(text)?.to_iso(order)
    }

    #[test]
    fn most_formats_need_no_date_order() {
        for (text, expected) in [
            ("2024/1/2", "2024-01-02"),
            ("2024-01-02 10:00", "2024-01-02T10:00:00"),
            (
                "2024-01-02 10:00:01.5 +02:00",
                "2024-01-02T10:00:01.5+02:00",
            ),
            ("02.01.2024", "2024-01-02"),
            ("02.01.99", "1999-01-02"),
            ("2024/01/02 3:04:05 PM GMT+1", "2024-01-02T15:04:05+01"),
            ("2024/01/02 3:04 GMT-3:30", "2024-01-02T03:04:00-03:30"),
            ("Tue, 02 Jan 2024 10:00:00 GMT", "2024-01-02T10:00:00Z"),
            ("Tuesday, January 2, 2024", "2024-01-02"),
            ("02-JAN-24 10.00.01.000000000 AM", "2024-01-02T10:00:01"),
            ("02/Jan/2024:10:00:00 +0100", "2024-01-02T10:00:00+0100"),
            ("2-Jan-24", "2024-01-02"),
            ("January 2, 2024 12:05 AM UTC", "2024-01-02T00:05:00Z"),
            ("2 sept 2024 3:04pm", "2024-09-02T15:04:00"),
            ("2024/1/2  3:04:00 PM", "2024-01-02T15:04:00"),
            ("Jan 2, 2024, 3:04\u{202f}PM", "2024-01-02T15:04:00"),
        ] {
            assert_eq!(iso(text, None).as_deref(), Some(expected), "{text}");
        }
        for text in [
            "1.2.10",
            "30.02.2024",
            "2 Marks 2024",
            "Monthly 2024-01-15",
            "2024-01-02 25:00",
            "13/13/2024",
        ] {
            assert!(LocalDate::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn a_small_number_is_never_read_as_epoch_milliseconds() {
        let read = |cell: &str| date_of_number(cell, cell.parse().unwrap());
        assert_eq!(read("15000.5").unwrap().unwrap(), "1941-01-24T12:00:00");
        assert_eq!(read("20240131").unwrap().unwrap(), "2024-01-31");
        assert_eq!([read("2024"), read("1706745600000")], [Ok(None), Ok(None)]);
        assert!(read("1706745600").is_err() && read("0").is_err());
    }

    #[test]
    fn a_short_year_comes_first_on_request() {
        let read = |text| iso(text, Some(DateOrder::YearFirst)).unwrap_or_default();
        assert_eq!(read("24/01/31"), "2024-01-31");
        assert_eq!(read("99.12.30 10:00"), "1999-12-30T10:00:00");
        assert_eq!(read("2024/1/31"), "2024-01-31");
        assert_eq!([read("24/02/30"), read("01/02/2024")], ["", ""]);
    }

    #[test]
    fn dates_with_slashes_need_a_date_order() {
        let orders = [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)];
        let read = |text| orders.map(|order| iso(text, order).unwrap_or_default());
        assert_eq!(read("01/02/2024"), ["", "2024-02-01", "2024-01-02"]);
        assert_eq!(
            read("01.02.2024"),
            ["2024-02-01", "2024-02-01", "2024-01-02"]
        );
        assert_eq!(read("1/31/24"), ["", "", "2024-01-31"]);
    }
}
