//! Parses a date with a compiled pattern.

use jiff::civil::{Date, ISOWeekDate, Time, Weekday};
use jiff::tz::TimeZone;

use super::pattern::{Item, OffsetStyle, Part, truncate_name};
use super::{Nanos, print, zone};

/// Returns the instant, or `None` if `text` does not match. `zone` applies if the text has no time
/// zone.
pub(super) fn parse(items: &[Item], text: &str, zone: &TimeZone, round_up: bool) -> Option<Nanos> {
    let mut reader = Reader {
        rest: text,
        parts: [None; Part::COUNT],
        zone: None,
    };
    reader.items(items)?;
    if !reader.rest.is_empty() || text.is_empty() {
        return None;
    }
    let local = reader.date()?.to_datetime(reader.time(round_up)?);
    // Redundant parts, such as a weekday next to a day of the month, must agree with the date.
    let agrees = |part| {
        reader
            .get(part)
            .is_none_or(|given| i64::from(given) == print::value_of(part, local, 0))
    };
    [
        Part::Quarter,
        Part::Month,
        Part::Day,
        Part::Weekday,
        Part::ClockHour,
        Part::HourOfHalfDay,
        Part::ClockHourOfHalfDay,
    ]
    .into_iter()
    .all(agrees)
    .then(|| zone::to_instant(local, reader.zone.as_ref().unwrap_or(zone), None))
}

#[derive(Clone)]
struct Reader<'t> {
    rest: &'t str,
    parts: [Option<i32>; Part::COUNT],
    zone: Option<TimeZone>,
}

impl Reader<'_> {
    fn items(&mut self, items: &[Item]) -> Option<()> {
        items
            .iter()
            .enumerate()
            .try_for_each(|(at, item)| self.item(item, &items[at + 1..]))
    }

    fn item(&mut self, item: &Item, following: &[Item]) -> Option<()> {
        match *item {
            Item::Literal(c) => self.rest = self.rest.strip_prefix(c)?,
            Item::DecimalMark => self.rest = self.rest.strip_prefix(['.', ','])?,
            Item::Number { part, min, max, .. } => {
                let negative = matches!(part, Part::Year | Part::WeekYear) && self.take("-");
                let (value, _) = self.digits(min, max, reserved_digits(following))?;
                self.set(part, if negative { -value } else { value })?;
            }
            Item::ShortYear(part) => {
                let (year, _) = self.digits(2, 2, 0)?;
                self.set(part, 2000 + year)?;
            }
            Item::Name {
                part,
                names,
                length,
            } => {
                let position = names
                    .iter()
                    .position(|name| self.take(truncate_name(name, length)))?;
                self.set(part, position as i32 + 1)?;
            }
            Item::Fraction { min, max } => {
                let (value, count) = self.digits(min, max, 0)?;
                self.set(Part::Nano, value * 10_i32.pow(9 - count as u32))?;
            }
            Item::Offset(style) => self.zone = Some(self.offset(style)?),
            Item::ZoneId | Item::ZoneAbbreviation => self.zone = Some(self.zone()?),
            Item::Optional(ref items) => {
                let mut attempt = self.clone();
                if attempt.items(items).is_some() {
                    *self = attempt;
                }
            }
        }
        Some(())
    }

    fn take(&mut self, prefix: &str) -> bool {
        self.rest
            .strip_prefix(prefix)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    /// Reads a number and returns it with its count of digits. It leaves `reserved` digits for the
    /// following items.
    fn digits(&mut self, min: usize, max: usize, reserved: usize) -> Option<(i32, usize)> {
        let available = self
            .rest
            .bytes()
            .take(max + reserved)
            .take_while(u8::is_ascii_digit)
            .count();
        let count = available.saturating_sub(reserved).max(min);
        if count > available {
            return None;
        }
        let (digits, rest) = self.rest.split_at(count);
        self.rest = rest;
        Some((digits.parse().ok()?, count))
    }

    fn offset(&mut self, style: OffsetStyle) -> Option<TimeZone> {
        match self
            .rest
            .strip_prefix(style.prefix)
            .and_then(zone::take_offset)
        {
            Some((offset, rest)) => {
                self.rest = rest;
                Some(TimeZone::fixed(offset))
            }
            None => self
                .take(style.zero.unwrap_or("Z"))
                .then_some(TimeZone::UTC),
        }
    }

    fn zone(&mut self) -> Option<TimeZone> {
        let is_part = |c: char| c.is_ascii_alphanumeric() || "/_+-:".contains(c);
        let rest = self.rest.trim_start_matches(is_part);
        let name = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        if name.is_empty() {
            None
        } else {
            zone::time_zone(name)
        }
    }

    fn set(&mut self, part: Part, value: i32) -> Option<()> {
        let earlier = self.parts[part as usize].replace(value);
        earlier.is_none_or(|earlier| earlier == value).then_some(())
    }

    fn get(&self, part: Part) -> Option<i32> {
        self.parts[part as usize]
    }

    fn get_or<T: TryFrom<i32>>(&self, part: Part, default: i32) -> Option<T> {
        self.get(part).unwrap_or(default).try_into().ok()
    }

    fn date(&self) -> Option<Date> {
        let year = self
            .get(Part::Year)
            .or(self.get(Part::WeekYear))
            .unwrap_or(1970);
        let year = if self.get(Part::Era) == Some(1) {
            1 - year
        } else {
            year
        };
        if let Some(day) = self.get(Part::DayOfYear) {
            let first = Date::new(year.try_into().ok()?, 1, 1).ok()?;
            return first.with().day_of_year(day.try_into().ok()?).build().ok();
        }
        let by_week = self.get(Part::Week).or(self.get(Part::WeekYear)).is_some();
        if by_week && self.get(Part::Month).is_none() {
            let weekday = Weekday::from_monday_one_offset(self.get_or(Part::Weekday, 1)?).ok()?;
            let week = ISOWeekDate::new(
                self.get_or(Part::WeekYear, year)?,
                self.get_or(Part::Week, 1)?,
                weekday,
            );
            return Some(week.ok()?.date());
        }
        let first_month = self.get(Part::Quarter).map_or(1, |quarter| quarter * 3 - 2);
        Date::new(
            year.try_into().ok()?,
            self.get_or(Part::Month, first_month)?,
            self.get_or(Part::Day, 1)?,
        )
        .ok()
    }

    fn time(&self, round_up: bool) -> Option<Time> {
        let missing = |greatest| if round_up { greatest } else { 0 };
        let afternoon = if self.get(Part::HalfDay) == Some(2) {
            12
        } else {
            0
        };
        let of_half_day = self
            .get(Part::HourOfHalfDay)
            .or(self.get(Part::ClockHourOfHalfDay));
        let hour = self
            .get(Part::ClockHour)
            .map(|hour| hour % 24)
            .or(of_half_day.map(|hour| hour % 12 + afternoon));
        let time = Time::new(
            self.get_or(Part::Hour, hour.unwrap_or(missing(23)))?,
            self.get_or(Part::Minute, missing(59))?,
            self.get_or(Part::Second, missing(59))?,
            self.get_or(Part::Nano, missing(999_999_999))?,
        );
        time.ok()
    }
}

/// Returns the fewest digits that the numeric items at the start of `following` need. The item
/// before them leaves that many digits unread, which lets `Hmm` parse `930` as 9:30.
fn reserved_digits(following: &[Item]) -> usize {
    let widths = following.iter().map_while(|item| match item {
        Item::Number { min, .. } | Item::Fraction { min, .. } => Some(*min),
        Item::ShortYear(_) => Some(2),
        _ => None,
    });
    widths.sum()
}
