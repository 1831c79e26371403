//! What the rows of a source show as a whole, beside the types of their fields.

use serde_json::Value;

use super::read::Record;

#[derive(Default)]
pub struct Outline {
    pub has_rows: bool,
    pub has_actions: bool,
    ends_with_totals: bool,
    /// If the only row holds a list of objects: its name and its length.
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

    /// Why the documents may not be those that the user expects.
    pub fn remark(&self) -> Option<String> {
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
            let remark =
                "the last row looks like totals, but is loaded like any other; sums will count it";
            return Some(remark.to_owned());
        }
        (!self.has_rows).then(|| "it has no rows".to_owned())
    }
}
