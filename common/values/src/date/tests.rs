//! Tests of parsing and printing dates, and of date math.

use fastrand::Rng;

use super::*;

/// 2024-03-05T07:08:09.120Z, a Tuesday.
const NOW: i64 = 1_709_622_489_120;

fn read(format: &str, text: &str, zone: &str, round_up: bool) -> Result<String> {
    let zone = parse_time_zone(zone)?;
    let instant = DateFormat::new(format)?.parse_math(text, NOW, &zone, round_up)?;
    Ok(DateFormat::standard().format(instant, &zone))
}

#[test]
fn formats_print_in_a_time_zone() {
    let zone = parse_time_zone("Asia/Kolkata").unwrap();
    for (format, expected) in [
        ("strict_date_optional_time", "2024-03-05T12:38:09.120+05:30"),
        ("basic_ordinal_date", "2024065"),
        ("week_date", "2024-W10-2"),
        ("epoch_second", "1709622489.12"),
        ("EEE, dd MMM yy hh:mm a Z", "Tue, 05 Mar 24 12:38 PM +0530"),
        ("yyyy-QQQ 'o''c' VV||date", "2024-Q1 o'c Asia/Kolkata"),
    ] {
        assert_eq!(
            DateFormat::new(format).unwrap().format_millis(NOW, &zone),
            expected
        );
    }
    let last = DateFormat::standard().format_millis(i64::MAX, &TimeZone::UTC);
    assert_eq!(last, "+292278994-08-17T07:12:55.807Z");
}

#[test]
fn every_named_format_reads_what_it_prints() {
    let zone = parse_time_zone("-03:30").unwrap();
    let strict = named::names()
        .filter(|name| !name.starts_with("epoch"))
        .map(|name| format!("strict_{name}"));
    for name in strict.chain(named::names().map(String::from)) {
        let format = DateFormat::new(&name).unwrap();
        let text = format.format_millis(NOW, &zone);
        assert_eq!(
            format.format(format.parse(&text, &zone, false).unwrap(), &zone),
            text,
            "{name}"
        );
    }
}

#[test]
fn missing_parts_are_filled_in() {
    for (format, text, round_up, expected) in [
        (STANDARD, "2024-03", true, "2024-03-01T23:59:59.999Z"),
        (
            STANDARD,
            "2024-03-05T07:08:09,5+0100",
            true,
            "2024-03-05T06:08:09.500Z",
        ),
        (STANDARD, "9999-12-31", true, "9999-12-31T23:59:59.999Z"),
        (STANDARD, "-1", false, "1969-12-31T23:59:59.999Z"),
        (
            "date_optional_time",
            "2024-3-5T7:8",
            false,
            "2024-03-05T07:08:00.000Z",
        ),
        ("epoch_second", "12", true, "1970-01-01T00:00:12.999Z"),
        ("Hmm", "930", false, "1970-01-01T09:30:00.000Z"),
        (
            "d/M/yy h a",
            "5/3/24 12 AM",
            false,
            "2024-03-05T00:00:00.000Z",
        ),
    ] {
        assert_eq!(read(format, text, "UTC", round_up).unwrap(), expected);
    }
}

#[test]
fn date_math_follows_the_clock_changes_of_its_zone() {
    for (text, round_up, expected) in [
        ("now-1d/d", false, "2024-03-04T00:00:00.000+01:00"),
        ("now/w", true, "2024-03-10T23:59:59.999+01:00"),
        ("2024-01-31||+1M", true, "2024-02-29T00:00:00.000+01:00"),
        (
            "2024-03-31T12:00||/d",
            true,
            "2024-03-31T23:59:59.999+02:00",
        ),
        (
            "2024-03-30T02:30||+1d",
            false,
            "2024-03-31T03:30:00.000+02:00",
        ),
        (
            "2024-10-27T01:30Z||/h",
            false,
            "2024-10-27T02:00:00.000+01:00",
        ),
    ] {
        assert_eq!(
            read(STANDARD, text, "Europe/Paris", round_up).unwrap(),
            expected
        );
    }
}

#[test]
fn impossible_dates_are_refused() {
    for text in [
        "",
        "2024-02-30",
        "2024-3-5",
        "2024-03-05T24:00:00",
        "now/2d",
        "now+1",
        "now+99999y",
    ] {
        assert!(read(STANDARD, text, "UTC", false).is_err(), "{text}");
    }
    assert!(read("EEE yyyy-MM-dd", "Mon 2024-03-05", "UTC", false).is_err());
    assert!(parse_time_zone("+19:00").is_err());
}

fn random_sequence(rng: &mut Rng, pieces: &str) -> String {
    let pieces: Vec<&str> = pieces.split(' ').collect();
    (0..rng.u8(..7))
        .map(|_| *rng.choice(&pieces).unwrap())
        .collect()
}

fn damage(rng: &mut Rng, text: &str) -> String {
    let mut chars: Vec<char> = text.chars().collect();
    let at = rng.usize(..=chars.len());
    let end = if rng.u8(..4) == 0 {
        chars.len()
    } else {
        chars.len().min(at + 1)
    };
    chars.splice(
        at..end,
        rng.choice([Some('0'), Some('3'), Some('9'), Some('-'), Some('é'), None])
            .flatten(),
    );
    chars.into_iter().collect()
}

#[test]
fn the_fast_path_agrees_with_the_general_parser() {
    let mut rng = Rng::with_seed(1);
    let format = DateFormat::standard();
    for _ in 0..10_000 {
        let millis = rng.i64(-NOW..2 * NOW) >> rng.choice([0, 0, 28]).unwrap();
        let text = if rng.bool() {
            format.format_millis(millis, &TimeZone::UTC)
        } else {
            millis.to_string()
        };
        let text = damage(&mut rng, &text);
        if let Some(millis) = fast_path::standard_millis(&text) {
            let general = format.parse(&text, &TimeZone::UTC, false);
            assert_eq!(general, Ok(Nanos::from(millis) * NANOS_PER_MILLI), "{text}");
        }
    }
}

#[test]
fn any_pattern_and_text_give_a_date_or_an_error() {
    let mut rng = Rng::with_seed(2);
    let zone = parse_time_zone("America/Sao_Paulo").unwrap();
    let pieces = "yyyy y YYYY G M MMM Q d D w e EEE a h k H mm s SSS n X Z VV z [ ] ' é - ||";
    let instants = [
        i64::MIN,
        -377_705_116_800_000,
        -1,
        NOW,
        253_402_300_799_999,
        i64::MAX,
    ];
    for _ in 0..10_000 {
        let outcome = DateFormat::new(&random_sequence(&mut rng, pieces)).and_then(|format| {
            let text = format.format_millis(rng.choice(instants).unwrap(), &zone);
            format.parse(&damage(&mut rng, &text), &zone, rng.bool())
        });
        assert!(outcome.err().is_none_or(|error| error.http_status() == 400));
    }
}

#[test]
fn a_date_lies_between_its_values_rounded_down_and_up() {
    let mut rng = Rng::with_seed(3);
    let zone = parse_time_zone("America/Sao_Paulo").unwrap();
    let pieces = "+1d -7M +7975y -12023y -6y +2147483647h -3w +30m /y /w + é 99999999999";
    for _ in 0..10_000 {
        let text = format!("now{}", random_sequence(&mut rng, pieces));
        let at =
            |text: &str, round_up| DateFormat::standard().parse_math(text, NOW, &zone, round_up);
        let rounded = format!(
            "{text}/{}",
            rng.choice(['y', 'M', 'w', 'd', 'h', 'm', 's']).unwrap()
        );
        for round_up in [false, true] {
            if let (Ok(exact), Ok(edge)) = (at(&text, round_up), at(&rounded, round_up)) {
                assert!(
                    if round_up {
                        exact <= edge
                    } else {
                        edge <= exact
                    },
                    "{rounded}"
                );
            }
        }
    }
}
