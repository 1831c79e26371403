//! Partial results and their ranking, under the paths of the first release.

use reckon_base::Result;
use reckon_query::partial::PartialState;
pub use reckon_query::partial::{
    Buckets, Distinct, Hits, KeyList, Keys, Move, NO_ROW, Part, Partial, Significance,
    SingleBucket, Sketches, State, Stats, buckets, characters, check_ends, child, deferred,
    distinct, extent, gathering, hits, is_deferred, merge_aligned, moments, quantiles,
    script_states, select, span, spread, stats, sum, variance, weighted,
};
pub use reckon_query::partial::{formula, numbers, ranking, significance};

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
