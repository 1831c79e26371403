//! Keeps the columns that one search has computed for runtime fields.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::budget::Charge;
use reckon_columns::Column;
use reckon_columns::doc_set::DocSet;
use reckon_values::FieldId;

/// Each entry has its own lock, so that threads can run scripts on different segments at once.
type Entry = Arc<Mutex<Option<RuntimeColumn>>>;

#[derive(Default)]
pub(crate) struct RuntimeCache {
    entries: Mutex<HashMap<(FieldId, usize), Entry>>,
}

/// The values of a runtime field for some of the documents of a segment.
pub(crate) struct RuntimeColumn {
    /// The documents whose values have been computed.
    pub covered: DocSet,
    pub column: Arc<Column>,
    _charge: Charge,
}

impl RuntimeCache {
    pub(crate) fn entry(&self, field: FieldId, segment: usize) -> Entry {
        Arc::clone(self.entries.lock().entry((field, segment)).or_default())
    }
}

impl RuntimeColumn {
    pub(crate) fn new(covered: DocSet, column: Arc<Column>, charge: Charge) -> Self {
        Self {
            covered,
            column,
            _charge: charge,
        }
    }
}
