//! Feeds damaged and arbitrary input to every parser in this crate and in the three crates below it.
//! A parser must return a result or a client error. It must never panic, overflow the stack or hang.
//!
//! The tests live here because this is the lowest crate that can reach all of these parsers. Set
//! `PROPTEST_CASES=200000` for a longer search.

mod documents;
mod mutation;
mod scripts;
mod settings;
mod values;

use reckon_base::Result;

/// Returns the result of a parser, or `None` for an error, which must blame the client.
#[track_caller]
fn accepted<T>(result: Result<T>) -> Option<T> {
    let check = |error: &reckon_base::Error| {
        assert!((400..500).contains(&error.http_status()), "{error:?}")
    };
    result.inspect_err(check).ok()
}
