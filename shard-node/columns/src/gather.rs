//! Copies the codes of scattered rows into a contiguous buffer.

use crate::codes::Code;
use crate::map::map_slice;

/// Writes the code of each of `rows` to `out`. The codes must fit in 32 bits.
#[inline(always)]
pub(crate) fn gather_narrow<C: Code>(codes: &[C], rows: &[u32], out: &mut [u32]) {
    #[cfg(target_arch = "x86_64")]
    if avx512::gather_if_dense(codes, rows, out) {
        return;
    }
    gather_scalar(codes, rows, out);
}

#[inline(always)]
fn gather_scalar<C: Code>(codes: &[C], rows: &[u32], out: &mut [u32]) {
    map_slice(rows, out, |row| codes[row as usize].widen() as u32);
}

/// Gathers the codes of nearly consecutive rows. A filter that keeps most documents leaves such
/// rows.
///
/// Sixteen such rows usually lie within a window of 32 rows, so one shuffle can pick all their
/// codes. Compilers do not find this optimisation. Without it, loading the rows one by one takes a
/// third of a typical scan.
#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::{
        __m512i, _mm512_cmpge_epu32_mask, _mm512_cvtepu8_epi32, _mm512_cvtepu16_epi32,
        _mm512_permutex2var_epi32, _mm512_set1_epi32, _mm512_sub_epi32,
    };

    use bytemuck::{cast, cast_slice, pod_read_unaligned};

    use super::{Code, gather_scalar};

    const LANES: usize = 16;
    const WINDOW: usize = 2 * LANES;

    /// Gathers the codes and returns true if the rows are dense enough and the CPU has AVX-512.
    /// Otherwise does nothing and returns false.
    #[inline(always)]
    pub fn gather_if_dense<C: Code>(codes: &[C], rows: &[u32], out: &mut [u32]) -> bool {
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
            return false;
        };
        let is_dense = last.wrapping_sub(*first) as usize <= rows.len() * 3 / 2;
        if !is_dense || size_of::<C>() > size_of::<u32>() || !is_x86_feature_detected!("avx512f") {
            return false;
        }
        // SAFETY: `gather` is safe code that needs only the instructions that were just detected.
        #[allow(unsafe_code)]
        unsafe {
            gather(codes, rows, out);
        }
        true
    }

    #[target_feature(enable = "avx512f")]
    fn gather<C: Code>(codes: &[C], rows: &[u32], out: &mut [u32]) {
        let (groups, last_rows) = rows.as_chunks::<LANES>();
        let (places, last_places) = out[..rows.len()].as_chunks_mut::<LANES>();
        for (rows, out) in groups.iter().zip(places) {
            let first = rows[0] as usize;
            let offsets = _mm512_sub_epi32(cast(*rows), _mm512_set1_epi32(first as i32));
            let outside_window = _mm512_cmpge_epu32_mask(offsets, _mm512_set1_epi32(WINDOW as i32));
            match codes.get(first..first + WINDOW) {
                Some(window) if outside_window == 0 => {
                    let (low, high) = (widen(&window[..LANES]), widen(&window[LANES..]));
                    *out = cast(_mm512_permutex2var_epi32(low, offsets, high));
                }
                _ => gather_scalar(codes, rows, out),
            }
        }
        gather_scalar(codes, last_rows, last_places);
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn widen<C: Code>(codes: &[C]) -> __m512i {
        let bytes: &[u8] = cast_slice(codes);
        match size_of::<C>() {
            1 => _mm512_cvtepu8_epi32(pod_read_unaligned(bytes)),
            2 => _mm512_cvtepu16_epi32(pod_read_unaligned(bytes)),
            _ => pod_read_unaligned(bytes),
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn check<C: Code>(rng: &mut Rng) {
        let codes: Vec<C> = (0..rng.usize(1..400))
            .map(|_| C::truncate(rng.u32(..).into()))
            .collect();
        let density = [0.1, 0.67, 0.9, 1.0][rng.usize(..4)];
        let mut rows: Vec<u32> = (0..codes.len() as u32)
            .filter(|_| rng.f64() < density)
            .collect();
        // Insert a few rows at random, because callers may pass repeated or unsorted rows.
        for _ in 0..rng.usize(..3) {
            rows.insert(rng.usize(..=rows.len()), rng.u32(..codes.len() as u32));
        }
        let (mut quick, mut plain) = (vec![0; rows.len()], vec![0; rows.len()]);
        gather_narrow(&codes, &rows, &mut quick);
        gather_scalar(&codes, &rows, &mut plain);
        assert_eq!(quick, plain);
    }

    #[test]
    fn the_vector_gather_agrees_with_the_scalar_gather() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..300 {
            check::<u8>(&mut rng);
            check::<u16>(&mut rng);
            check::<u32>(&mut rng);
            check::<u64>(&mut rng);
        }
    }
}
