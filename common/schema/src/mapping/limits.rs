//! Limits on the size of a mapping. Some come from the index settings, and some are fixed.

use reckon_base::{Error, ErrorKind, Result};
use serde_json::Value;

/// The most dot-separated parts in a field's name. This limit keeps a mapping's JSON within the 128
/// levels that serde_json can parse.
pub(super) const MAX_NAME_PARTS: usize = 50;
/// The most bytes in a full name. The limit is needed because every field stores its full name, so
/// a long object name is repeated many times.
pub(super) const MAX_NAME_BYTES: usize = 1024;
/// The most keys in the JSON of a mapping. This is enough for the largest allowed number of fields,
/// with their options.
const MAX_DEFINITION_KEYS: usize = 10 * MappingLimits::CEILING.total_fields;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MappingLimits {
    /// The most fields in a mapping. Objects and multi-fields count as fields.
    pub total_fields: usize,
    /// The greatest depth of a field. Fields at the top level have depth 1.
    pub depth: usize,
    pub nested_fields: usize,
    /// The most nested objects in one document, summed over all of its nested fields.
    pub nested_objects: usize,
}

impl Default for MappingLimits {
    fn default() -> Self {
        Self {
            total_fields: 1000,
            depth: 20,
            nested_fields: 50,
            nested_objects: 10_000,
        }
    }
}

impl MappingLimits {
    pub(super) const CEILING: Self = Self {
        total_fields: 100_000,
        depth: MAX_NAME_PARTS,
        nested_fields: usize::MAX,
        nested_objects: usize::MAX,
    };

    pub(super) fn check_total(self, total: usize) -> Result<()> {
        let limit = self.total_fields.min(Self::CEILING.total_fields);
        if total <= limit {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "the mapping would have more than [{limit}] fields; see [index.mapping.total_fields.limit]"
        )))
    }

    pub(super) fn check_nested_fields(self, count: usize) -> Result<()> {
        if count <= self.nested_fields {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "the mapping would have more than [{}] nested fields; see [index.mapping.nested_fields.limit]",
            self.nested_fields
        )))
    }

    pub fn check_nested_objects(self, count: usize) -> Result<()> {
        if count <= self.nested_objects {
            return Ok(());
        }
        let reason = format!(
            "the document has {count} nested objects, and [index.mapping.nested_objects.limit] allows [{}]",
            self.nested_objects
        );
        Err(Error::new(ErrorKind::DocumentParsing, reason))
    }

    pub(super) fn check_depth(self, depth: usize) -> Result<()> {
        if depth <= self.depth {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "the mapping would be more than [{}] levels deep; see [index.mapping.depth.limit]",
            self.depth
        )))
    }
}

/// Refuses a huge mapping definition before any memory is spent on its fields.
pub(super) fn check_definition_size(json: &Value) -> Result<()> {
    if count_keys(json) <= MAX_DEFINITION_KEYS {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the mapping has more than {MAX_DEFINITION_KEYS} keys"
    )))
}

fn count_keys(json: &Value) -> usize {
    let entries = json.as_object().into_iter().flatten();
    entries
        .map(|(key, value)| key.split('.').count() + count_keys(value))
        .sum()
}
