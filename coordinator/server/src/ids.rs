//! Makes the ids of documents and indices.
//!
//! An id is 120 bits: when the process made its first id, a random number, and a counter. So ids
//! are unique across coordinators and restarts, and those of one process rise and share a long
//! prefix, which suits term dictionaries and compression.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use bytes::Bytes;
use parking_lot::Mutex;

const LENGTH: usize = 20;
const COUNTER_BITS: u32 = 36;
const RANDOM_BITS: u32 = 42;
/// The URL-safe characters in byte order, so that ids sort as their numbers do.
const ALPHABET: &[u8; 64] = b"-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";

static NEXT: LazyLock<Mutex<u128>> = LazyLock::new(|| {
    let millis = u128::from(jiff::Timestamp::now().as_millisecond().unsigned_abs());
    // The standard hasher is keyed by the operating system's random source.
    let random = u128::from(RandomState::new().hash_one(millis) >> (64 - RANDOM_BITS));
    Mutex::new(((millis << RANDOM_BITS) | random) << COUNTER_BITS)
});

pub fn one() -> String {
    spell(reserve(1)).into_iter().map(char::from).collect()
}

/// `count` rising ids that share one allocation.
pub fn many(count: usize) -> impl Iterator<Item = Bytes> {
    let first = reserve(count);
    let spelt: Vec<_> = (0..count).map(|nth| spell(first + nth as u128)).collect();
    let text = Bytes::from(spelt.into_flattened());
    (0..count).map(move |nth| text.slice(nth * LENGTH..(nth + 1) * LENGTH))
}

fn reserve(count: usize) -> u128 {
    let mut next = NEXT.lock();
    let first = *next;
    *next += count as u128;
    first
}

fn spell(mut number: u128) -> [u8; LENGTH] {
    let mut id = [0; LENGTH];
    for digit in id.iter_mut().rev() {
        *digit = ALPHABET[number as usize % ALPHABET.len()];
        number >>= 6;
    }
    id
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_rise_and_share_a_prefix() {
        let ids: Vec<Bytes> = many(5000).chain([one().into()]).chain(many(3)).collect();
        assert!(ids.is_sorted_by(|a, b| a < b));
        assert!(
            ids.iter()
                .all(|id| id.len() == 20 && id[..14] == ids[0][..14])
        );
    }
}
