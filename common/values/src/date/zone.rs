//! Time zones, and conversions between instants and local times.
//!
//! Instants are plain numbers here, and not jiff timestamps. A date field can hold any long, but
//! jiff's timestamps end before 9999-12-31, a date that often stands for "never".

use jiff::civil::{DateTime, date};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};
use jiff::{SignedDuration, Timestamp};
use reckon_base::{Error, Result};

use super::{NANOS_PER_SECOND, Nanos};

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);
const MAX_OFFSET_SECONDS: i32 = 18 * 3600;
/// The length of 400 years, after which the calendar repeats, including its weekdays.
const CYCLE_SECONDS: i64 = 146_097 * 86_400;

/// Parses an IANA name such as `Europe/Paris`, or an offset such as `+01:00`, `-0530` or `UTC+2`.
pub fn parse_time_zone(text: &str) -> Result<TimeZone> {
    time_zone(text).ok_or_else(|| {
        Error::illegal_argument(format!(
            "[{text:.100}] is not a time zone; give a name such as [Europe/Paris] or an offset such as [+01:00]"
        ))
    })
}

pub(super) fn time_zone(text: &str) -> Option<TimeZone> {
    let prefixed = ["UTC", "GMT", "UT"]
        .iter()
        .find_map(|prefix| text.strip_prefix(prefix));
    let offset = prefixed.unwrap_or(text);
    if text == "Z" || prefixed == Some("") {
        return Some(TimeZone::UTC);
    }
    match take_offset(offset) {
        Some((offset, "")) => Some(TimeZone::fixed(offset)),
        _ => named_zone(text),
    }
}

/// Looks up an IANA name in the time zone database that is compiled into the program.
///
/// The machine's own files are never read. They differ between machines, and two nodes with
/// different rules would put the same instant into different buckets.
pub(crate) fn named_zone(name: &str) -> Option<TimeZone> {
    let zone = TimeZoneDatabase::bundled().get(name).ok();
    zone.filter(|zone| !zone.is_unknown())
}

/// Parses an offset at the start of `text`, and returns it with the rest of the text. The offset is
/// `+H`, `+HH`, `+HHmm` or `+HH:mm`, optionally with seconds.
pub(super) fn take_offset(text: &str) -> Option<(Offset, &str)> {
    let digits = |text: &'_ str, count: usize| -> Option<i32> {
        let digits = text.get(..count)?;
        digits
            .bytes()
            .all(|byte| byte.is_ascii_digit())
            .then(|| digits.parse().ok())?
    };
    let unsigned = text.strip_prefix(['+', '-'])?;
    let (hours, width) = [2, 1]
        .into_iter()
        .find_map(|width| Some((digits(unsigned, width)?, width)))?;
    let (mut seconds, mut rest) = (hours * 3600, &unsigned[width..]);
    for unit in [60, 1] {
        let next = rest.strip_prefix(':').unwrap_or(rest);
        let Some(count) = digits(next, 2).filter(|count| *count < 60) else {
            break;
        };
        seconds += count * unit;
        rest = &next[2..];
    }
    let signed = if text.starts_with('-') {
        -seconds
    } else {
        seconds
    };
    (seconds <= MAX_OFFSET_SECONDS).then_some((Offset::from_seconds(signed).ok()?, rest))
}

/// Returns the instant of a local time. If a clock change skips or repeats that time, the offset
/// before the change applies. A repeated time uses the later offset if that offset is `preferred`.
pub(super) fn to_instant(local: DateTime, zone: &TimeZone, preferred: Option<Offset>) -> Nanos {
    let offset = match zone.to_ambiguous_timestamp(local).offset() {
        AmbiguousOffset::Unambiguous { offset } => offset,
        AmbiguousOffset::Fold { after, .. } if preferred == Some(after) => after,
        AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
    };
    local.duration_since(EPOCH).as_nanos() - Nanos::from(offset.seconds()) * NANOS_PER_SECOND
}

/// The local date and time of an instant in a time zone.
pub(super) struct LocalTime {
    pub datetime: DateTime,
    /// The years to add to `datetime`, for an instant outside the range that jiff supports.
    pub extra_years: i64,
    pub offset: Offset,
    /// The instant, clamped to the range that jiff supports.
    pub timestamp: Timestamp,
}

impl LocalTime {
    pub(crate) fn new(instant: Nanos, zone: &TimeZone) -> Self {
        let limit = Nanos::from(i64::MAX / 2);
        let seconds = instant.div_euclid(NANOS_PER_SECOND).clamp(-limit, limit) as i64;
        let nanos = instant.rem_euclid(NANOS_PER_SECOND) as i32;
        let nearest = if seconds < 0 {
            Timestamp::MIN
        } else {
            Timestamp::MAX
        };
        let timestamp = Timestamp::from_second(seconds).unwrap_or(nearest);
        let offset = zone.to_offset(timestamp);
        let local = seconds + i64::from(offset.seconds());
        let (datetime, cycles) = match EPOCH.checked_add(SignedDuration::new(local, nanos)) {
            Ok(datetime) => (datetime, 0),
            Err(_) => {
                let within = SignedDuration::new(local.rem_euclid(CYCLE_SECONDS), nanos);
                (
                    EPOCH.saturating_add(within),
                    local.div_euclid(CYCLE_SECONDS),
                )
            }
        };
        Self {
            datetime,
            extra_years: cycles * 400,
            offset,
            timestamp,
        }
    }
}
