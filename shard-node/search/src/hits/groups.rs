//! Finds the group of a `collapse` that a document belongs to.

use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_columns::GlobalOrdinals;
use reckon_columns::doc_set::DocId;
use reckon_query::request::collapse::Collapse;
use reckon_values::value::{ValueKind, double_to_ordered};

use crate::buckets::keys::{self, Component};
use crate::scan::{Input, ScanOrder};
use crate::searcher::Searcher;
use crate::values::Values;

/// Identifies a group within one shard. Documents without a value form the group `None`.
pub(crate) type Group = Option<i64>;

/// Reads the collapse field, to tell which documents are in the same group.
pub(crate) struct Groups {
    pub values: Values,
    ordinals: Option<Arc<GlobalOrdinals>>,
}

impl Groups {
    pub(crate) fn new(searcher: &Searcher, collapse: &Collapse, input: &dyn Input) -> Result<Self> {
        let values = open(searcher, collapse, input)?;
        let ordinals = (values.kind == ValueKind::Bytes).then(|| values.ordinals(searcher));
        Ok(Self {
            ordinals: ordinals.transpose()?,
            values,
        })
    }

    pub(crate) fn of_doc(&self, segment: usize, doc: DocId) -> Group {
        let column = &self.values.columns[segment];
        let row = column.rows(doc).next()?;
        Some(match (&self.ordinals, column.kind()) {
            (Some(ordinals), _) => {
                let local = column.code(row);
                let global = ordinals.of_segment(segment);
                global.map_or(local as i64, |global| global[local as usize].into())
            }
            (None, ValueKind::Double) => double_to_ordered(column.double(row)),
            (None, _) => column.long(row),
        })
    }
}

/// Opens the values of the collapse field. Fails if a document of `input` has more than one value.
fn open(searcher: &Searcher, collapse: &Collapse, input: &dyn Input) -> Result<Values> {
    let name = &collapse.field;
    if searcher.field(name).is_none() {
        return Err(Error::illegal_argument(format!(
            "cannot collapse on [{name}], which the index [{}] does not map",
            searcher.definition.name
        )));
    }
    let values = Values::of_field(searcher, name, &collapse.value_type, input)?;
    require_single_values(name, &values, input)?;
    Ok(values)
}

/// Returns a key source that numbers the groups in key order. Every document has exactly one key.
pub(crate) fn numbered(
    searcher: &Searcher,
    collapse: &Collapse,
    input: &dyn Input,
) -> Result<Component> {
    Ok(Component {
        keys: keys::of_values(searcher, open(searcher, collapse, input)?, input)?,
        place: collapse.place(),
        missing_bucket: true,
    })
}

fn require_single_values(name: &str, values: &Values, input: &dyn Input) -> Result<()> {
    let columns = values.columns.iter().enumerate();
    for (segment, column) in columns.filter(|(_, column)| column.is_multi_valued()) {
        input.scan_segment(segment, ScanOrder::OldestFirst, &mut |block| {
            if block.docs.iter().any(|doc| column.rows(*doc).len() > 1) {
                return Err(Error::illegal_argument(format!(
                    "cannot collapse on [{name}], since a matching document has several values in it"
                )));
            }
            Ok(())
        })?;
    }
    Ok(())
}
