//! The state of an aggregation, such as `filter`, that has exactly one bucket in each parent
//! bucket.

use reckon_base::Result;

use super::{Part, SingleBucket, State, check_optional_columns, merge_children, merge_counts};

impl State for SingleBucket {
    fn validate(&self, rows: usize) -> Result<()> {
        check_optional_columns(&[self.counts.len()], rows)?;
        self.children
            .iter()
            .try_for_each(|child| child.validate(rows))
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        let children = parts
            .iter()
            .map(|part| (part.state.children.as_slice(), part.moves));
        Ok(Self {
            counts: merge_counts(parts, rows, |bucket| &bucket.counts),
            children: merge_children(&children.collect::<Vec<_>>(), rows)?,
        })
    }
}
