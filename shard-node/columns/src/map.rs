//! Applies a function to every item of a slice, using the widest vectors that the CPU has.
//!
//! The loop is compiled once for each closure and each instruction set, with the closure inlined.
//! For the compiler to vectorise it, the closure should be plain arithmetic, should capture by
//! value (`move`), and should call only functions that are marked `#[inline]`.

use multiversion::multiversion;

/// Replaces the contents of `out` with `convert(value)` for each of `values`.
#[inline]
pub fn map_into<T: Copy, U: Copy + Default>(
    values: &[T],
    out: &mut Vec<U>,
    convert: impl Fn(T) -> U,
) {
    // Every item is overwritten, so a reused buffer is not cleared first.
    out.resize(values.len(), U::default());
    map_vectorised(values, out, convert);
}

/// Appends `convert(value)` to `out` for each of `values`.
#[inline]
pub fn map_append<T: Copy, U: Copy + Default>(
    values: &[T],
    out: &mut Vec<U>,
    convert: impl Fn(T) -> U,
) {
    let start = out.len();
    out.resize(start + values.len(), U::default());
    map_vectorised(values, &mut out[start..], convert);
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
fn map_vectorised<T: Copy, U, F: Fn(T) -> U>(values: &[T], out: &mut [U], convert: F) {
    map_slice(values, out, convert);
}

/// Writes `convert(value)` to `out` for each of `values`, and stops at the end of the shorter
/// slice. It is inlined into its callers, and so uses the instruction set that they were compiled
/// for.
#[inline(always)]
pub(crate) fn map_slice<T: Copy, U>(values: &[T], out: &mut [U], convert: impl Fn(T) -> U) {
    for (item, &value) in out.iter_mut().zip(values) {
        *item = convert(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mapping_replaces_or_extends_a_used_buffer() {
        for length in [0, 1, 7, 64, 1001] {
            let values: Vec<i64> = (0..length).collect();
            let tripled: Vec<u32> = (0..length as u32).map(|value| value * 3).collect();
            let mut out = vec![9; 70];
            map_into(&values, &mut out, |value| value as u32 * 3);
            assert_eq!(out, tripled);
            map_append(&values, &mut out, |value| value as u32 * 3);
            assert_eq!(out, tripled.repeat(2));
        }
    }
}
