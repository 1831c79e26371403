//! Collects `matrix_stats` over the documents that have every field.

use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::moments::{self, Row};
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::matrix_stats::{MatrixStats, Mode};
use reckon_proto::shard::Moments;

use super::Metric;
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;
use crate::values::Values;

struct Collector<'a> {
    search: &'a ShardSearch,
    fields: Vec<Values>,
    mode: Mode,
    moments: Moments,
    /// One document's number for each field.
    numbers: Vec<f64>,
    /// Its values in one field.
    values: Vec<f64>,
    zeros: Vec<f64>,
    _charge: Charge,
}

pub fn collector<'a>(
    search: &'a ShardSearch,
    request: &MatrixStats,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric + 'a>> {
    let width = request.fields.len();
    let size = moments::row_size(width).saturating_mul(rows + 1);
    let fields = request
        .fields
        .iter()
        .map(|(_, source)| Values::open(search, source, input));
    Ok(Box::new(Collector {
        _charge: search.searcher.limits.memory.charge_for::<f64>(size)?,
        search,
        fields: fields.collect::<Result<_>>()?,
        mode: request.mode,
        moments: moments::empty(width, rows),
        numbers: Vec::new(),
        values: Vec::new(),
        zeros: vec![0.0; width * width],
    }))
}

impl Collector<'_> {
    /// Fills `numbers`; `None` if the document lacks a field.
    fn read(&mut self, segment: usize, doc: DocId) -> Option<()> {
        self.numbers.clear();
        for field in &self.fields {
            self.values.clear();
            self.values.extend(
                field
                    .of_doc(segment, doc)
                    .filter_map(|value| value.as_f64()),
            );
            self.numbers.push(self.mode.pick(&mut self.values)?);
        }
        Some(())
    }
}

impl Metric for Collector<'_> {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.search.searcher.limits.check()?;
        for (owner, doc) in block.owners.iter().zip(block.docs) {
            if self.read(block.segment, *doc).is_some() {
                let document = Row::of_one(&self.numbers, &self.zeros);
                moments::absorb(&mut self.moments, *owner as usize, document);
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(self.moments.into_partial())
    }
}
