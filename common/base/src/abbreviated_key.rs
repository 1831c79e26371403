//! Byte strings with a cached prefix that makes comparisons fast.

use std::cmp::Ordering;

const PREFIX_BYTES: usize = size_of::<u128>();

/// A byte string that keeps its first 16 bytes in an integer, like PostgreSQL's abbreviated keys.
/// It sorts as its bytes do, and most comparisons need only the integer.
#[derive(Clone, Copy, Debug)]
pub struct AbbreviatedKey<'a> {
    prefix: u128,
    bytes: &'a [u8],
}

impl<'a> AbbreviatedKey<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        let prefix = match bytes.first_chunk() {
            Some(prefix) => u128::from_be_bytes(*prefix),
            None => short_prefix(bytes),
        };
        Self { prefix, bytes }
    }

    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }
}

/// Returns the prefix of a string shorter than 16 bytes, padded with zeros. Two overlapping loads
/// cover any length, which avoids a call to `memcpy`.
#[inline]
fn short_prefix(bytes: &[u8]) -> u128 {
    let padding = 8 * (PREFIX_BYTES - bytes.len());
    if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let (first, last) = (u64::from_be_bytes(*first), u64::from_be_bytes(*last));
        return u128::from(first) << 64 | u128::from(last) << padding;
    }
    if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let (first, last) = (u32::from_be_bytes(*first), u32::from_be_bytes(*last));
        return u128::from(first) << 96 | u128::from(last) << padding;
    }
    let byte = |place| bytes.get(place).copied().unwrap_or(0);
    u128::from(u32::from_be_bytes([byte(0), byte(1), byte(2), 0])) << 96
}

impl Ord for AbbreviatedKey<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let (own, others) = (self.bytes, other.bytes);
        self.prefix.cmp(&other.prefix).then_with(|| {
            if own.len().min(others.len()) <= PREFIX_BYTES {
                own.len().cmp(&others.len())
            } else {
                own[PREFIX_BYTES..].cmp(&others[PREFIX_BYTES..])
            }
        })
    }
}

impl PartialOrd for AbbreviatedKey<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for AbbreviatedKey<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for AbbreviatedKey<'_> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_like_their_bytes() {
        let mut strings = Vec::new();
        for length in 0..20 {
            strings.push(vec![0; length]);
            for place in 0..length {
                for byte in [1, 0xff] {
                    let mut string = vec![0; length];
                    string[place] = byte;
                    strings.push(string);
                }
            }
        }
        for a in &strings {
            for b in &strings {
                assert_eq!(
                    AbbreviatedKey::new(a).cmp(&AbbreviatedKey::new(b)),
                    a.cmp(b),
                    "{a:?} {b:?}"
                );
            }
        }
    }
}
