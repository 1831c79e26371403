//! Rounds instants down to the start of their interval, in a time zone.
//!
//! Instants are epoch milliseconds. A local time is one with the zone's offset added.

mod calendar;
#[cfg(test)]
mod tests;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::calendar::Unit;
use crate::format::{TimeZone, serde_zone};

const DAY: i64 = 86_400_000;
/// Instants further from 1970 than this, about 146 million years, count as this.
const FARTHEST: i64 = i64::MAX / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Interval {
    Calendar(Unit),
    /// In milliseconds, at least 1.
    Fixed(i64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rounding {
    pub interval: Interval,
    #[serde(with = "serde_zone")]
    pub zone: TimeZone,
    /// Moves every boundary later by this many milliseconds.
    pub offset: i64,
}

/// Boundaries that are evenly spaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub first: i64,
    pub step: i64,
}

impl Interval {
    /// The longest that it lasts where clocks do not change.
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
    /// The start of the interval that holds `instant`.
    pub fn round(&self, instant: i64) -> i64 {
        let instant = instant.clamp(-FARTHEST, FARTHEST) - self.offset;
        let start = match self.interval {
            Interval::Calendar(unit) if unit.longest() >= DAY => {
                self.first_instant_of(unit.floor(self.local(instant)))
            }
            _ => self.last_boundary(instant),
        };
        start + self.offset
    }

    /// The start of the interval after the one that starts at `start`.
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
        // A change of the clocks makes short intervals, which a whole stride steps over.
        loop {
            match self.round(next - 1) {
                earlier if earlier > start && earlier < next => next = earlier,
                _ => return next,
            }
        }
    }

    /// The boundaries from that of `least` on, if they are evenly spaced up to `greatest`.
    pub fn grid(&self, least: i64, greatest: i64) -> Option<Grid> {
        let (first, step) = (self.round(least), self.interval.longest());
        let has_one_length = !matches!(
            self.interval,
            Interval::Calendar(Unit::Month | Unit::Quarter | Unit::Year)
        );
        let last_change = self.last_change(greatest.saturating_sub(self.offset));
        let is_steady = last_change.is_none_or(|change| change < first - self.offset - DAY);
        (has_one_length && is_steady && first <= least && greatest < FARTHEST)
            .then_some(Grid { first, step })
    }

    /// The last instant up to `instant` at which the local time is a multiple of the interval.
    fn last_boundary(&self, mut instant: i64) -> i64 {
        loop {
            let shift = self.shift(instant);
            let local = self.interval.floor(instant + shift);
            match self.last_change(instant) {
                Some(change) if local - shift < change => {
                    let was_skipped = local > self.local(change - 1);
                    if was_skipped && matches!(self.interval, Interval::Fixed(_)) {
                        return change;
                    }
                    instant = change - 1;
                }
                _ => return local - shift,
            }
        }
    }

    /// The first instant at which the clocks show `local`, or jump over it.
    fn first_instant_of(&self, local: i64) -> i64 {
        let candidates = [local - DAY, local, local + DAY].map(|near| local - self.shift(near));
        let showing = candidates
            .into_iter()
            .filter(|instant| self.local(*instant) == local);
        showing
            .min()
            .or_else(|| self.last_change(candidates[0]))
            .unwrap_or(candidates[0])
    }

    fn local(&self, instant: i64) -> i64 {
        instant + self.shift(instant)
    }

    fn shift(&self, instant: i64) -> i64 {
        i64::from(self.zone.to_offset(whole_second(instant, 0)).seconds()) * 1000
    }

    /// The last change of the zone's rules at or before `instant`.
    fn last_change(&self, instant: i64) -> Option<i64> {
        let change = self.zone.preceding(whole_second(instant, 1)).next()?;
        Some(change.timestamp().as_millisecond()).filter(|change| *change <= instant)
    }
}

/// Zones change at whole seconds. Outside the years that they know, they stay as they were.
fn whole_second(instant: i64, later_by: i64) -> Timestamp {
    let outside = if instant < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    Timestamp::from_second(instant.div_euclid(1000) + later_by).unwrap_or(outside)
}
