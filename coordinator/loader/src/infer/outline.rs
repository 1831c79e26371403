//! Notices signs that a source's rows are not the documents that the user expects, such as a last
//! row of totals.

use serde_json::Value;

use crate::record::Record;

/// What the scan has seen of a source's rows, apart from the types of their fields.
#[derive(Default)]
pub struct Outline {
    pub has_rows: bool,
    /// True if the source is a bulk file.
    pub has_actions: bool,
    ends_with_totals: bool,
    /// The name and the length of a list of objects, if the source has a single row and that row
    /// holds such a list. In `{"items": [{...}, {...}]}`, the user probably wants the items loaded.
    wrapped: Option<(String, usize)>,
}

impl Outline {
    pub fn observe(&mut self, record: &Record) {
        self.has_actions |= record.action.is_some();
        let Ok(content) = &record.content else {
            return;
        };
        self.wrapped = match self.has_rows || self.has_actions {
            true => None,
            false => (content.list_of_objects()).map(|(name, length)| (name.to_owned(), length)),
        };
        self.ends_with_totals = content.is_labelled_total();
        self.has_rows = true;
    }

    /// Returns the reason why the documents may not be the ones that the user expects.
    pub fn warning(&self) -> Option<String> {
        if let Some((name, length)) = &self.wrapped {
            return Some(format!(
                "it is one document, whose [{name}] lists {length} objects; to load those, pipe it \
                 through jq -c '.{}[]'",
                Value::from(name.as_str())
                    .to_string()
                    .replace('\'', r"'\''")
            ));
        }
        if self.ends_with_totals {
            let warning =
                "the last row looks like totals, but is loaded like any other; sums will count it";
            return Some(warning.to_owned());
        }
        (!self.has_rows).then(|| "it has no rows".to_owned())
    }
}
