//! The states of a `scripted_metric`. Only the request's `reduce_script` can combine them, so
//! merging just concatenates them.

use reckon_base::Result;
use reckon_messages::shard::{ScriptStates, ScriptValue};

use super::{Part, State, check_ends, for_each_merged_row, span};

impl State for ScriptStates {
    fn validate(&self, rows: usize) -> Result<()> {
        check_ends(&self.ends, rows, self.states.len())
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        let mut merged = Self::default();
        for_each_merged_row(parts, rows, |sources| {
            for &(part, row) in sources {
                merged
                    .states
                    .extend_from_slice(of_row(parts[part].state, row));
            }
            merged.ends.push(merged.states.len() as u32);
            Ok(())
        })?;
        Ok(merged)
    }
}

pub fn of_row(all: &ScriptStates, row: usize) -> &[ScriptValue] {
    &all.states[span(&all.ends, row)]
}
