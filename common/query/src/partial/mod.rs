//! Merging and reading partial results. Nothing here does I/O.
//!
//! A [`Partial`] has one row for each bucket of its aggregation's parent. Reading a row that it
//! does not have gives the state of an empty bucket.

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
pub use crate::ranking::{self, formula};

/// The row of a bucket that no shard has.
pub const NO_ROW: usize = usize::MAX;

/// Sends a row of a part to a row of the merged result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub from: u32,
    pub to: u32,
}

/// One input of a merge. Its moves ascend on both sides, and rows without one are dropped.
#[derive(Debug)]
pub struct Part<'a, T> {
    pub state: &'a T,
    pub moves: &'a [Move],
}

/// One of the few forms that the state of an aggregation takes.
pub trait State: Sized + 'static {
    /// Checks a peer's message, so that nothing later has to.
    fn validate(&self, rows: usize) -> Result<()>;

    /// Associative and commutative.
    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self>;
}

/// A [`State`] that a [`Partial`] can hold.
pub trait PartialState: State {
    /// The state in `partial`, or an empty one if it has none.
    fn of(partial: &Partial) -> Result<&Self>;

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
                    Some(_) => Err(malformed("its shape is not that of its aggregation")),
                }
            }

            fn take(partial: Partial) -> Result<Self> {
                match partial.shape {
                    Some(Shape::$shape(state)) => Ok(state),
                    None => Ok(Self::default()),
                    Some(_) => Err(malformed("its shape is not that of its aggregation")),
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

pub fn deferred() -> Partial {
    Partial {
        shape: Some(Shape::Deferred(Default::default())),
    }
}

pub fn is_deferred(partial: &Partial) -> bool {
    matches!(partial.shape, Some(Shape::Deferred(_)))
}

/// The sub-aggregation at `position`, which is empty if no shard sent its parent.
pub fn child(children: &[Partial], position: usize) -> &Partial {
    static EMPTY: Partial = Partial { shape: None };
    children.get(position).unwrap_or(&EMPTY)
}

/// Merges states that have the same rows.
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

/// Keeps the given rows, which ascend.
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

/// The moves that put `rows` next to each other.
pub fn gathering(rows: impl IntoIterator<Item = u32>) -> Vec<Move> {
    rows.into_iter()
        .zip(0..)
        .map(|(from, to)| Move { from, to })
        .collect()
}

/// An owner's part of a list that is divided by `ends`.
#[inline]
pub fn span(ends: &[u32], owner: usize) -> Range<usize> {
    let Some(&end) = ends.get(owner) else {
        return 0..0;
    };
    let start = owner.checked_sub(1).map_or(0, |previous| ends[previous]);
    start as usize..end as usize
}

/// Merges one column of the parts. It stays empty if it is empty in all of them.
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
            let slot = &mut merged[step.to as usize];
            *slot = combine(*slot, values[step.from as usize]);
        }
    }
    merged
}

/// Merges a state within the parts' own, which they may have left out.
fn merge_member<'a, S, T: State>(
    parts: &[Part<'a, S>],
    rows: usize,
    member: impl Fn(&'a S) -> Option<&'a T>,
) -> Result<Option<T>> {
    let of_member = |part: &Part<'a, S>| {
        let moves = part.moves;
        member(part.state).map(|state| Part { state, moves })
    };
    let parts: Vec<_> = parts.iter().filter_map(of_member).collect();
    (!parts.is_empty())
        .then(|| T::merge(&parts, rows))
        .transpose()
}

fn validate_member(member: &Option<impl State>, rows: usize) -> Result<()> {
    member.as_ref().map_or(Ok(()), |state| state.validate(rows))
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

/// Visits the merged rows in order, each with the parts that feed it and their own rows.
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

/// Each column is either left out or has `rows` values.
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

/// `ends` divides `items` things among `owners`.
pub fn check_ends(ends: &[u32], owners: usize, items: usize) -> Result<()> {
    let last = ends.last().map_or(0, |end| *end as usize);
    if ends.len() != owners || last != items || !ends.is_sorted() {
        return Err(malformed("its offsets do not fit its contents"));
    }
    Ok(())
}
