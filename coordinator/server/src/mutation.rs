//! Damaged input for the tests that check that parsers return an error instead of panicking.

/// Bytes with a meaning in JSON, in bulk bodies or in date patterns, and one that is not UTF-8.
const SPECIAL_BYTES: &[u8] = b"{}[]<>\":,|\\\n 0-\xff";

/// Returns `count` copies of `sample`, each with a few bytes changed, removed or repeated. The
/// copies are the same in every run.
pub fn mutations(sample: &str, count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(move |_| {
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..=bytes.len());
            let end = bytes.len().min(start + random.usize(..12));
            let replacement = match random.u8(..3) {
                0 => Vec::new(),
                1 => bytes[start..end].repeat(2),
                _ => vec![SPECIAL_BYTES[random.usize(..SPECIAL_BYTES.len())]],
            };
            bytes.splice(start..end, replacement);
        }
        bytes
    })
}
