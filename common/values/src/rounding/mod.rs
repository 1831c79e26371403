//! Rounds instants down to the start of their interval in a time zone, as date histograms do.
//!
//! An instant is in milliseconds since the epoch. A local time is an instant plus the zone's
//! offset.

mod calendar;
#[cfg(test)]
mod tests;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::calendar::Unit;
use crate::format::{TimeZone, serde_zone};

const DAY: i64 = 86_400_000;
/// Instants are clamped to this distance from 1970, about 146 million years, so that arithmetic on
/// them cannot overflow.
const FARTHEST: i64 = i64::MAX / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Interval {
    Calendar(Unit),
    /// A length in milliseconds, which is at least 1.
    Fixed(i64),
}

/// Divides time into intervals that follow the local time of a zone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rounding {
    pub interval: Interval,
    #[serde(with = "serde_zone")]
    pub zone: TimeZone,
    /// The milliseconds by which every interval boundary is moved later.
    pub offset: i64,
}

/// Interval boundaries that are evenly spaced, so that rounding is a division.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub first: i64,
    pub step: i64,
}

impl Interval {
    /// Returns the greatest length of the interval in milliseconds, ignoring clock changes.
    pub fn longest(self) -> i64 {
        match self {
            Self::Calendar(unit) => unit.longest(),
            Self::Fixed(millis) => millis,
        }
    }

    fn floor(self, local: i64) -> i64 {
        match self {
            Self::Calendar(unit) => unit.floor(local),
            Self::Fixed(millis) => local - local.rem_euclid(millis),
        }
    }
}

impl Rounding {
    /// Returns the start of the interval that contains `instant`.
    pub fn round(&self, instant: i64) -> i64 {
        let instant = instant.clamp(-FARTHEST, FARTHEST) - self.offset;
        let start = match self.interval {
            Interval::Calendar(unit) if unit.longest() >= DAY => {
                self.first_instant_of(unit.floor(self.local(instant)))
            }
            Interval::Calendar(_) | Interval::Fixed(_) => self.last_boundary(instant),
        };
        start + self.offset
    }

    /// Returns the start of the interval that follows the interval starting at `start`.
    pub fn next(&self, start: i64) -> i64 {
        if start >= self.round(FARTHEST) {
            return i64::MAX;
        }
        let stride = self.interval.longest();
        let probes = (1..).map(|strides| self.round(start + strides * stride));
        let mut next = probes
            .take(64)
            .find(|next| *next > start)
            .unwrap_or(i64::MAX);
        // A clock change can create short intervals, which a step of `stride` jumps over. Step back
        // to the first of those intervals.
        loop {
            match self.round(next - 1) {
                earlier if earlier > start && earlier < next => next = earlier,
                _ => return next,
            }
        }
    }

    /// Returns the boundaries of the intervals from `earliest` to `latest`. Returns `None` if they
    /// might be unevenly spaced, as they are for months or around a clock change.
    pub fn grid(&self, earliest: i64, latest: i64) -> Option<Grid> {
        let (first, step) = (self.round(earliest), self.interval.longest());
        let has_one_length = !matches!(
            self.interval,
            Interval::Calendar(Unit::Month | Unit::Quarter | Unit::Year)
        );
        let last_change = self.last_change(latest.saturating_sub(self.offset));
        let is_steady = last_change.is_none_or(|change| change < first - self.offset - DAY);
        (has_one_length && is_steady && first <= earliest && latest < FARTHEST)
            .then_some(Grid { first, step })
    }

    /// Returns the latest instant at or before `instant` whose local time is a multiple of the
    /// interval. If a clock change skips such a local time, a fixed interval starts at the change.
    fn last_boundary(&self, mut instant: i64) -> i64 {
        loop {
            let utc_offset = self.utc_offset(instant);
            let local = self.interval.floor(instant + utc_offset);
            match self.last_change(instant) {
                Some(change) if local - utc_offset < change => {
                    let was_skipped = local > self.local(change - 1);
                    if was_skipped && matches!(self.interval, Interval::Fixed(_)) {
                        return change;
                    }
                    instant = change - 1;
                }
                _ => return local - utc_offset,
            }
        }
    }

    /// Returns the first instant with the local time `local`. If a clock change skips that time,
    /// returns the instant of the change.
    fn first_instant_of(&self, local: i64) -> i64 {
        let candidates =
            [local - DAY, local, local + DAY].map(|near| local - self.utc_offset(near));
        let showing = candidates
            .into_iter()
            .filter(|instant| self.local(*instant) == local);
        showing
            .min()
            .or_else(|| self.last_change(candidates[0]))
            .unwrap_or(candidates[0])
    }

    fn local(&self, instant: i64) -> i64 {
        instant + self.utc_offset(instant)
    }

    /// Returns the zone's offset from UTC at `instant`, in milliseconds.
    fn utc_offset(&self, instant: i64) -> i64 {
        i64::from(self.zone.to_offset(lookup_timestamp(instant, 0)).seconds()) * 1000
    }

    /// Returns the zone's last clock change at or before `instant`.
    fn last_change(&self, instant: i64) -> Option<i64> {
        let change = self.zone.preceding(lookup_timestamp(instant, 1)).next()?;
        Some(change.timestamp().as_millisecond()).filter(|change| *change <= instant)
    }
}

/// Converts an instant to a timestamp for looking up offsets, and adds `later_by` seconds.
/// Milliseconds are dropped, because offsets change only at full seconds. An instant outside jiff's
/// range is clamped, so it gets the nearest known offset.
fn lookup_timestamp(instant: i64, later_by: i64) -> Timestamp {
    let outside = if instant < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    Timestamp::from_second(instant.div_euclid(1000) + later_by).unwrap_or(outside)
}
