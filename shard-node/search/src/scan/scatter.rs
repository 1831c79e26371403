//! The innermost loop of most collectors, in which each value updates the state of its bucket.

use prefetch_index::prefetch_index;

/// States that take more memory than this do not fit in the L2 cache.
const CACHED_BYTES: usize = 1 << 20;
/// While the loop handles one value, it prefetches the state for the value that is this many places
/// ahead. On a large table, that more than halves the time.
const LOOK_AHEAD: usize = 32;
/// The loop reads this many bucket numbers before it updates any, which nearly doubles the speed of
/// counting.
const UNROLLED: usize = 8;

/// True if the states are too large for the cache. [`update_each`] then prefetches, so callers
/// should pass it an entire block rather than short runs.
#[inline(always)]
pub(crate) fn is_large<S>(states: &[S]) -> bool {
    size_of_val(states) > CACHED_BYTES
}

/// Calls `update` on the state of `buckets[i]` with `values[i]`, for each `i` in order.
#[inline(always)]
pub(crate) fn update_each<S, V: Copy>(
    states: &mut [S],
    buckets: &[u32],
    values: &[V],
    update: impl Fn(&mut S, V),
) {
    debug_assert_eq!(buckets.len(), values.len());
    let is_large = is_large(states);
    let (groups, last_buckets) = buckets.as_chunks::<UNROLLED>();
    let (value_groups, last_values) = values.as_chunks::<UNROLLED>();
    for (number, (&group, values)) in groups.iter().zip(value_groups).enumerate() {
        if is_large && let Some(later) = groups.get(number + LOOK_AHEAD / UNROLLED) {
            for &bucket in later {
                prefetch_index(&*states, bucket as usize);
            }
        }
        for (bucket, &value) in group.into_iter().zip(values) {
            update(&mut states[bucket as usize], value);
        }
    }
    for (&bucket, &value) in last_buckets.iter().zip(last_values) {
        update(&mut states[bucket as usize], value);
    }
}

/// Adds `change` to the count of each of `buckets`.
#[inline(always)]
pub(crate) fn count_each(counts: &mut [u32], buckets: &[u32], change: i32) {
    let add = |count: &mut u32, _| *count = count.wrapping_add_signed(change);
    update_each(counts, buckets, buckets, add);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn update_each_agrees_with_a_plain_loop() {
        let mut random = fastrand::Rng::with_seed(1);
        let update =
            |state: &mut u32, value: u32| *state = state.wrapping_mul(31).wrapping_add(value);
        for state_count in [3, CACHED_BYTES] {
            for length in [0, 7, 8, 41, 100] {
                let buckets: Vec<u32> = (0..length)
                    .map(|_| random.u32(..state_count as u32))
                    .collect();
                let values: Vec<u32> = (0..length).map(|_| random.u32(..)).collect();
                let (mut quick, mut plain) = (vec![0; state_count], vec![0; state_count]);
                update_each(&mut quick, &buckets, &values, update);
                for (bucket, value) in buckets.iter().zip(values) {
                    update(&mut plain[*bucket as usize], value);
                }
                assert!(quick == plain, "{state_count} states, {length} values");
            }
        }
    }
}
