//! Generates the ids of documents, indices and requests.
//!
//! An id is 120 bits, written as 20 characters: a time in milliseconds, a random number, and a
//! counter. The first two make ids unique across coordinators and restarts. The ids of one
//! generator differ only in the counter, so they rise and share a long prefix, which suits term
//! dictionaries and compression.

use std::hash::{BuildHasher, RandomState};

use bytes::Bytes;
use parking_lot::Mutex;

const LENGTH: usize = 20;
const COUNTER_BITS: u32 = 36;
const RANDOM_BITS: u32 = 42;
/// The URL-safe characters in byte order, so that ids sort as their numbers do.
const ALPHABET: &[u8; 64] = b"-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";

/// Returns a single id that belongs to no sequence.
pub fn one() -> String {
    let number = random_prefix() | random_bits(COUNTER_BITS);
    encode(number).into_iter().map(char::from).collect()
}

/// Generates rising ids for documents.
pub struct IdGenerator {
    next: Mutex<u128>,
}

impl Default for IdGenerator {
    fn default() -> Self {
        Self {
            next: Mutex::new(random_prefix()),
        }
    }
}

impl IdGenerator {
    /// Returns the next `count` ids, which share one allocation.
    pub fn take(&self, count: usize) -> impl Iterator<Item = Bytes> + use<> {
        let first = {
            let mut next = self.next.lock();
            *next += count as u128;
            *next - count as u128
        };
        let encoded: Vec<_> = (0..count).map(|nth| encode(first + nth as u128)).collect();
        let text = Bytes::from(encoded.into_flattened());
        (0..count).map(move |nth| text.slice(nth * LENGTH..(nth + 1) * LENGTH))
    }
}

/// Returns an id made of the present time, a random number, and a counter of zero.
fn random_prefix() -> u128 {
    let millis = u128::from(jiff::Timestamp::now().as_millisecond().unsigned_abs());
    ((millis << RANDOM_BITS) | random_bits(RANDOM_BITS)) << COUNTER_BITS
}

fn random_bits(bits: u32) -> u128 {
    // Each `RandomState` has different hash keys, which are seeded by the operating system, so the
    // hash is a random number.
    u128::from(RandomState::new().hash_one(bits) >> (64 - bits))
}

fn encode(mut number: u128) -> [u8; LENGTH] {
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
        let generator = IdGenerator::default();
        let ids: Vec<Bytes> = [5000, 1, 3]
            .into_iter()
            .flat_map(|count| generator.take(count))
            .collect();
        assert!(ids.is_sorted_by(|a, b| a < b));
        assert!(
            ids.iter()
                .all(|id| id.len() == 20 && id[..14] == ids[0][..14])
        );
    }

    #[test]
    fn single_ids_differ_within_one_millisecond() {
        let ids: std::collections::HashSet<String> = (0..5000).map(|_| one()).collect();
        assert_eq!(ids.len(), 5000);
        assert!(ids.iter().all(|id| id.len() == 20));
    }
}
