//! A fast parser for the forms of the default date format that nearly all documents use.

use jiff::civil::{Date, Time, date};

/// Returns milliseconds since the epoch, or `None` if the general parser must handle the text.
pub(super) fn standard_millis(text: &str) -> Option<i64> {
    let bytes = text.as_bytes();
    match *bytes {
        [y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1, ref time @ ..] => {
            let year = number([y0, y1, y2, y3])?;
            let day = Date::new(year, number([m0, m1])? as i8, number([d0, d1])? as i8).ok()?;
            Some(day.duration_since(date(1970, 1, 1)).as_secs() * 1000 + millis_of_day(time)?)
        }
        // Five or more digits are milliseconds. Four digits would be a year.
        [b'0'..=b'9', _, _, _, _, ..] => text.parse().ok(),
        _ => None,
    }
}

fn millis_of_day(time: &[u8]) -> Option<i64> {
    let [b'T', h0, h1, b':', m0, m1, b':', s0, s1, ref rest @ ..] = *time else {
        return time.is_empty().then_some(0);
    };
    let millis = match *rest.strip_suffix(b"Z").unwrap_or(rest) {
        [] => 0,
        [b'.', f0, f1, f2] => number([f0, f1, f2])?,
        _ => return None,
    };
    let time = Time::new(
        number([h0, h1])? as i8,
        number([m0, m1])? as i8,
        number([s0, s1])? as i8,
        0,
    );
    Some(time.ok()?.duration_since(Time::MIN).as_secs() * 1000 + i64::from(millis))
}

fn number<const DIGITS: usize>(digits: [u8; DIGITS]) -> Option<i16> {
    digits.into_iter().try_fold(0, |number, digit| {
        digit
            .is_ascii_digit()
            .then(|| number * 10 + i16::from(digit - b'0'))
    })
}
