//! Reads the values of a block of rows.

use multiversion::multiversion;
use reckon_values::value::ordered_to_double;

use crate::codes::{Code, match_width};
use crate::column::Column;
use crate::gather::gather_narrow;
use crate::map::map_slice;
use crate::scale::{Scale, grid_point, ordered_float};

/// If the rows are not consecutive, their codes are copied to a buffer this many at a time, and
/// then the whole buffer is decoded.
const GATHER_ROWS: usize = 256;

/// Doubles represent integers up to this size, and the sum of two such integers, exactly.
const EXACT_IN_DOUBLE: u64 = 1 << 52;

/// Each of these methods overwrites `out` with one item for each of `rows`. Rows may repeat.
impl Column {
    /// Reads the raw codes, such as ordinals. The column's codes must fit in 32 bits.
    pub fn read_codes(&self, rows: &[u32], out: &mut Vec<u32>) {
        debug_assert!(u32::try_from(self.max_code()).is_ok());
        out.resize(rows.len(), 0);
        match_width!(
            self.codes(),
            codes => read_narrow(codes, rows, out),
            Constant => out.fill(0),
        );
    }

    pub fn read_longs(&self, rows: &[u32], out: &mut Vec<i64>) {
        match self.scale() {
            Scale::Long { min, step: 1 } => {
                self.read(rows, out, move |code| grid_point(min, 1, code));
            }
            Scale::Long { min, step } => {
                self.read(rows, out, move |code| grid_point(min, step, code));
            }
            scale => self.read(rows, out, move |code| scale.long(code)),
        }
    }

    pub fn read_doubles(&self, rows: &[u32], out: &mut Vec<f64>) {
        // Every vector instruction set can convert narrow codes to doubles, but converting 64-bit
        // integers needs AVX-512. So where the result is exact, the code is converted to a double
        // before the scale is applied.
        match self.scale() {
            Scale::Long { min, step } if self.is_exact_in_doubles(min, step) => {
                let (min, step) = (min as f64, step as f64);
                self.read(rows, out, move |code| min + code as f64 * step);
            }
            Scale::Decimal { min, step, divisor } => {
                let (min, step) = (min as f64, step as f64);
                self.read(rows, out, move |code| (min + code as f64 * step) / divisor);
            }
            Scale::Long { min, step } => {
                self.read(rows, out, move |code| grid_point(min, step, code) as f64);
            }
            Scale::Double { min, step } => {
                self.read(rows, out, move |code| {
                    ordered_to_double(grid_point(min, step, code))
                });
            }
            Scale::Float { min, step } => {
                self.read(rows, out, move |code| {
                    ordered_float(grid_point(min, step, code))
                });
            }
            Scale::Ordinal => self.read(rows, out, |code| code as f64),
        }
    }

    /// Reads each value multiplied by `factor`: with a factor of 100, 19.99 is read as 1999.
    /// `factor` must be a power of ten that turns every value into an integer that a double
    /// represents exactly. It is ignored unless the column's scale is `Long` or `Decimal`.
    pub fn read_scaled(&self, rows: &[u32], factor: f64, out: &mut Vec<f64>) {
        let (min, step, factor) = match self.scale() {
            Scale::Long { min, step } => (min, step, factor),
            Scale::Decimal { min, step, divisor } => (min, step, factor / divisor),
            _ => return self.read_doubles(rows, out),
        };
        let (min, step) = (min as f64 * factor, step as f64 * factor);
        self.read(rows, out, move |code| min + code as f64 * step);
    }

    fn is_exact_in_doubles(&self, min: i64, step: u64) -> bool {
        min.unsigned_abs().max(self.max_code() * step) <= EXACT_IN_DOUBLE
    }

    fn read<T: Copy + Default>(&self, rows: &[u32], out: &mut Vec<T>, decode: impl Fn(u64) -> T) {
        // Every item is overwritten, so a reused buffer is not cleared first.
        out.resize(rows.len(), T::default());
        match_width!(
            self.codes(),
            codes => read_rows(codes, rows, out, decode),
            Constant => out.fill(decode(0)),
        );
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
fn read_rows<C: Code, T, F: Fn(u64) -> T>(codes: &[C], rows: &[u32], out: &mut [T], decode: F) {
    if let Some(first) = start_of_run(rows) {
        return map_slice(&codes[first..first + rows.len()], out, |code| {
            decode(code.widen())
        });
    }
    if size_of::<C>() > size_of::<u32>() {
        return map_slice(rows, out, |row| decode(codes[row as usize].widen()));
    }
    let mut gathered = [0; GATHER_ROWS];
    for (rows, out) in rows.chunks(GATHER_ROWS).zip(out.chunks_mut(GATHER_ROWS)) {
        gather_narrow(codes, rows, &mut gathered);
        map_slice(&gathered, out, |code| decode(code.into()));
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
fn read_narrow<C: Code>(codes: &[C], rows: &[u32], out: &mut [u32]) {
    match start_of_run(rows) {
        Some(first) => map_slice(&codes[first..first + rows.len()], out, |code| {
            code.widen() as u32
        }),
        None => gather_narrow(codes, rows, out),
    }
}

/// Returns the first row if the rows are consecutive, and `None` otherwise.
#[inline(always)]
fn start_of_run(rows: &[u32]) -> Option<usize> {
    let (&first, &last) = (rows.first()?, rows.last()?);
    if last.wrapping_sub(first) as usize != rows.len() - 1 {
        return None;
    }
    // Checking the first and last row is not enough, because a repeated row can hide a gap, as in
    // `[0, 0, 2]`.
    let (mut expected, mut differences) = (first, 0);
    for &row in rows {
        differences |= row ^ expected;
        expected = expected.wrapping_add(1);
    }
    (differences == 0).then_some(first as usize)
}
