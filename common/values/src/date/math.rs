//! Date math: the operations after `now` or `||`, such as `-1d/d`.

use jiff::Span;
use jiff::tz::TimeZone;

use super::zone::{LocalTime, to_instant};
use super::{NANOS_PER_SECOND, Nanos};

#[derive(Clone, Copy)]
enum Unit {
    Year,
    Month,
    Week,
    Day,
    Hour,
    Minute,
    Second,
}

/// Applies `steps` to an instant. An error is a phrase that says what is wrong with the steps.
pub(super) fn apply(
    mut instant: Nanos,
    mut steps: &str,
    zone: &TimeZone,
    round_up: bool,
) -> Result<Nanos, &'static str> {
    while !steps.is_empty() {
        let operand = steps
            .strip_prefix(['+', '-', '/'])
            .ok_or("each step starts with +, - or /")?;
        let (digits, rest) =
            operand.split_at(operand.bytes().take_while(u8::is_ascii_digit).count());
        let count: i32 = match digits {
            "" => 1,
            _ => digits.parse().map_err(|_| "a number is too large")?,
        };
        let unit = rest.chars().next().and_then(Unit::from_letter);
        let unit = unit.ok_or("each step ends with one of the units y, M, w, d, h, H, m and s")?;
        let moved = match steps.as_bytes()[0] {
            b'+' => unit.add(instant, count.into(), zone),
            b'-' => unit.add(instant, -i64::from(count), zone),
            _ if count != 1 => return Err("rounding takes a single unit"),
            _ if round_up => unit.end(instant, zone),
            _ => unit.start(instant, zone),
        };
        instant = moved.ok_or("the result is beyond the years -9999 to 9999")?;
        steps = &rest[1..];
    }
    Ok(instant)
}

fn local_time(instant: Nanos, zone: &TimeZone) -> Option<LocalTime> {
    Some(LocalTime::new(instant, zone)).filter(|local| local.extra_years == 0)
}

impl Unit {
    fn from_letter(letter: char) -> Option<Self> {
        Some(match letter {
            'y' => Self::Year,
            'M' => Self::Month,
            'w' => Self::Week,
            'd' => Self::Day,
            'h' | 'H' => Self::Hour,
            'm' => Self::Minute,
            's' => Self::Second,
            _ => return None,
        })
    }

    /// Adds `count` units. Days and longer units follow the calendar, and shorter units are fixed
    /// durations.
    fn add(self, instant: Nanos, count: i64, zone: &TimeZone) -> Option<Nanos> {
        let elapsed = |seconds: i64| instant.checked_add(Nanos::from(seconds) * NANOS_PER_SECOND);
        let span = match self {
            Self::Year => Span::new().try_years(count),
            Self::Month => Span::new().try_months(count),
            Self::Week => Span::new().try_weeks(count),
            Self::Day => Span::new().try_days(count),
            Self::Hour => return elapsed(count * 3600),
            Self::Minute => return elapsed(count * 60),
            Self::Second => return elapsed(count),
        };
        let local = local_time(instant, zone)?;
        let moved = local.datetime.checked_add(span.ok()?).ok()?;
        Some(to_instant(moved, zone, Some(local.offset)))
    }

    fn start(self, instant: Nanos, zone: &TimeZone) -> Option<Nanos> {
        let LocalTime {
            datetime, offset, ..
        } = local_time(instant, zone)?;
        let day = datetime.date();
        let (hour, minute, second) = (datetime.hour(), datetime.minute(), datetime.second());
        let (start, preferred) = match self {
            Self::Year => (day.first_of_year().into(), None),
            Self::Month => (day.first_of_month().into(), None),
            Self::Week => (
                day.iso_week_date().first_of_week().ok()?.date().into(),
                None,
            ),
            Self::Day => (day.into(), None),
            Self::Hour => (day.at(hour, 0, 0, 0), Some(offset)),
            Self::Minute => (day.at(hour, minute, 0, 0), Some(offset)),
            Self::Second => (day.at(hour, minute, second, 0), Some(offset)),
        };
        Some(to_instant(start, zone, preferred))
    }

    fn end(self, instant: Nanos, zone: &TimeZone) -> Option<Nanos> {
        let next = self.add(self.start(instant, zone)?, 1, zone)?;
        // If a clock change makes this day start at 01:00, `next` is 01:00 on the following day.
        // It is rounded down to midnight, so that this day does not include that extra hour.
        Some(self.start(next, zone)? - 1)
    }
}
