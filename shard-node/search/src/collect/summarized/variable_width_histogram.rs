//! Computes the value summary for `variable_width_histogram`. The values of each parent bucket are
//! clustered into a bounded number of cells, and each cell is sent as a bucket.

use reckon_base::Result;
use reckon_query::partial::Buckets;
use reckon_query::partial::spread::{self, Cell, Spread};
use reckon_query::request::aggregation::variable_width_histogram::VariableWidthHistogram;
use reckon_query::request::values::ValuesSource;
use reckon_values::value::ValueKind;

use crate::collect::collector::SummarizedAggregation;
use crate::scan::{Input, Limits};
use crate::values::{BlockValues, Values};

impl SummarizedAggregation for VariableWidthHistogram {
    fn source(&self) -> &ValuesSource {
        &self.source
    }

    fn key_kind(&self) -> ValueKind {
        ValueKind::Double
    }

    fn summarize(&self, limits: &Limits, values: &Values, input: &dyn Input) -> Result<Buckets> {
        let memory = &limits.memory;
        let _charge = memory.charge_for::<Spread>(input.parent_count())?;
        let (mut cells, mut cells_charge) = (0, memory.charge(0)?);
        let mut spreads = vec![Spread::default(); input.parent_count()];
        let (mut numbers, mut buffer) = (BlockValues::default(), Vec::new());
        input.scan(&mut |block| {
            values.read_doubles(block.segment, block.docs, &mut numbers);
            let with_parents = numbers
                .per_value(block.parents, &mut buffer)
                .iter()
                .zip(&numbers.values);
            for (parent, number) in with_parents.filter(|(_, number)| !number.is_nan()) {
                let spread = &mut spreads[*parent as usize];
                cells -= spread.cell_count();
                spread.add(Cell::of(*number), self.cells);
                cells += spread.cell_count();
            }
            cells_charge.resize(cells * Spread::CELL_BYTES)
        })?;
        spread::to_buckets(spreads.into_iter().map(Spread::into_cells))
    }
}
