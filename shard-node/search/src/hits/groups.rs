//! The groups of a `collapse`: which one a document is in, and the inner hits of chosen ones.

use std::sync::Arc;

use reckon_columns::GlobalOrdinals;
use reckon_columns::doc_set::DocId;
use reckon_common::partial::{Held, KeyList};
use reckon_common::request::collapse::Collapse;
use reckon_common::value::{ValueKind, double_to_ordered};
use reckon_common::{Error, Result};
use reckon_proto::shard::{ExpandTask, Partials};

use super::top;
use crate::input::{Input, ScanOrder, Size, narrow, record};
use crate::keys::{self, Component};
use crate::scope;
use crate::searcher::Searcher;
use crate::shard_search::ShardSearch;
use crate::values::Values;

/// Names a group within one shard. `None` is that of the documents without a value.
pub type Group = Option<i64>;

pub struct Groups {
    pub values: Values,
    ordinals: Option<Arc<GlobalOrdinals>>,
}

impl Groups {
    pub fn new(searcher: &Searcher, collapse: &Collapse, input: &dyn Input) -> Result<Self> {
        let values = open(searcher, collapse, input)?;
        let ordinals = (values.kind == ValueKind::Bytes).then(|| values.ordinals(searcher));
        Ok(Self {
            ordinals: ordinals.transpose()?,
            values,
        })
    }

    pub fn of_doc(&self, segment: usize, doc: DocId) -> Group {
        let column = &self.values.columns[segment];
        let row = column.rows(doc).next()?;
        Some(match (&self.ordinals, column.kind()) {
            (Some(ordinals), _) => {
                let own = column.code(row);
                let global = ordinals.of_segment(segment);
                global.map_or(own as i64, |global| global[own as usize].into())
            }
            (None, ValueKind::Double) => double_to_ordered(column.double(row)),
            (None, _) => column.long(row),
        })
    }
}

/// The collapsed field, of which no document of `input` has several values.
fn open(searcher: &Searcher, collapse: &Collapse, input: &dyn Input) -> Result<Values> {
    let name = &collapse.field;
    if searcher.field(name).is_none() {
        return Err(Error::illegal_argument(format!(
            "cannot collapse on [{name}], which the index [{}] does not map",
            searcher.definition.name
        )));
    }
    let values = Values::of_field(searcher, name, &collapse.value_type, input)?;
    refuse_lists(name, &values, input)?;
    Ok(values)
}

/// Numbers the groups in the order of their keys. Every document has exactly one.
pub fn numbered(searcher: &Searcher, collapse: &Collapse, input: &dyn Input) -> Result<Component> {
    Ok(Component {
        keys: keys::of_values(searcher, open(searcher, collapse, input)?, input)?,
        place: collapse.place(),
        missing_bucket: true,
    })
}

fn refuse_lists(name: &str, values: &Values, input: &dyn Input) -> Result<()> {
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

/// Every `inner_hits`, for all of the task's groups at once.
pub fn expand(search: &ShardSearch, task: &ExpandTask) -> Result<Partials> {
    let (Some(collapse), Some(choice)) = (&search.request.hits.collapse, &task.groups) else {
        return Err(Error::internal("there are no groups to expand"));
    };
    let searcher = &search.searcher;
    let listed: Arc<dyn Input> = search.found()?.listed;
    let keys = Arc::new(numbered(searcher, collapse, listed.as_ref())?);
    let wanted = scope::find(keys.as_ref(), choice, 1)?;
    let size = Size::guessed(choice.keys.key_count(), listed.expected_len());
    let mut members = narrow(searcher, &listed, keys, &wanted, size)?;
    if collapse.inner_hits.len() > 1 {
        members = record(searcher, members)?;
    }
    let mut partials = Vec::new();
    for inner in &collapse.inner_hits {
        partials.push(top(search, &inner.hits, &members)?.into_partial());
    }
    Ok(Partials { partials })
}
