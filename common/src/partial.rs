//! Partial results and their ranking, under the paths of the first release.

use reckon_base::Result;
use reckon_query::partial::PartialState;
pub use reckon_query::partial::{
    Buckets, Distinct, Hits, KeyList, Keys, Move, NO_ROW, Part, Partial, Significance,
    SingleBucket, Sketches, State, Stats, buckets, characters, check_ends, child, deferred,
    distinct, extent, gathering, hits, is_deferred, merge_aligned, moments, quantiles,
    script_states, select, span, spread, stats, sum, variance, weighted,
};
pub use reckon_query::ranking::{self, formula};

pub mod significance {
    pub use reckon_query::partial::significance::{background_count, sizes};
    pub use reckon_query::ranking::significance::{keep_best, ranked};
}

pub mod numbers {
    use reckon_base::{Error, Result};
    use reckon_query::partial::Partial;
    use reckon_query::request::aggregation::metric::{Column, Rows};
    use reckon_query::request::aggregation::{AggregationKind, Output};

    #[deprecated(note = "use `Metric::column`")]
    #[allow(deprecated)]
    pub fn read(
        kind: &AggregationKind,
        position: usize,
        partial: &Partial,
        row: usize,
        key: &[u8],
    ) -> Result<f64> {
        // `NO_ROW` cannot start a range. The row before it is empty too.
        let row = row.min(usize::MAX - 1);
        let key_of = |_| key;
        let rows = Rows::new(partial, row..row + 1, &key_of);
        if let Output::Metric(metric) = kind.describe().output
            && let Some(name) = kind.number_names().get(position)
            && let Column::Numbers(numbers) = metric.column(Some(name), rows)?
        {
            return Ok(numbers[0]);
        }
        Err(Error::internal(
            "the aggregation has no number at this position",
        ))
    }
}

// Rust ignores `#[deprecated]` on a re-export, so the alias is a trait that forwards each method.
#[deprecated(note = "renamed to `reckon_query::partial::PartialState`")]
pub trait Held: State {
    fn of(partial: &Partial) -> Result<&Self>;

    fn take(partial: Partial) -> Result<Self>;

    fn into_partial(self) -> Partial;
}

#[allow(deprecated)]
impl<T: PartialState> Held for T {
    fn of(partial: &Partial) -> Result<&Self> {
        PartialState::of(partial)
    }

    fn take(partial: Partial) -> Result<Self> {
        PartialState::take(partial)
    }

    fn into_partial(self) -> Partial {
        PartialState::into_partial(self)
    }
}
