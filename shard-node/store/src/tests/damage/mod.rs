//! Feeds arbitrary and mutated bytes to everything that reads a shard's files.
//!
//! A reader must return an error or an answer. It must not panic, and it must not trust a length in
//! the file enough to make a huge allocation. Every case has a fixed seed. For a longer
//! search, set `FUZZ_FACTOR=100` to run 100 times as many cases.

mod column_file;
mod shard_files;

use std::alloc::{GlobalAlloc, Layout, System};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;

/// No test of this crate needs a single allocation that is this large.
const HUGE_BYTES: usize = 100 << 20;

/// Numbers that tend to break arithmetic on lengths and counts.
const EXTREMES: [u64; 9] = [
    0,
    1,
    2,
    0xff,
    0xffff,
    0x7fff_ffff,
    0xffff_ffff,
    i64::MAX as u64,
    u64::MAX,
];

static LARGEST_ALLOCATION: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: RecordingAllocator = RecordingAllocator;

/// Records the size of the largest allocation. The operating system would grant gigabytes that are
/// never touched, so a huge allocation would otherwise go unnoticed.
struct RecordingAllocator;

// SAFETY: both methods pass their arguments unchanged to the system allocator.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for RecordingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > LARGEST_ALLOCATION.load(Relaxed) {
            LARGEST_ALLOCATION.fetch_max(layout.size(), Relaxed);
        }
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Runs `case` once for each seed below `count`. `case` returns true if the reader accepted the
/// input. Both results must occur, which shows that the inputs get past the reader's first check.
fn for_each_seed(count: u64, mut case: impl FnMut(&mut Rng) -> bool) {
    let factor = std::env::var("FUZZ_FACTOR").map_or(1, |factor| factor.parse::<u64>().unwrap());
    let (count, mut accepted) = (count * factor, 0);
    for seed in 0..count {
        let outcome = catch_unwind(AssertUnwindSafe(|| case(&mut Rng::with_seed(seed))));
        let largest = LARGEST_ALLOCATION.load(Relaxed);
        assert!(
            largest < HUGE_BYTES,
            "seed {seed} allocated {largest} bytes at once"
        );
        accepted += u64::from(outcome.unwrap_or_else(|_| panic!("seed {seed} panicked")));
    }
    assert!(
        0 < accepted && accepted < count,
        "{accepted} of {count} inputs were accepted"
    );
}

/// Returns `original` with one or two random edits, or occasionally with arbitrary bytes instead.
fn mutate(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(1..=2) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(1..24));
        let extreme = EXTREMES[rng.usize(..EXTREMES.len())];
        match rng.u8(..16) {
            0 => bytes = (0..rng.usize(..64)).map(|_| rng.u8(..)).collect(),
            1 => bytes.truncate(start),
            2 => drop(bytes.drain(start..end)),
            3 => bytes = [&bytes[..end], &bytes[start..]].concat(),
            4..6 => rng.fill(&mut bytes[start..end]),
            6..9 => replace_next_number(&mut bytes, start, extreme),
            9..12 => {
                let width = if rng.bool() { 4 } else { 8 };
                let aligned = bytes.iter_mut().skip(start / width * width).take(width);
                aligned
                    .zip(extreme.to_le_bytes())
                    .for_each(|(old, new)| *old = new);
            }
            _ => {
                if let Some(byte) = bytes.get_mut(start) {
                    *byte ^= 1 << rng.u8(..8);
                }
            }
        }
    }
    bytes
}

/// Replaces the first decimal number at or after `from`, which keeps a JSON file well-formed.
fn replace_next_number(bytes: &mut Vec<u8>, from: usize, number: u64) {
    if let Some(start) = (from..bytes.len()).find(|&at| bytes[at].is_ascii_digit()) {
        let digits = bytes[start..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        bytes.splice(start..start + digits, number.to_string().into_bytes());
    }
}
