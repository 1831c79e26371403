//! The partial results that shards send: how to validate, merge and read them. This module knows
//! nothing of requests, and does no I/O.
//!
//! A [`Partial`] holds the state of one aggregation as columns, with one row for each parent
//! bucket. A top-level aggregation has a single row. Reading a row that is not there returns the
//! state of an empty bucket.
//!
//! Several aggregations share each type of state. For example, `min`, `avg` and `rate` all use
//! [`Stats`]. Each type has a file here that implements [`State`].

pub mod buckets;
pub mod characters;
pub mod distinct;
pub mod extent;
pub mod hits;
mod keys;
pub mod moments;
pub mod quantiles;
pub mod script_states;
pub mod significance;
mod single_bucket;
pub mod spread;
pub mod stats;
pub mod sum;
pub mod variance;
pub mod weighted;

use std::ops::Range;

use reckon_base::{Error, Result};
use reckon_messages::shard::partial::Shape;
pub use reckon_messages::shard::{
    Buckets, Characters, Distinct, Extent, Hits, Keys, Moments, Partial, Samples, ScriptStates,
    Significance, SingleBucket, Sketches, Spread, Stats, WeightedSums,
};

pub use self::keys::KeyList;

/// The row to read for a bucket that no shard has. Every state is empty in this row.
pub const NO_ROW: usize = usize::MAX;

/// Says that row `from` of one input is merged into row `to` of the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub from: u32,
    pub to: u32,
}

/// One input of a merge: a state, and the moves that say where its rows go in the result. The moves
/// are in ascending order of both `from` and `to`. A row that has no move is dropped.
#[derive(Debug)]
pub struct Part<'a, T> {
    pub state: &'a T,
    pub moves: &'a [Move],
}

/// A type of mergeable state. A few such types serve all aggregations.
pub trait State: Sized + 'static {
    /// Checks that a state from another process is consistent and has `rows` rows. Merging relies
    /// on this check, and indexes the columns directly. Reading relies on it too, but must still
    /// allow for a row past the end, which stands for an empty bucket.
    fn validate(&self, rows: usize) -> Result<()>;

    /// Merges the parts into a state that has `rows` rows. The order and the grouping of the parts
    /// must not matter, because shards answer in any order and are merged in batches.
    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self>;
}

/// A [`State`] that a [`Partial`] can hold.
pub trait PartialState: State {
    /// Borrows the state in `partial`. Returns an empty state if `partial` has none, and an error
    /// if it has a state of another type.
    fn of(partial: &Partial) -> Result<&Self>;

    /// Like [`Self::of`], but takes ownership.
    fn take(partial: Partial) -> Result<Self>;

    fn into_partial(self) -> Partial;
}

macro_rules! shapes {
    ($($shape:ident),* $(,)?) => {
        $(impl PartialState for reckon_messages::shard::$shape {
            fn of(partial: &Partial) -> Result<&Self> {
                static EMPTY: std::sync::LazyLock<reckon_messages::shard::$shape> =
                    std::sync::LazyLock::new(Default::default);
                match &partial.shape {
                    Some(Shape::$shape(state)) => Ok(state),
                    None => Ok(&EMPTY),
                    Some(_) => Err(malformed("its state has the wrong type for its aggregation")),
                }
            }

            fn take(partial: Partial) -> Result<Self> {
                match partial.shape {
                    Some(Shape::$shape(state)) => Ok(state),
                    None => Ok(Self::default()),
                    Some(_) => Err(malformed("its state has the wrong type for its aggregation")),
                }
            }

            fn into_partial(self) -> Partial {
                Partial { shape: Some(Shape::$shape(self)) }
            }
        })*

        impl State for Partial {
            fn validate(&self, rows: usize) -> Result<()> {
                match &self.shape {
                    $(Some(Shape::$shape(state)) => state.validate(rows),)*
                    Some(Shape::Deferred(_)) | None => Ok(()),
                }
            }

            fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
                let mut shapes = parts.iter().filter_map(|part| part.state.shape.as_ref());
                if parts.iter().any(|part| is_deferred(part.state) && !part.moves.is_empty()) {
                    return Ok(deferred());
                }
                match shapes.find(|shape| !matches!(shape, Shape::Deferred(_))) {
                    $(Some(Shape::$shape(_)) => merge_as::<reckon_messages::shard::$shape>(parts, rows),)*
                    Some(Shape::Deferred(_)) | None => Ok(Self::default()),
                }
            }
        }
    };
}

shapes!(
    Buckets,
    Characters,
    Distinct,
    Extent,
    Hits,
    Moments,
    Samples,
    ScriptStates,
    SingleBucket,
    Sketches,
    Spread,
    Stats,
    WeightedSums
);

fn merge_as<T: PartialState>(parts: &[Part<'_, Partial>], rows: usize) -> Result<Partial> {
    let mut typed = Vec::with_capacity(parts.len());
    for part in parts
        .iter()
        .filter(|part| part.state.shape.is_some() && !is_deferred(part.state))
    {
        typed.push(Part {
            state: T::of(part.state)?,
            moves: part.moves,
        });
    }
    Ok(T::merge(&typed, rows)?.into_partial())
}

/// Returns the marker for an aggregation that a shard has postponed until the coordinator has
/// chosen the parent buckets.
pub fn deferred() -> Partial {
    Partial {
        shape: Some(Shape::Deferred(Default::default())),
    }
}

pub fn is_deferred(partial: &Partial) -> bool {
    matches!(partial.shape, Some(Shape::Deferred(_)))
}

/// Returns the partial result of the sub-aggregation at `position`. That result is empty if no
/// shard sent a result for the parent aggregation.
pub fn child(children: &[Partial], position: usize) -> &Partial {
    static EMPTY: Partial = Partial { shape: None };
    children.get(position).unwrap_or(&EMPTY)
}

/// Merges states in which the same row number means the same parent bucket.
pub fn merge_aligned<'a, T: State>(
    states: impl IntoIterator<Item = &'a T>,
    rows: usize,
) -> Result<T> {
    let moves = gathering(0..rows as u32);
    let parts = states.into_iter().map(|state| Part {
        state,
        moves: &moves,
    });
    T::merge(&parts.collect::<Vec<_>>(), rows)
}

/// Returns a copy of `state` with only the given rows, which must be in ascending order.
pub fn select<T: State>(state: &T, rows: &[u32]) -> Result<T> {
    let moves = gathering(rows.iter().copied());
    T::merge(
        &[Part {
            state,
            moves: &moves,
        }],
        rows.len(),
    )
}

/// Returns the moves that pack `rows` at the start of a result. For example, the rows `[2, 5]` move
/// to the rows 0 and 1.
pub fn gathering(rows: impl IntoIterator<Item = u32>) -> Vec<Move> {
    rows.into_iter()
        .zip(0..)
        .map(|(from, to)| Move { from, to })
        .collect()
}

/// Returns the range of items that belong to one parent bucket. The items of all parent buckets are
/// stored in one list, and `ends` holds the offset at which each parent's items end.
#[inline]
pub fn span(ends: &[u32], parent: usize) -> Range<usize> {
    let Some(&end) = ends.get(parent) else {
        return 0..0;
    };
    let start = parent.checked_sub(1).map_or(0, |previous| ends[previous]);
    start as usize..end as usize
}

/// Merges one column of the parts with `combine`, starting each row from `neutral`. The result is
/// empty if the column is empty in every part.
fn merge_column<'a, S, T: Copy + 'a>(
    parts: &[Part<'a, S>],
    rows: usize,
    column: impl Fn(&'a S) -> &'a [T],
    neutral: T,
    combine: impl Fn(T, T) -> T,
) -> Vec<T> {
    let mut merged = Vec::new();
    for part in parts {
        let values = column(part.state);
        if values.is_empty() {
            continue;
        }
        merged.resize(rows, neutral);
        for step in part.moves {
            let cell = &mut merged[step.to as usize];
            *cell = combine(*cell, values[step.from as usize]);
        }
    }
    merged
}

/// Merges a column of counts. The sums saturate, so that a faulty peer cannot cause an overflow.
fn merge_counts<'a, S>(
    parts: &[Part<'a, S>],
    rows: usize,
    column: impl Fn(&'a S) -> &'a [u64],
) -> Vec<u64> {
    merge_column(parts, rows, column, 0, u64::saturating_add)
}

/// Returns the parts with each state replaced by one of its optional fields. A part that lacks the
/// field is dropped.
fn parts_with<'a, S, T>(
    parts: &[Part<'a, S>],
    field: impl Fn(&'a S) -> Option<&'a T>,
) -> Vec<Part<'a, T>> {
    let narrow = |part: &Part<'a, S>| {
        let moves = part.moves;
        field(part.state).map(|state| Part { state, moves })
    };
    parts.iter().filter_map(narrow).collect()
}

/// Merges an optional state that is nested in each part. Returns `None` if no part has it.
fn merge_nested<'a, S, T: State>(
    parts: &[Part<'a, S>],
    rows: usize,
    nested: impl Fn(&'a S) -> Option<&'a T>,
) -> Result<Option<T>> {
    let parts = parts_with(parts, nested);
    (!parts.is_empty())
        .then(|| T::merge(&parts, rows))
        .transpose()
}

fn validate_nested(nested: &Option<impl State>, rows: usize) -> Result<()> {
    nested.as_ref().map_or(Ok(()), |state| state.validate(rows))
}

/// Merges the sub-aggregations of the parts, position by position.
fn merge_children(parts: &[(&[Partial], &[Move])], rows: usize) -> Result<Vec<Partial>> {
    let width = parts.iter().map(|(children, _)| children.len()).max();
    let merge_at = |position| {
        let parts = parts.iter().map(|(children, moves)| Part {
            state: child(children, position),
            moves,
        });
        Partial::merge(&parts.collect::<Vec<_>>(), rows)
    };
    (0..width.unwrap_or(0)).map(merge_at).collect()
}

/// Calls `visit` once for each row of the result, in order. `visit` receives a `(part, row)` pair
/// for each input row that is merged into that row.
fn for_each_merged_row<T>(
    parts: &[Part<'_, T>],
    rows: usize,
    mut visit: impl FnMut(&[(usize, usize)]) -> Result<()>,
) -> Result<()> {
    let mut pending: Vec<_> = parts
        .iter()
        .map(|part| part.moves.iter().peekable())
        .collect();
    let mut sources = Vec::new();
    for row in 0..rows as u32 {
        sources.clear();
        for (part, moves) in pending.iter_mut().enumerate() {
            if let Some(step) = moves.next_if(|step| step.to == row) {
                sources.push((part, step.from as usize));
            }
        }
        visit(&sources)?;
    }
    Ok(())
}

fn malformed(fault: &str) -> Error {
    Error::internal(format!("a shard sent a malformed result: {fault}"))
}

/// Checks that each column is either empty or has `rows` values.
fn check_optional_columns(lengths: &[usize], rows: usize) -> Result<()> {
    let present: Vec<usize> = lengths
        .iter()
        .copied()
        .filter(|length| *length > 0)
        .collect();
    check_columns(&present, rows)
}

fn check_columns(lengths: &[usize], rows: usize) -> Result<()> {
    if lengths.iter().any(|length| *length != rows) {
        return Err(malformed("its columns differ in length"));
    }
    Ok(())
}

/// Checks that `ends` divides a list of `items` items among `parents` parent buckets. See [`span`].
pub fn check_ends(ends: &[u32], parents: usize, items: usize) -> Result<()> {
    let last = ends.last().map_or(0, |end| *end as usize);
    if ends.len() != parents || last != items || !ends.is_sorted() {
        return Err(malformed("its offsets do not fit its contents"));
    }
    Ok(())
}
