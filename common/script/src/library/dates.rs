//! The methods of dates, instants and durations. A time zone is represented by its name as a
//! string.

use jiff::civil::DateTime;
use jiff::{Span, Timestamp, Unit, ZonedDateTime};
use reckon_base::Result;
use reckon_values::format::{DateFormat, TimeZone, parse_time_zone};

use crate::error::script_error;
use crate::run::{Moment, Object, Run};
use crate::types::Type;
use crate::value::Value::{Bool, Int, Long};
use crate::value::{Symbol, Value};

const MILLI: i64 = 1_000_000;
const SECOND: i64 = 1_000 * MILLI;
const DAY: i64 = 86_400 * SECOND;
/// The nominal length of a month, which only identifies the unit. Date arithmetic treats a unit of
/// this length or more as calendar months, with their real lengths.
const MONTH: i64 = 30 * DAY;
/// The steps that are charged for compiling a date pattern or looking up a time zone.
const LOOK_UP_STEPS: usize = 200;

const fn symbol(class: &'static str, name: &'static str, number: i64) -> Symbol {
    Symbol {
        class,
        name,
        number,
    }
}

static WEEKDAYS: [Symbol; 7] = [
    symbol("DayOfWeek", "MONDAY", 1),
    symbol("DayOfWeek", "TUESDAY", 2),
    symbol("DayOfWeek", "WEDNESDAY", 3),
    symbol("DayOfWeek", "THURSDAY", 4),
    symbol("DayOfWeek", "FRIDAY", 5),
    symbol("DayOfWeek", "SATURDAY", 6),
    symbol("DayOfWeek", "SUNDAY", 7),
];
static MONTHS: [Symbol; 12] = [
    symbol("Month", "JANUARY", 1),
    symbol("Month", "FEBRUARY", 2),
    symbol("Month", "MARCH", 3),
    symbol("Month", "APRIL", 4),
    symbol("Month", "MAY", 5),
    symbol("Month", "JUNE", 6),
    symbol("Month", "JULY", 7),
    symbol("Month", "AUGUST", 8),
    symbol("Month", "SEPTEMBER", 9),
    symbol("Month", "OCTOBER", 10),
    symbol("Month", "NOVEMBER", 11),
    symbol("Month", "DECEMBER", 12),
];
/// The constants of `ChronoUnit`. Each symbol's number is the unit's length in nanoseconds.
static UNITS: [Symbol; 10] = [
    symbol("ChronoUnit", "NANOS", 1),
    symbol("ChronoUnit", "MICROS", 1_000),
    symbol("ChronoUnit", "MILLIS", MILLI),
    symbol("ChronoUnit", "SECONDS", SECOND),
    symbol("ChronoUnit", "MINUTES", 60 * SECOND),
    symbol("ChronoUnit", "HOURS", 3_600 * SECOND),
    symbol("ChronoUnit", "DAYS", DAY),
    symbol("ChronoUnit", "WEEKS", 7 * DAY),
    symbol("ChronoUnit", "MONTHS", MONTH),
    symbol("ChronoUnit", "YEARS", 12 * MONTH),
];
/// The constants of `TextStyle` and `Locale`. A style's number is the length to which it truncates
/// the names of months and days. A locale has no effect, because the names are always English.
static STYLES: [Symbol; 6] = [
    symbol("TextStyle", "FULL", 9),
    symbol("TextStyle", "SHORT", 3),
    symbol("TextStyle", "NARROW", 1),
    symbol("Locale", "ROOT", 0),
    symbol("Locale", "ENGLISH", 0),
    symbol("Locale", "US", 0),
];

functions! {
    Date "getYear"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.year().into()));
    Date "getMonthValue"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.month().into()));
    Date "getMonthOfYear"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.month().into()));
    Date "getDayOfMonth"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.day().into()));
    Date "getDayOfYear"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.day_of_year().into()));
    Date "getHour"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.hour().into()));
    Date "getHourOfDay"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.hour().into()));
    Date "getMinute"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.minute().into()));
    Date "getSecond"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.second().into()));
    Date "getNano"(0) -> Int = |run, a| Ok(Int(local(run, a[0])?.subsec_nanosecond()));
    Date "getMonth"(0) -> Symbol = |run, a| Ok(Value::Symbol(&MONTHS[local(run, a[0])?.month() as usize - 1]));
    Date "getDayOfWeek"(0) -> Symbol = weekday;
    Date "getDayOfWeekEnum"(0) -> Symbol = weekday;
    Date "getMillis"(0) -> Long = |run, a| Ok(Long(run.heap.moment(a[0])?.millis()));
    Date "toEpochSecond"(0) -> Long = epoch_second;
    Date "toInstant"(0) -> Instant = |run, a| instant(run, run.heap.moment(a[0])?.nanos);
    Date "withZoneSameInstant"(1) -> Date = in_zone;
    Date "isEqual"(1) -> Bool = |run, a| Ok(Bool(run.heap.compare(a[0], a[1])?.is_eq()));
    Date "format"(1) -> Text = |run, a| format(run, a[0], a[1]);
    Instant "getEpochSecond"(0) -> Long = epoch_second;
    Instant "atZone"(1) -> Date = in_zone;
    Date "plus"(2) -> Date = |run, a| shift(run, a, 1, unit(a[2])?);
    Date "minus"(2) -> Date = |run, a| shift(run, a, -1, unit(a[2])?);
    Date "truncatedTo"(1) -> Date = truncate;
    Date "until"(2) -> Long = |run, a| between(run, a[2], a[0], a[1]);
    Date "isBefore"(1) -> Bool = |run, a| Ok(Bool(run.heap.compare(a[0], a[1])?.is_lt()));
    Date "isAfter"(1) -> Bool = |run, a| Ok(Bool(run.heap.compare(a[0], a[1])?.is_gt()));
    Date "toEpochMilli"(0) -> Long = |run, a| Ok(Long(run.heap.moment(a[0])?.millis()));
    Instant "plus"(2) -> Instant = |run, a| shift(run, a, 1, unit(a[2])?);
    Instant "minus"(2) -> Instant = |run, a| shift(run, a, -1, unit(a[2])?);
    Instant "truncatedTo"(1) -> Instant = truncate;
    Instant "until"(2) -> Long = |run, a| between(run, a[2], a[0], a[1]);
    Instant "isBefore"(1) -> Bool = |run, a| Ok(Bool(run.heap.compare(a[0], a[1])?.is_lt()));
    Instant "isAfter"(1) -> Bool = |run, a| Ok(Bool(run.heap.compare(a[0], a[1])?.is_gt()));
    Instant "toEpochMilli"(0) -> Long = |run, a| Ok(Long(run.heap.moment(a[0])?.millis()));
    Date "plusNanos"(1) -> Date = |run, a| shift(run, a, 1, 1);
    Date "minusNanos"(1) -> Date = |run, a| shift(run, a, -1, 1);
    Instant "plusMillis"(1) -> Instant = |run, a| shift(run, a, 1, MILLI);
    Instant "minusMillis"(1) -> Instant = |run, a| shift(run, a, -1, MILLI);
    Date "plusSeconds"(1) -> Date = |run, a| shift(run, a, 1, SECOND);
    Date "minusSeconds"(1) -> Date = |run, a| shift(run, a, -1, SECOND);
    Instant "plusSeconds"(1) -> Instant = |run, a| shift(run, a, 1, SECOND);
    Instant "minusSeconds"(1) -> Instant = |run, a| shift(run, a, -1, SECOND);
    Date "plusMinutes"(1) -> Date = |run, a| shift(run, a, 1, 60 * SECOND);
    Date "minusMinutes"(1) -> Date = |run, a| shift(run, a, -1, 60 * SECOND);
    Date "plusHours"(1) -> Date = |run, a| shift(run, a, 1, 3_600 * SECOND);
    Date "minusHours"(1) -> Date = |run, a| shift(run, a, -1, 3_600 * SECOND);
    Date "plusDays"(1) -> Date = |run, a| shift(run, a, 1, DAY);
    Date "minusDays"(1) -> Date = |run, a| shift(run, a, -1, DAY);
    Date "plusWeeks"(1) -> Date = |run, a| shift(run, a, 1, 7 * DAY);
    Date "minusWeeks"(1) -> Date = |run, a| shift(run, a, -1, 7 * DAY);
    Date "plusMonths"(1) -> Date = |run, a| shift(run, a, 1, MONTH);
    Date "minusMonths"(1) -> Date = |run, a| shift(run, a, -1, MONTH);
    Date "plusYears"(1) -> Date = |run, a| shift(run, a, 1, 12 * MONTH);
    Date "minusYears"(1) -> Date = |run, a| shift(run, a, -1, 12 * MONTH);

    Null "Instant.ofEpochMilli"(1) -> Instant = |run, a| instant(run, nanos(a[0].integer()?, MILLI));
    Null "Instant.ofEpochSecond"(1) -> Instant = |run, a| instant(run, nanos(a[0].integer()?, SECOND));
    Null "Instant.parse"(1) -> Instant = |run, a| parse(run, a).and_then(|date| instant(run, run.heap.moment(date)?.nanos));
    Null "ZonedDateTime.parse"(1) -> Date = parse;
    Null "ZonedDateTime.parse"(2) -> Date = parse;
    Null "ZonedDateTime.ofInstant"(2) -> Date = in_zone;
    Null "ZonedDateTime.of"(8) -> Date = from_parts;
    Null "ZoneId.of"(1) -> Text = |run, a| zone(run, a[0]).map(|_| a[0]);
    Null "ZoneOffset.of"(1) -> Text = |run, a| zone(run, a[0]).map(|_| a[0]);
    Null "ZoneOffset.UTC"(0) -> Text = |run, _| run.heap.new_text("Z");
    Null "Locale.getDefault"(0) -> Symbol = |_, _| Ok(Value::Symbol(&STYLES[3]));
    Null "DateTimeFormatter.ofPattern"(1) -> Formatter = |run, a| run.heap.text(a[0]).and_then(|pattern| formatter(run, &pattern));
    Null "DateTimeFormatter.ISO_LOCAL_DATE"(0) -> Formatter = |run, _| formatter(run, "strict_date");
    Formatter "format"(1) -> Text = |run, a| format(run, a[1], a[0]);

    Symbol "getValue"(0) -> Int = |_, a| Ok(Int(constant_of(a[0])?.number as i32));
    Symbol "name"(0) -> Text = |run, a| run.heap.new_text(constant_of(a[0])?.name);
    Symbol "getDisplayName"(2) -> Text = display_name;
    Symbol "between"(2) -> Long = |run, a| between(run, a[0], a[1], a[2]);
    Null "Duration.between"(2) -> Duration = |run, a| Ok(Value::Duration((elapsed(run, a[0], a[1])? / i128::from(MILLI)) as i64));
    Duration "toMillis"(0) -> Long = |_, a| duration_in(a[0], MILLI);
    Duration "getSeconds"(0) -> Long = |_, a| duration_in(a[0], SECOND);
    Duration "toMinutes"(0) -> Long = |_, a| duration_in(a[0], 60 * SECOND);
    Duration "toHours"(0) -> Long = |_, a| duration_in(a[0], 3_600 * SECOND);
    Duration "toDays"(0) -> Long = |_, a| duration_in(a[0], DAY);
}

pub(crate) fn constant(name: &str) -> Option<Value> {
    let wanted = name.split_once('.')?;
    let mut all = WEEKDAYS.iter().chain(&MONTHS).chain(&UNITS).chain(&STYLES);
    all.find(|symbol| (symbol.class, symbol.name) == wanted)
        .map(Value::Symbol)
}

fn constant_of(value: Value) -> Result<&'static Symbol> {
    match value {
        Value::Symbol(symbol) => Ok(symbol),
        _ => Err(value.type_error(Type::Symbol)),
    }
}

fn unit(value: Value) -> Result<i64> {
    match constant_of(value)? {
        symbol if symbol.class == "ChronoUnit" => Ok(symbol.number),
        symbol => Err(script_error(format!(
            "[{}] is not a unit of time",
            symbol.name
        ))),
    }
}

fn nanos(count: i64, unit: i64) -> i128 {
    i128::from(count) * i128::from(unit)
}

fn out_of_range(_: impl std::error::Error) -> reckon_base::Error {
    script_error("a date is outside the calendar")
}

fn zoned(moment: &Moment) -> Result<ZonedDateTime> {
    let second = moment
        .nanos
        .div_euclid(SECOND.into())
        .try_into()
        .map_err(out_of_range)?;
    let timestamp = Timestamp::new(second, moment.nanos.rem_euclid(SECOND.into()) as i32);
    Ok(ZonedDateTime::new(
        timestamp.map_err(out_of_range)?,
        moment.zone.clone(),
    ))
}

fn local(run: &Run<'_>, date: Value) -> Result<DateTime> {
    Ok(zoned(run.heap.moment(date)?)?.datetime())
}

fn weekday(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let day = local(run, arguments[0])?.weekday().to_monday_zero_offset();
    Ok(Value::Symbol(&WEEKDAYS[day as usize]))
}

fn epoch_second(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(Long(
        run.heap.moment(arguments[0])?.millis().div_euclid(1_000),
    ))
}

fn instant(run: &mut Run<'_>, nanos: i128) -> Result<Value> {
    new_moment(
        run,
        Value::Instant(0),
        Moment {
            nanos,
            zone: TimeZone::UTC,
        },
    )
}

/// Puts `moment` on the heap. The script sees the result as an `Instant` if `like` is one, and as a
/// `ZonedDateTime` otherwise.
fn new_moment(run: &mut Run<'_>, like: Value, moment: Moment) -> Result<Value> {
    i64::try_from(moment.nanos / i128::from(MILLI)).map_err(out_of_range)?;
    let object = run.heap.add(Object::Moment(moment))?;
    Ok(match like {
        Value::Instant(_) => Value::Instant(object),
        _ => Value::Date(object),
    })
}

fn zone(run: &mut Run<'_>, name: Value) -> Result<TimeZone> {
    run.heap.spend(LOOK_UP_STEPS)?;
    parse_time_zone(&run.heap.text(name)?)
}

fn in_zone(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let zone = zone(run, arguments[1])?;
    run.heap
        .new_date(run.heap.moment(arguments[0])?.nanos, zone)
}

/// Implements `ZonedDateTime.of(year, month, day, hour, minute, second, nanosecond, zone)`.
fn from_parts(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let small = |at: usize| i8::try_from(arguments[at].integer()?).map_err(out_of_range);
    let year = arguments[0].integer()?.try_into().map_err(out_of_range)?;
    let nano = arguments[6].integer()?.try_into().map_err(out_of_range)?;
    let local = DateTime::new(
        year,
        small(1)?,
        small(2)?,
        small(3)?,
        small(4)?,
        small(5)?,
        nano,
    );
    let zone = zone(run, arguments[7])?;
    let timestamp = zone
        .to_timestamp(local.map_err(out_of_range)?)
        .map_err(out_of_range)?;
    run.heap.new_date(timestamp.as_nanosecond(), zone)
}

/// Adds or subtracts units of time. Days and longer units follow the calendar.
fn shift(run: &mut Run<'_>, arguments: &[Value], sign: i64, unit: i64) -> Result<Value> {
    let mut moment = run.heap.moment(arguments[0])?.clone();
    let count = arguments[1].integer()?.saturating_mul(sign);
    if unit < DAY {
        moment.nanos += nanos(count, unit);
    } else {
        let span = match unit >= MONTH {
            true => Span::new().try_months(count.saturating_mul(unit / MONTH)),
            false => Span::new().try_days(count.saturating_mul(unit / DAY)),
        };
        let shifted = zoned(&moment)?.checked_add(span.map_err(out_of_range)?);
        moment.nanos = shifted.map_err(out_of_range)?.timestamp().as_nanosecond();
    }
    new_moment(run, arguments[0], moment)
}

fn truncate(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let mut moment = run.heap.moment(arguments[0])?.clone();
    let date = zoned(&moment)?;
    moment.nanos = match unit(arguments[1])? {
        DAY => date
            .start_of_day()
            .map_err(out_of_range)?
            .timestamp()
            .as_nanosecond(),
        unit if unit < DAY => {
            let local = moment.nanos + nanos(date.offset().seconds().into(), SECOND);
            moment.nanos - local.rem_euclid(unit.into())
        }
        _ => return Err(script_error("a date can be truncated to days at most")),
    };
    new_moment(run, arguments[0], moment)
}

fn elapsed(run: &Run<'_>, start: Value, end: Value) -> Result<i128> {
    Ok(run.heap.moment(end)?.nanos - run.heap.moment(start)?.nanos)
}

fn between(run: &mut Run<'_>, measure: Value, start: Value, end: Value) -> Result<Value> {
    let unit = unit(measure)?;
    if unit < DAY {
        return Ok(Long((elapsed(run, start, end)? / i128::from(unit)) as i64));
    }
    let start = zoned(run.heap.moment(start)?)?;
    let end = zoned(run.heap.moment(end)?)?.with_time_zone(start.time_zone().clone());
    let span = |largest: Unit| {
        start
            .datetime()
            .until((largest, end.datetime()))
            .map_err(out_of_range)
    };
    Ok(Long(match unit >= MONTH {
        true => i64::from(span(Unit::Month)?.get_months()) / (unit / MONTH),
        false => i64::from(span(Unit::Day)?.get_days()) / (unit / DAY),
    }))
}

fn duration_in(duration: Value, unit: i64) -> Result<Value> {
    match duration {
        Value::Duration(millis) => Ok(Long(millis / (unit / MILLI))),
        _ => Err(duration.type_error(Type::Duration)),
    }
}

fn formatter(run: &mut Run<'_>, pattern: &str) -> Result<Value> {
    run.heap.spend(LOOK_UP_STEPS)?;
    run.heap.reserve(pattern.len() * size_of::<Object>())?;
    run.heap
        .add(Object::Formatter(DateFormat::new(pattern)?))
        .map(Value::Formatter)
}

fn date_format(run: &mut Run<'_>, formatter: Value) -> Result<DateFormat> {
    let Some(Object::Formatter(format)) = run.heap.get(formatter) else {
        return Err(formatter.type_error(Type::Formatter));
    };
    let format = format.clone();
    run.heap.spend(format.as_str().len()).map(|()| format)
}

fn format(run: &mut Run<'_>, date: Value, formatter: Value) -> Result<Value> {
    let (format, moment) = (date_format(run, formatter)?, run.heap.moment(date)?);
    let text = format.format(moment.nanos, &moment.zone);
    run.heap.new_text(&text)
}

/// Parses a date. The result keeps the time zone at the end of the text, which is an offset or a
/// name in brackets.
fn parse(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    run.heap.spend(LOOK_UP_STEPS)?;
    let full_text = run.heap.text(arguments[0])?;
    let (text, zone) = match full_text
        .strip_suffix(']')
        .and_then(|rest| rest.split_once('['))
    {
        Some((text, name)) => (text, parse_time_zone(name)?),
        None => {
            let time = full_text.rsplit_once('T').map_or("", |(_, time)| time);
            let offset = time
                .rfind(['+', '-'])
                .and_then(|at| parse_time_zone(&time[at..]).ok());
            (&*full_text, offset.unwrap_or(TimeZone::UTC))
        }
    };
    let format = match arguments.get(1) {
        Some(formatter) => date_format(run, *formatter)?,
        None => DateFormat::standard_nanos().clone(),
    };
    let nanos = format.parse(text, &zone, false)?;
    new_moment(run, Value::Date(0), Moment { nanos, zone })
}

fn display_name(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let (first, rest) = constant_of(arguments[0])?.name.split_at(1);
    let mut name = format!("{first}{}", rest.to_lowercase());
    name.truncate(constant_of(arguments[1])?.number as usize);
    run.heap.new_text(&name)
}
