//! Collects `matrix_stats`. Only documents with a value in every field take part.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocId;
use reckon_messages::shard::Moments;
use reckon_query::partial::moments::{self, Row};
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::matrix_stats::{MatrixStats, Mode};

use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input, Limits};
use crate::values::Values;

struct Collector<'a> {
    limits: &'a Limits,
    fields: Vec<Values>,
    mode: Mode,
    moments: Moments,
    /// One value for each field of the current document. If a field has several values, `mode`
    /// reduces them to one.
    numbers: Vec<f64>,
    /// A buffer for the current document's values in one field.
    values: Vec<f64>,
    zeros: Vec<f64>,
    _charge: Charge,
}

pub(crate) fn collector<'a>(
    matches: &'a Matches,
    request: &MatrixStats,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric + 'a>> {
    let width = request.fields.len();
    let size = moments::row_size(width).saturating_mul(bucket_count + 1);
    let fields = request
        .fields
        .iter()
        .map(|(_, source)| Values::open(matches, source, input));
    Ok(Box::new(Collector {
        _charge: matches.memory().charge_for::<f64>(size)?,
        limits: matches.limits(),
        fields: fields.collect::<Result<_>>()?,
        mode: request.mode,
        moments: moments::empty(width, bucket_count),
        numbers: Vec::new(),
        values: Vec::new(),
        zeros: vec![0.0; width * width],
    }))
}

impl Collector<'_> {
    /// Fills `numbers` for one document. Returns `None` if the document has no value in one of the
    /// fields.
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
        self.limits.check()?;
        for (parent, doc) in block.parents.iter().zip(block.docs) {
            if self.read(block.segment, *doc).is_some() {
                let document = Row::of_one(&self.numbers, &self.zeros);
                moments::absorb(&mut self.moments, *parent as usize, document);
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(self.moments.into_partial())
    }
}
