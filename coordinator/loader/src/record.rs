//! One row of an input, after it has been split up and before its values are typed.

use std::rc::Rc;

use serde_json::{Map, Value};

pub struct Record {
    /// The line on which the row starts, or the row's number in a Parquet file.
    pub line: u64,
    /// The row as the input has it. JSON that spans several lines is joined into one.
    pub text: String,
    /// The action line that comes before the row in a bulk file.
    pub action: Option<Action>,
    /// The row's values, or the reason why the row cannot be read.
    pub content: Result<Content, String>,
}

/// An action of a bulk request, such as `index` or `delete`, with options such as `_id`.
pub struct Action {
    pub name: String,
    pub options: Map<String, Value>,
}

pub enum Content {
    /// A row of a table. It has at least as many cells as there are columns.
    Cells {
        columns: Rc<[String]>,
        cells: Vec<String>,
    },
    Json(Map<String, Value>),
    /// An update or a delete from a bulk file, which is sent unchanged.
    UpdateOrDelete,
}

impl Content {
    /// Returns the name and the length of the row's longest list of objects. An API's reply often
    /// wraps its rows in such a list.
    pub fn list_of_objects(&self) -> Option<(&str, usize)> {
        let Self::Json(object) = self else {
            return None;
        };
        let lists = object.iter().filter_map(|(name, value)| {
            let items = value.as_array()?;
            let holds_objects = items.len() > 1 && items.iter().all(Value::is_object);
            holds_objects.then_some((name.as_str(), items.len()))
        });
        lists.max_by_key(|(_, length)| *length)
    }

    /// True if the row's first value is a label such as `Total`, as in a spreadsheet's last row.
    pub fn is_labelled_total(&self) -> bool {
        let Self::Cells { cells, .. } = self else {
            return false;
        };
        let label = cells.iter().find(|cell| !cell.is_empty());
        label.is_some_and(|label| {
            let label = label.trim_end_matches(':').to_lowercase();
            matches!(label.as_str(), "total" | "totals" | "grand total" | "sum")
        })
    }
}
