//! Reads which seeds a randomised test should run.

use std::ops::Range;

use anyhow::{Context, Result};

/// Returns the seeds that the environment `variable` names, or `default` if it is not set. The
/// value is a count such as `200`, or a range such as `17..18`.
pub fn seeds_from(variable: &str, default: Range<u64>) -> Result<Range<u64>> {
    let Ok(text) = std::env::var(variable) else {
        return Ok(default);
    };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    let number = |text: &str| {
        let parsed = text.parse::<u64>();
        parsed.with_context(|| format!("write {variable} as a count, or as FIRST..END"))
    };
    Ok(number(first)?..number(end)?)
}
