//! Tests of rounding dates, above all around clock changes.

use super::*;
use crate::format::parse_time_zone;

fn rounding(interval: Interval, zone: &str) -> Rounding {
    let zone = parse_time_zone(zone).unwrap();
    Rounding {
        interval,
        zone,
        offset: 0,
    }
}

fn millis(text: &str) -> i64 {
    text.parse::<Timestamp>().unwrap().as_millisecond()
}

#[test]
fn intervals_follow_clock_changes() {
    use Interval::{Calendar, Fixed};
    for (interval, zone, instant, start, next) in [
        (
            Calendar(Unit::Day),
            "Europe/Berlin",
            "2024-03-31T12:00Z",
            "2024-03-31T00:00+01",
            "2024-04-01T00:00+02",
        ),
        (
            Calendar(Unit::Hour),
            "Europe/Berlin",
            "2024-10-27T02:30+02",
            "2024-10-27T02:00+02",
            "2024-10-27T02:00+01",
        ),
        // The clocks skipped midnight on this day.
        (
            Calendar(Unit::Day),
            "America/Sao_Paulo",
            "2017-10-15T12:00Z",
            "2017-10-15T01:00-02",
            "2017-10-16T00:00-02",
        ),
        // Midnight occurred twice on this day.
        (
            Calendar(Unit::Day),
            "America/Havana",
            "2023-11-05T12:00Z",
            "2023-11-05T00:00-04",
            "2023-11-06T00:00-05",
        ),
        (
            Fixed(2 * 3_600_000),
            "Europe/Berlin",
            "2024-03-31T03:30+02",
            "2024-03-31T03:00+02",
            "2024-03-31T04:00+02",
        ),
        (
            Calendar(Unit::Week),
            "UTC",
            "1969-12-31T23:59Z",
            "1969-12-29T00:00Z",
            "1970-01-05T00:00Z",
        ),
        (
            Calendar(Unit::Quarter),
            "-03:30",
            "1600-02-29T12:00Z",
            "1600-01-01T00:00-03:30",
            "1600-04-01T00:00-03:30",
        ),
    ] {
        let rounding = rounding(interval, zone);
        assert_eq!(
            rounding.round(millis(instant)),
            millis(start),
            "{instant} in {zone}"
        );
        assert_eq!(
            rounding.next(millis(start)),
            millis(next),
            "after {start} in {zone}"
        );
    }
}

#[test]
fn every_instant_lies_between_its_start_and_the_next() {
    let mut random = fastrand::Rng::with_seed(1);
    let zones = [
        "UTC",
        "Australia/Lord_Howe",
        "America/New_York",
        "Asia/Kathmandu",
        "Pacific/Apia",
    ];
    let units = [
        Unit::Minute,
        Unit::Hour,
        Unit::Day,
        Unit::Week,
        Unit::Month,
        Unit::Year,
    ];
    for _ in 0..3000 {
        let interval = match random.bool() {
            true => Interval::Calendar(units[random.usize(..units.len())]),
            false => Interval::Fixed(random.i64(1..100) * 900_000),
        };
        let mut rounding = rounding(interval, zones[random.usize(..zones.len())]);
        rounding.offset = random.i64(-2..3) * 3_600_000;
        let random_instant = random.i64(-1_000_000_000_000..2_000_000_000_000);
        let instant = rounding
            .last_change(random_instant)
            .unwrap_or(random_instant)
            + random.i64(-DAY..DAY);
        let start = rounding.round(instant);
        assert!(
            (start..rounding.next(start)).contains(&instant),
            "{rounding:?} at {instant}"
        );
        assert_eq!(rounding.round(start), start, "{rounding:?} at {instant}");
        assert!(rounding.round(i64::MIN) < rounding.round(i64::MAX));
    }
}
