//! A seeded test runner, and strategies that generate damaged input.
//!
//! Purely random input rarely gets past a parser's first check. These strategies therefore start
//! from valid examples and damage them a little.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

/// The most edits that are made to one example.
const MAX_EDITS: usize = 4;

/// Text that often finds mistakes in parsers: extreme numbers, quotes and multi-byte characters.
const AWKWARD_TEXT: [&str; 12] = [
    "0",
    "-",
    "2147483648",
    "4294967295",
    "9223372036854775807",
    "99999999999999999999",
    "e999",
    "\"",
    "\\",
    "\0",
    "é",
    "😀",
];

/// Runs `test` on `cases` inputs, which are the same on every run.
///
/// For a longer search, set the environment variable `PROPTEST_CASES` to a larger number.
///
/// # Panics
///
/// If `test` panics. The message shows the smallest failing input that proptest could find.
#[track_caller]
pub fn check<S: Strategy>(cases: u32, inputs: S, test: impl Fn(S::Value)) {
    let requested = std::env::var("PROPTEST_CASES").ok();
    let config = Config {
        cases: requested.and_then(|n| n.parse().ok()).unwrap_or(cases),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        test(input);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("{failure}");
    }
}

/// Generates one of `examples` with a few byte ranges deleted, replaced, repeated or cut off. One
/// input in ten consists of arbitrary bytes instead.
pub fn mutated_bytes<B: AsRef<[u8]>>(examples: &[B]) -> BoxedStrategy<Vec<u8>> {
    let examples: Vec<Vec<u8>> = examples.iter().map(|each| each.as_ref().into()).collect();
    let excerpt = (select(examples.clone()), any::<Index>(), 1..12_usize).prop_map(
        |(example, start, length)| {
            let rest = &example[start.index(example.len() + 1)..];
            rest[..length.min(rest.len())].to_vec()
        },
    );
    let inserted = prop_oneof![
        2 => Just(Vec::new()),
        2 => vec(any::<u8>(), 1),
        1 => vec(Just(u8::MAX), 1..9),
        3 => select(&AWKWARD_TEXT).prop_map(Vec::from),
        5 => excerpt.clone(),
        // A long repetition nests brackets deeply enough to find unbounded recursion.
        1 => (excerpt, 2..500_usize).prop_map(|(bytes, times)| bytes.repeat(times)),
    ];
    // `None` removes as many bytes as are inserted, so the offsets in a binary format stay valid.
    let removed = prop_oneof![
        4 => Just(None),
        8 => (0..4_usize).prop_map(Some),
        1 => Just(Some(usize::MAX)),
    ];
    let edits = vec((any::<Index>(), removed, inserted), 0..=MAX_EDITS);
    let mutated = (select(examples), edits).prop_map(|(mut bytes, edits)| {
        for (position, removed, inserted) in edits {
            let start = position.index(bytes.len() + 1);
            let removed = removed.unwrap_or(inserted.len()).min(bytes.len() - start);
            bytes.splice(start..start + removed, inserted);
        }
        bytes
    });
    prop_oneof![9 => mutated, 1 => vec(any::<u8>(), 0..40)].boxed()
}

/// Works like [`mutated_bytes`], but replaces invalid UTF-8 with U+FFFD.
pub fn mutated_text(examples: &[&str]) -> BoxedStrategy<String> {
    mutated_bytes(examples)
        .prop_map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
        .boxed()
}

/// Generates one of `examples` with a few values, at any depth, replaced or removed.
///
/// A replacement is an extreme value, a part of any example, or a damaged string from any example.
pub fn mutated_json(examples: &[Value]) -> BoxedStrategy<Value> {
    let parts: Vec<&Value> = examples.iter().flat_map(descendants).collect();
    let strings = parts.iter().filter_map(|part| part.as_str());
    let strings: Vec<&str> = strings.chain([""]).collect();
    let extremes = json!([
        null,
        true,
        "",
        [],
        {},
        0,
        -1,
        0.5,
        1e308,
        i32::MAX,
        i64::MIN,
        u64::MAX
    ]);
    let replacement = prop_oneof![
        select(Vec::from_iter(descendants(&extremes).into_iter().cloned())),
        select(Vec::from_iter(parts.into_iter().cloned())),
        mutated_text(&strings).prop_map(Value::from),
    ];
    let edit = (any::<Index>(), prop::option::weighted(0.8, replacement));
    (select(examples.to_vec()), vec(edit, 0..=MAX_EDITS))
        .prop_map(|(mut value, edits)| {
            for (position, mut replacement) in edits {
                let mut countdown = Some(position.index(descendants(&value).len()));
                edit_descendant(&mut value, &mut countdown, &mut replacement);
            }
            value
        })
        .boxed()
}

/// Returns `value` and all values inside it, parents first.
fn descendants(value: &Value) -> Vec<&Value> {
    let items = value.as_array().into_iter().flatten();
    let members = value.as_object().into_iter().flat_map(|map| map.values());
    let inner = items.chain(members).flat_map(descendants);
    [value].into_iter().chain(inner).collect()
}

/// Visits values in the order of [`descendants`], and edits the value at which `countdown` is 0.
/// Returns false if the parent of `value` must remove it, because there is no replacement.
fn edit_descendant(
    value: &mut Value,
    countdown: &mut Option<usize>,
    replacement: &mut Option<Value>,
) -> bool {
    let Some(left) = *countdown else {
        return true;
    };
    *countdown = left.checked_sub(1);
    if left == 0 {
        return replacement.take().map(|new| *value = new).is_some();
    }
    match value {
        Value::Array(items) => {
            items.retain_mut(|item| edit_descendant(item, countdown, replacement));
        }
        Value::Object(map) => {
            map.retain(|_, member| edit_descendant(member, countdown, replacement));
        }
        Value::Null | Value::Bool(_) | Value::Number(_) | Value::String(_) => {}
    }
    true
}
