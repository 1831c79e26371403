//! Prints a date with a compiled pattern.

use std::fmt::{self, Formatter, Write};

use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use super::Nanos;
use super::pattern::{Item, OffsetStyle, Part, truncate_name};
use super::zone::LocalTime;

const ISO_OFFSET: OffsetStyle = OffsetStyle {
    zero: Some("Z"),
    prefix: "",
    separator: ":",
    always_minutes: true,
};

pub(super) fn print(items: &[Item], instant: Nanos, zone: &TimeZone) -> String {
    let local = LocalTime::new(instant, zone);
    fmt::from_fn(|out| {
        items
            .iter()
            .try_for_each(|item| write_item(out, item, &local, zone))
    })
    .to_string()
}

fn write_item(
    out: &mut Formatter<'_>,
    item: &Item,
    local: &LocalTime,
    zone: &TimeZone,
) -> fmt::Result {
    let value = |part| value_of(part, local.datetime, local.extra_years);
    match *item {
        Item::Literal(c) => out.write_char(c),
        Item::DecimalMark => out.write_char('.'),
        Item::Number { part, width, .. } => match value(part) {
            number @ ..0 => write!(out, "-{:0width$}", -number),
            year @ 10_000.. if width == 4 && part != Part::Nano => write!(out, "+{year}"),
            number => write!(out, "{number:0width$}"),
        },
        Item::ShortYear(part) => write!(out, "{:02}", value(part).abs() % 100),
        Item::Name {
            part,
            names,
            length,
        } => out.write_str(truncate_name(names[value(part) as usize - 1], length)),
        Item::Fraction { min, max } => {
            let digits = format!("{:09}", value(Part::Nano));
            out.write_str(&digits[..digits.trim_end_matches('0').len().clamp(min, max)])
        }
        Item::Offset(style) => write_offset(out, local.offset, style),
        Item::ZoneId | Item::ZoneAbbreviation => match (zone.iana_name(), item) {
            (None | Some("UTC"), _) => write_offset(out, local.offset, ISO_OFFSET),
            (Some(name), Item::ZoneId) => out.write_str(name),
            (Some(_), _) => out.write_str(zone.to_offset_info(local.timestamp).abbreviation()),
        },
        Item::Optional(ref items) => items
            .iter()
            .try_for_each(|item| write_item(out, item, local, zone)),
    }
}

fn write_offset(out: &mut Formatter<'_>, offset: Offset, style: OffsetStyle) -> fmt::Result {
    if let Some(zero) = style.zero.filter(|_| offset.is_zero()) {
        return out.write_str(zero);
    }
    let sign = if offset.is_negative() { '-' } else { '+' };
    let minutes = offset.seconds().abs() / 60;
    write!(out, "{}{sign}{:02}", style.prefix, minutes / 60)?;
    if style.always_minutes || minutes % 60 != 0 {
        write!(out, "{}{:02}", style.separator, minutes % 60)?;
    }
    Ok(())
}

pub(super) fn value_of(part: Part, local: DateTime, extra_years: i64) -> i64 {
    let year = i64::from(local.year()) + extra_years;
    let hour = i64::from(local.hour());
    match part {
        Part::Era => 1 + i64::from(year > 0),
        Part::Year => year,
        Part::WeekYear => i64::from(local.date().iso_week_date().year()) + extra_years,
        Part::Quarter => (i64::from(local.month()) + 2) / 3,
        Part::Month => local.month().into(),
        Part::Week => local.date().iso_week_date().week().into(),
        Part::DayOfYear => local.date().day_of_year().into(),
        Part::Day => local.day().into(),
        Part::Weekday => local.date().weekday().to_monday_one_offset().into(),
        Part::HalfDay => 1 + hour / 12,
        Part::Hour => hour,
        Part::ClockHour => (hour + 23) % 24 + 1,
        Part::HourOfHalfDay => hour % 12,
        Part::ClockHourOfHalfDay => (hour + 11) % 12 + 1,
        Part::Minute => local.minute().into(),
        Part::Second => local.second().into(),
        Part::Nano => local.subsec_nanosecond().into(),
    }
}
