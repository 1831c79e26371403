//! The lengths of strings and the frequencies of their characters.

use std::collections::BTreeMap;

use reckon_base::Result;
use reckon_messages::shard::Characters;

use super::stats::Statistic;
use super::{
    Part, State, check_columns, check_ends, for_each_merged_row, malformed, merge_nested, span,
    stats, validate_nested,
};

impl State for Characters {
    fn validate(&self, rows: usize) -> Result<()> {
        validate_nested(&self.lengths, rows)?;
        check_ends(&self.ends, rows, self.counts.len())?;
        if self
            .code_points
            .iter()
            .any(|code| char::from_u32(*code).is_none())
        {
            return Err(malformed("it has an invalid code point"));
        }
        check_columns(&[self.code_points.len()], self.counts.len())
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        let mut merged = Self {
            lengths: merge_nested(parts, rows, |state| state.lengths.as_ref())?,
            ..Self::default()
        };
        for_each_merged_row(parts, rows, |sources| {
            let mut counts: BTreeMap<u32, u64> = BTreeMap::new();
            for &(part, row) in sources {
                let state = parts[part].state;
                for entry in span(&state.ends, row) {
                    let count = counts.entry(state.code_points[entry]).or_default();
                    *count = count.saturating_add(state.counts[entry]);
                }
            }
            merged.code_points.extend(counts.keys());
            merged.counts.extend(counts.values());
            merged.ends.push(merged.counts.len() as u32);
            Ok(())
        })?;
        Ok(merged)
    }
}

/// Returns each character of a row, with the fraction of the row's characters that it makes up.
pub fn shares(state: &Characters, row: usize) -> impl Iterator<Item = (char, f64)> {
    let entries = span(&state.ends, row);
    let counts = state.counts[entries.clone()].iter();
    let total: f64 = counts.map(|count| *count as f64).sum();
    entries.map(move |entry| {
        let character = char::from_u32(state.code_points[entry]).unwrap_or_default();
        (character, state.counts[entry] as f64 / total)
    })
}

/// Returns the number of strings, their minimum, maximum and mean length, and the entropy of their
/// characters in bits.
pub fn string_stats(state: &Characters, row: usize) -> [f64; 5] {
    let no_lengths = Default::default();
    let lengths = state.lengths.as_ref().unwrap_or(&no_lengths);
    let length = |statistic| stats::value(lengths, statistic, row);
    [
        length(Statistic::Count),
        length(Statistic::Min),
        length(Statistic::Max),
        length(Statistic::Avg),
        shares(state, row).fold(0.0, |entropy, (_, share)| entropy - share * share.log2()),
    ]
}
