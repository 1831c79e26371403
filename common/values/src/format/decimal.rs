//! Java's `DecimalFormat` patterns, such as `#,##0.00`, `0.0%` and `0.##E0`.

use std::iter::Peekable;
use std::str::Chars;

use reckon_base::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const MAX_PATTERN_BYTES: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct DecimalFormat {
    pattern: String,
    positive: Affixes,
    negative: Affixes,
    digits: Digits,
    /// A value is multiplied by `10^scale` before it is printed. The scale is 2 for `%` and 3 for
    /// `‰`.
    scale: u32,
}

/// The literal text before and after the digits.
#[derive(Clone, Debug, Default, PartialEq)]
struct Affixes {
    prefix: String,
    suffix: String,
}

#[derive(Clone, Debug, Default)]
struct Digits {
    min_integer: usize,
    max_integer: usize,
    min_fraction: usize,
    max_fraction: usize,
    always_point: bool,
    group: Option<usize>,
    min_exponent: Option<usize>,
}

impl DecimalFormat {
    pub(crate) fn new(pattern: &str) -> Result<Self> {
        let format = (pattern.len() <= MAX_PATTERN_BYTES).then(|| Self::compile(pattern));
        format.flatten().ok_or_else(|| {
            Error::illegal_argument(format!(
                "[{pattern:.100}] is not a number format such as [#,##0.00]"
            ))
        })
    }

    fn compile(pattern: &str) -> Option<Self> {
        let mut chars = pattern.chars().peekable();
        let mut scale = 0;
        let (positive, digits) = subpattern(&mut chars, &mut scale)?;
        let mut negative = positive.clone();
        if chars.next_if_eq(&';').is_some() && chars.peek().is_some() {
            negative = subpattern(&mut chars, &mut 0)?.0;
        }
        if negative == positive {
            negative.prefix.insert(0, '-');
        }
        chars.peek().is_none().then_some(Self {
            pattern: pattern.to_owned(),
            positive,
            negative,
            digits,
            scale,
        })
    }

    pub(crate) fn format_integer(&self, value: i128) -> String {
        let magnitude = value.unsigned_abs().saturating_mul(10_u128.pow(self.scale));
        let body = match self.digits.min_exponent {
            Some(width) => self.digits.scientific(magnitude as f64, width),
            None => self
                .digits
                .lay_out(&magnitude.to_string(), self.digits.min_integer),
        };
        self.wrap(value < 0, &body)
    }

    pub(crate) fn format_double(&self, value: f64) -> String {
        if value.is_nan() {
            return "NaN".to_owned();
        }
        let magnitude = value.abs() * 10_f64.powi(self.scale as i32);
        let body = match self.digits.min_exponent {
            _ if magnitude.is_infinite() => "∞".to_owned(),
            Some(width) => self.digits.scientific(magnitude, width),
            None => self.digits.plain(magnitude),
        };
        self.wrap(value.is_sign_negative(), &body)
    }

    fn wrap(&self, negative: bool, body: &str) -> String {
        let Affixes { prefix, suffix } = if negative {
            &self.negative
        } else {
            &self.positive
        };
        format!("{prefix}{body}{suffix}")
    }

    /// Converts a number in this format to plain decimal text. Returns `None` if `text` is not in
    /// this format.
    pub(crate) fn unformat(&self, text: &str) -> Option<String> {
        [("-", &self.negative), ("", &self.positive)]
            .into_iter()
            .find_map(|(sign, affixes)| {
                let body = text
                    .strip_prefix(&affixes.prefix)?
                    .strip_suffix(&affixes.suffix)?;
                let plain = format!("{sign}{}", body.replace(',', ""));
                let value: f64 = plain.parse().ok()?;
                Some(match self.scale {
                    0 => plain,
                    scale => (value / 10_f64.powi(scale as i32)).to_string(),
                })
            })
    }
}

fn subpattern(chars: &mut Peekable<Chars<'_>>, scale: &mut u32) -> Option<(Affixes, Digits)> {
    let prefix = affix(chars, scale)?;
    let digits = Digits::compile(chars)?;
    let suffix = affix(chars, scale)?;
    Some((Affixes { prefix, suffix }, digits))
}

fn affix(chars: &mut Peekable<Chars<'_>>, scale: &mut u32) -> Option<String> {
    let mut text = String::new();
    let mut quoted = false;
    while let Some(c) = chars.next_if(|c| quoted || !"#0,.;".contains(*c)) {
        if c == '\'' && chars.next_if_eq(&'\'').is_none() {
            quoted = !quoted;
            continue;
        }
        match c {
            '%' if !quoted => *scale = 2,
            '‰' if !quoted => *scale = 3,
            _ => {}
        }
        text.push(c);
    }
    (!quoted).then_some(text)
}

impl Digits {
    fn compile(chars: &mut Peekable<Chars<'_>>) -> Option<Self> {
        let mut run = |allowed: &str| -> String {
            std::iter::from_fn(|| chars.next_if(|c| allowed.contains(*c))).collect()
        };
        let (integer, point, fraction) = (run("#0,"), run("."), run("#0"));
        let (marker, exponent) = (run("E"), run("0"));
        let group = integer.rsplit_once(',').map(|(_, last)| last.len());
        let integer = integer.replace(',', "");
        let misplaced = integer.contains("0#") || fraction.contains("#0") || group == Some(0);
        if misplaced || point.len() > 1 || marker.len() != exponent.len().min(1) {
            return None;
        }
        let mut digits = Self {
            min_integer: integer.matches('0').count(),
            max_integer: integer.len(),
            min_fraction: fraction.matches('0').count(),
            max_fraction: fraction.len(),
            always_point: !point.is_empty() && fraction.is_empty(),
            group,
            min_exponent: (!exponent.is_empty()).then_some(exponent.len()),
        };
        // Java treats `#.##` as `0.##`, and `.##` as `.0#`.
        if !point.is_empty() && digits.min_integer + digits.min_fraction == 0 {
            digits.min_integer = integer.len().min(1);
            digits.min_fraction = usize::from(integer.is_empty()).min(fraction.len());
        }
        Some(digits)
    }

    fn plain(&self, magnitude: f64) -> String {
        let mut decimal = magnitude.to_string();
        if decimal
            .split_once('.')
            .is_some_and(|(_, fraction)| fraction.len() > self.max_fraction)
        {
            decimal = format!("{magnitude:.*}", self.max_fraction);
        }
        self.lay_out(&decimal, self.min_integer)
    }

    fn scientific(&self, magnitude: f64, width: usize) -> String {
        let precision = (self.max_integer + self.max_fraction).saturating_sub(1);
        let rounded = format!("{magnitude:.precision$e}");
        let (mantissa, exponent) = rounded.split_once('e').unwrap_or((&rounded, "0"));
        let exponent: isize = exponent.parse().unwrap_or(0);
        // If the integer part has optional digits (`#`), the exponent is a multiple of the integer
        // part's width, as in engineering notation.
        let integer_digits = if self.max_integer > self.min_integer.max(1) {
            exponent.rem_euclid(self.max_integer as isize) as usize + 1
        } else {
            self.max_integer
        };
        let exponent = if magnitude == 0.0 {
            0
        } else {
            exponent + 1 - integer_digits as isize
        };
        let mut decimal = mantissa.replace('.', "");
        decimal.insert(integer_digits, '.');
        let sign = if exponent < 0 { "-" } else { "" };
        format!(
            "{}E{sign}{:0width$}",
            self.lay_out(&decimal, integer_digits),
            exponent.abs()
        )
    }

    /// Pads, trims and groups the digits of a number that is already rounded.
    fn lay_out(&self, decimal: &str, min_integer: usize) -> String {
        let (integer, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
        let integer = format!("{:0>min_integer$}", integer.trim_start_matches('0'));
        let fraction = format!("{:0<1$}", fraction.trim_end_matches('0'), self.min_fraction);
        let mut text = String::new();
        for (position, digit) in integer.chars().enumerate() {
            let left = integer.len() - position;
            if position > 0 && self.group.is_some_and(|group| left.is_multiple_of(group)) {
                text.push(',');
            }
            text.push(digit);
        }
        if integer.is_empty() && fraction.is_empty() {
            text.push('0');
        }
        if self.always_point || !fraction.is_empty() {
            text.push('.');
        }
        text + &fraction
    }
}

/// A number format is serialised as its pattern, and compiled again when it is read.
impl Serialize for DecimalFormat {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.pattern.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for DecimalFormat {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::new(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
