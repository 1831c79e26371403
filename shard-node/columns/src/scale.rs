//! Converts codes to numbers, and picks the conversion that needs the narrowest codes.

use std::borrow::Cow;

use reckon_base::Result;
use reckon_values::value::{ValueKind, ordered_to_double};

use crate::codes::{PackedCodes, width};
use crate::encoding::{Decoder, Encoder, check, corrupt};

/// The formula that turns a code into its value. A greater code always means a greater value, so a
/// range filter can compare codes instead of values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// `min + code * step`
    Long { min: i64, step: u64 },
    /// `(min + code * step) as f64 / divisor`, for doubles with few decimal places.
    Decimal { min: i64, step: u64, divisor: f64 },
    /// `ordered_to_double(min + code * step)`. NaN sorts after infinity, and -0.0 is stored as 0.0.
    Double { min: i64, step: u64 },
    /// Like `Double`, but on the bits of an `f32`, so that any column of floats fits in 32-bit
    /// codes.
    Float { min: i64, step: u64 },
    /// The code is an ordinal of the column's dictionary.
    Ordinal,
}

impl Scale {
    #[inline]
    pub fn kind(self) -> ValueKind {
        match self {
            Self::Long { .. } => ValueKind::Long,
            Self::Decimal { .. } | Self::Double { .. } | Self::Float { .. } => ValueKind::Double,
            Self::Ordinal => ValueKind::Bytes,
        }
    }

    /// Returns the value of `code` as a long. A double is truncated, and an ordinal is returned as
    /// it is.
    #[inline]
    pub fn long(self, code: u64) -> i64 {
        match self {
            Self::Long { min, step } => grid_point(min, step, code),
            Self::Decimal { .. } | Self::Double { .. } | Self::Float { .. } => {
                self.double(code) as i64
            }
            Self::Ordinal => code as i64,
        }
    }

    #[inline]
    pub fn double(self, code: u64) -> f64 {
        match self {
            Self::Long { min, step } => grid_point(min, step, code) as f64,
            Self::Decimal { min, step, divisor } => grid_point(min, step, code) as f64 / divisor,
            Self::Double { min, step } => ordered_to_double(grid_point(min, step, code)),
            Self::Float { min, step } => ordered_float(grid_point(min, step, code)),
            Self::Ordinal => code as f64,
        }
    }

    pub(crate) fn encode(self, encoder: &mut Encoder) -> Result<()> {
        let (tag, min, step, divisor) = match self {
            Self::Long { min, step } => (LONG, min, step, 1.0),
            Self::Decimal { min, step, divisor } => (DECIMAL, min, step, divisor),
            Self::Double { min, step } => (DOUBLE, min, step, 1.0),
            Self::Float { min, step } => (FLOAT, min, step, 1.0),
            Self::Ordinal => (ORDINAL, 0, 1, 1.0),
        };
        encoder.words(&[tag, min as u64, step, divisor.to_bits()])
    }

    pub(crate) fn decode(decoder: &mut Decoder, max_code: u64) -> Result<Self> {
        let tag = decoder.word()?;
        let min = decoder.word()? as i64;
        let step = decoder.word()?;
        let divisor = f64::from_bits(decoder.word()?);
        let span = max_code.checked_mul(step);
        let max = span.and_then(|span| min.checked_add_unsigned(span));
        let is_valid = step > 0 && max.is_some() && DIVISORS.contains(&divisor);
        check(is_valid, "a scale is out of range")?;
        match tag {
            LONG => Ok(Self::Long { min, step }),
            DECIMAL => Ok(Self::Decimal { min, step, divisor }),
            DOUBLE => Ok(Self::Double { min, step }),
            FLOAT => Ok(Self::Float { min, step }),
            ORDINAL => Ok(Self::Ordinal),
            _ => Err(corrupt("a scale has an unknown kind")),
        }
    }
}

const LONG: u64 = 0;
const DECIMAL: u64 = 1;
const DOUBLE: u64 = 2;
const FLOAT: u64 = 3;
const ORDINAL: u64 = 4;

const DIVISORS: [f64; 8] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];

/// The largest numerator of a [`Scale::Decimal`]. Above it, two neighbouring numerators could round
/// to the same double after the division.
const MAX_NUMERATOR: u64 = 1 << 50;

/// Returns `min + code * step`. The arithmetic wraps because the product alone can exceed
/// `i64::MAX`, although the final sum always fits.
#[inline(always)]
pub(crate) fn grid_point(min: i64, step: u64, code: u64) -> i64 {
    min.wrapping_add_unsigned(code.wrapping_mul(step))
}

/// The code of each row of a column, and the scale that turns the codes into values.
pub(crate) struct Values {
    pub scale: Scale,
    pub codes: PackedCodes,
    pub max_code: u64,
}

impl Values {
    pub fn of_longs(longs: &[i64]) -> Self {
        let grid @ Grid { min, step, .. } = Grid::fit(longs);
        grid.pack(longs, Scale::Long { min, step })
    }

    /// Packs doubles that have been converted with `double_to_ordered`. It uses the `Float` scale
    /// if every value fits an `f32` exactly, and `Double` otherwise. The `Decimal` scale is used
    /// instead of either if its codes take fewer bytes.
    pub fn of_doubles(ordered: &[i64]) -> Self {
        let mut grid = Grid::fit(ordered);
        let mut scale = Scale::Double {
            min: grid.min,
            step: grid.step,
        };
        let mut points = Cow::Borrowed(ordered);
        if let Some(floats) = as_floats(ordered) {
            grid = Grid::fit(&floats);
            scale = Scale::Float {
                min: grid.min,
                step: grid.step,
            };
            points = floats.into();
        }
        if let Some((numerators, divisor)) = as_decimals(ordered) {
            let decimal @ Grid { min, step, .. } = Grid::fit(&numerators);
            if width(decimal.max_code) < width(grid.max_code) {
                return decimal.pack(&numerators, Scale::Decimal { min, step, divisor });
            }
        }
        grid.pack(&points, scale)
    }

    pub fn of_ordinals(ordinals: &[i64], term_count: u32) -> Self {
        let grid = Grid {
            min: 0,
            step: 1,
            max_code: term_count.saturating_sub(1).into(),
        };
        grid.pack(ordinals, Scale::Ordinal)
    }
}

/// The evenly spaced integers `min + code * step`, for the codes from 0 to `max_code`.
#[derive(Clone, Copy)]
struct Grid {
    min: i64,
    step: u64,
    max_code: u64,
}

impl Grid {
    /// Returns the grid with the largest step that contains all the points.
    fn fit(points: &[i64]) -> Self {
        let min = points.iter().copied().min().unwrap_or(0);
        let max = points.iter().copied().max().unwrap_or(0);
        let mut step = 0;
        for point in points {
            step = greatest_common_divisor(point.abs_diff(min), step);
            if step == 1 {
                break;
            }
        }
        let step = step.max(1);
        let max_code = max.abs_diff(min) / step;
        Self {
            min,
            step,
            max_code,
        }
    }

    fn pack(self, points: &[i64], scale: Scale) -> Values {
        let Self {
            min,
            step,
            max_code,
        } = self;
        let distances = points.iter().map(|point| point.abs_diff(min));
        let codes = if step.is_power_of_two() {
            PackedCodes::pack(distances.map(|distance| distance >> step.ilog2()), max_code)
        } else {
            PackedCodes::pack(distances.map(|distance| distance / step), max_code)
        };
        Values {
            scale,
            codes,
            max_code,
        }
    }
}

fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Expresses the doubles as integers divided by one power of ten: 19.99 becomes 1999 / 100. Returns
/// the integers, and the smallest divisor that reproduces every double exactly.
fn as_decimals(ordered: &[i64]) -> Option<(Vec<i64>, f64)> {
    DIVISORS.into_iter().find_map(|divisor| {
        let doubles = ordered.iter().copied().map(ordered_to_double);
        let numerators: Option<_> = doubles.map(|value| numerator(value, divisor)).collect();
        Some((numerators?, divisor))
    })
}

fn numerator(value: f64, divisor: f64) -> Option<i64> {
    let numerator = (value * divisor + 0.5f64.copysign(value)) as i64;
    let is_exact = numerator.unsigned_abs() <= MAX_NUMERATOR && numerator as f64 / divisor == value;
    is_exact.then_some(numerator)
}

/// Converts the doubles to the ordered bits of `f32` values. Returns `None` if that would round any
/// of them.
fn as_floats(ordered: &[i64]) -> Option<Vec<i64>> {
    let narrow = |&ordered: &i64| {
        let value = ordered_to_double(ordered);
        let point = i64::from((value.abs() as f32).to_bits()) * ordered.signum();
        (ordered_float(point).to_bits() == value.to_bits()).then_some(point)
    };
    ordered.iter().map(narrow).collect()
}

/// Like `ordered_to_double`, but for the bits of an `f32`.
#[inline(always)]
pub(crate) fn ordered_float(point: i64) -> f64 {
    let point = point as i32;
    f32::from_bits(point.unsigned_abs() | (point & i32::MIN) as u32).into()
}
