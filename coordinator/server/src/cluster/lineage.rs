//! Tells whether one cluster state descends from another.
//!
//! A store's revisions cannot tell, because a store that was restored from a backup counts up again
//! and soon passes the revisions that were lost.

use serde::{Deserialize, Serialize};

/// The most writers that a lineage remembers. A coordinator is a new writer each time it starts.
const MAX_WRITERS: usize = 32;

/// The last change of each recent writer, oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Lineage(Vec<Change>);

#[derive(Clone, Serialize, Deserialize)]
struct Change {
    writer: String,
    /// The position of the change among all changes of the state.
    number: u64,
}

impl Lineage {
    /// Returns the lineage after one more change by `writer`.
    pub fn extended_by(&self, writer: &str) -> Self {
        let number = self
            .0
            .last()
            .map_or(0, |last| last.number.saturating_add(1));
        let mut changes = self.0.clone();
        changes.retain(|change| change.writer != writer);
        changes.push(Change {
            writer: writer.to_owned(),
            number,
        });
        changes.drain(..changes.len().saturating_sub(MAX_WRITERS));
        Self(changes)
    }

    /// True if this lineage includes the last change of `earlier`.
    ///
    /// A writer only ever extends a lineage that includes its own changes. So a change with the same
    /// writer and at least the same number proves the descent.
    pub fn descends_from(&self, earlier: &Self) -> bool {
        let Some(last) = earlier.0.last() else {
            return true;
        };
        match self.0.iter().find(|change| change.writer == last.writer) {
            Some(change) => change.number >= last.number,
            // The writer may have been forgotten to make room for later writers.
            None => self.0.len() >= MAX_WRITERS && self.0[0].number > last.number,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each character of `writers` makes one change.
    fn written_by(writers: impl IntoIterator<Item = char>) -> Lineage {
        let extend = |lineage: Lineage, writer: char| lineage.extended_by(&writer.to_string());
        writers.into_iter().fold(Lineage::default(), extend)
    }

    #[test]
    fn a_restored_state_is_told_apart_however_far_it_has_moved_on() {
        let known = written_by("abab".chars());
        for (writers, descends) in [
            ("abab", true),
            ("ababcab", true),
            ("", false),
            ("aba", false),
            ("abcccccccc", false),
            ("acccccccc", false),
        ] {
            assert_eq!(
                written_by(writers.chars()).descends_from(&known),
                descends,
                "{writers}"
            );
        }
        let after_many_restarts = written_by("abab".chars().chain('0'..='Z'));
        assert_eq!(after_many_restarts.0.len(), MAX_WRITERS);
        assert!(after_many_restarts.descends_from(&known));
    }
}
