//! Surveys values for `variable_width_histogram`: an owner's buckets are the cells of its spread.

use reckon_common::Result;
use reckon_common::partial::Buckets;
use reckon_common::partial::spread::{self, Cell, Spread};
use reckon_common::request::aggregation::variable_width_histogram::VariableWidthHistogram;

use crate::input::Input;
use crate::shard_search::ShardSearch;
use crate::values::{BlockValues, Values};

pub fn survey(
    search: &ShardSearch,
    request: &VariableWidthHistogram,
    input: &dyn Input,
) -> Result<Buckets> {
    let values = Values::open(search, &request.source, input)?;
    let memory = &search.searcher.limits.memory;
    let _charge = memory.charge_for::<Spread>(input.owner_count())?;
    let (mut cells, mut cells_charge) = (0, memory.charge(0)?);
    let mut spreads = vec![Spread::default(); input.owner_count()];
    let (mut numbers, mut buffer) = (BlockValues::default(), Vec::new());
    input.scan(&mut |block| {
        values.read_doubles(block.segment, block.docs, &mut numbers);
        let owned = numbers
            .spread(block.owners, &mut buffer)
            .iter()
            .zip(&numbers.values);
        for (owner, number) in owned.filter(|(_, number)| !number.is_nan()) {
            let spread = &mut spreads[*owner as usize];
            cells -= spread.cell_count();
            spread.add(Cell::of(*number), request.cells);
            cells += spread.cell_count();
        }
        cells_charge.resize(cells * Spread::CELL_BYTES)
    })?;
    spread::to_buckets(spreads.into_iter().map(Spread::into_cells))
}
