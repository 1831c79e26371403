//! The inputs of sub-aggregations. Each type here wraps the input of a bucket aggregation, and
//! assigns its documents to the buckets that the aggregation or the coordinator selected.

mod complement;
mod intervals;
mod lookup;
mod selected;

use reckon_base::Result;
use reckon_messages::shard::Choice;
use reckon_query::partial::{KeyList, check_ends, span};

pub(crate) use self::complement::complement;
pub(crate) use self::intervals::intervals;
pub(crate) use self::lookup::number_pairs;
pub(crate) use self::selected::{InputSize, all, selected};
use crate::buckets::keys::KeySource;

/// One selected bucket: its parent bucket, its key, and its position among all selected buckets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SelectedBucket {
    pub parent: u32,
    pub key: u32,
    pub bucket: u32,
}

/// Translates the keys in the coordinator's `choice` from bytes into this shard's key numbers. Keys
/// that the shard cannot have are left out.
pub(crate) fn resolve(
    keys: &dyn KeySource,
    choice: &Choice,
    parent_count: usize,
) -> Result<Vec<SelectedBucket>> {
    choice.keys.validate_keys()?;
    check_ends(&choice.ends, parent_count, choice.keys.key_count())?;
    let mut selected = Vec::new();
    for parent in 0..parent_count {
        for position in span(&choice.ends, parent) {
            if let Ok(key) = keys.find(choice.keys.key(position)) {
                selected.push(SelectedBucket {
                    parent: parent as u32,
                    key,
                    bucket: position as u32,
                });
            }
        }
    }
    Ok(selected)
}
