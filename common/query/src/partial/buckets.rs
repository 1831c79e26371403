//! Buckets that have keys. Each parent's buckets are stored in key order, so merging them takes one
//! pass.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use reckon_base::Result;
use reckon_base::abbreviated_key::AbbreviatedKey;
use reckon_messages::shard::Cuts;

use super::{
    Buckets, KeyList, Move, Part, State, check_columns, check_ends, check_optional_columns,
    for_each_merged_row, gathering, malformed, merge_children, merge_column, merge_counts,
    parts_with, significance, span,
};

impl State for Buckets {
    fn validate(&self, parents: usize) -> Result<()> {
        let buckets = self.counts.len();
        check_ends(&self.ends, parents, buckets)?;
        self.keys.validate_keys()?;
        check_columns(&[self.keys.key_count()], buckets)?;
        let is_in_key_order = |parent| {
            span(&self.ends, parent)
                .map(|bucket| self.keys.key(bucket))
                .is_sorted()
        };
        if !(0..parents).all(is_in_key_order) {
            return Err(malformed("its keys are out of order"));
        }
        if let Some(cuts) = &self.cuts {
            let per_parent = [
                cuts.totals.len(),
                cuts.keys_held.len(),
                cuts.shards.len(),
                cuts.bound_sums.len(),
                cuts.best_bounds.len(),
            ];
            check_columns(&per_parent, parents)?;
            check_optional_columns(&[cuts.shards_heard.len(), cuts.bounds_heard.len()], buckets)?;
        }
        if let Some(values) = &self.values {
            values.validate(buckets)?;
        }
        if let Some(other) = &self.other {
            other.validate(parents)?;
        }
        if let Some(state) = &self.significance {
            significance::validate(state, parents, buckets)?;
        }
        self.children
            .iter()
            .try_for_each(|child| child.validate(buckets))
    }

    fn merge(parts: &[Part<'_, Self>], parents: usize) -> Result<Self> {
        let mut merged = Self::default();
        let mut bucket_moves = vec![Vec::new(); parts.len()];
        for_each_merged_row(parts, parents, |sources| {
            merge_keys(parts, sources, &mut merged, &mut bucket_moves)?;
            merged.ends.push(merged.keys.key_count() as u32);
            Ok(())
        })?;
        let by_bucket = parts.iter().zip(&bucket_moves).map(|(part, moves)| Part {
            state: part.state,
            moves,
        });
        fill(merged, parts, &by_bucket.collect::<Vec<_>>())
    }
}

/// Appends the keys of one parent bucket to `merged`, in order and without duplicates. `sources`
/// has a `(part, row)` pair for each input that holds this parent bucket. Records in `moves` which
/// merged bucket each input bucket goes to.
fn merge_keys(
    parts: &[Part<'_, Buckets>],
    sources: &[(usize, usize)],
    merged: &mut Buckets,
    moves: &mut [Vec<Move>],
) -> Result<()> {
    let key_of = |part: usize, bucket| AbbreviatedKey::new(parts[part].state.keys.key(bucket));
    let mut cursors = BinaryHeap::with_capacity(sources.len());
    for &(part, parent) in sources {
        let range = span(&parts[part].state.ends, parent);
        moves[part].reserve(range.len());
        if !range.is_empty() {
            cursors.push(Cursor {
                key: key_of(part, range.start),
                part,
                rest: range,
            });
        }
    }
    let mut previous = None;
    while let Some(mut cursor) = cursors.peek_mut() {
        if previous != Some(cursor.key) {
            merged.keys.push_key(cursor.key.bytes())?;
            previous = Some(cursor.key);
        }
        moves[cursor.part].push(Move {
            from: cursor.rest.start as u32,
            to: merged.keys.key_count() as u32 - 1,
        });
        if cursor.rest.len() > 1 {
            cursor.rest.start += 1;
            cursor.key = key_of(cursor.part, cursor.rest.start);
        } else {
            PeekMut::pop(cursor);
        }
    }
    Ok(())
}

/// The position that a merge has reached in one part. The ordering is reversed, so that the top of
/// a max-heap is the cursor with the smallest key.
struct Cursor<'a> {
    key: AbbreviatedKey<'a>,
    part: usize,
    /// The buckets that remain to be merged. The first of them has `key`.
    rest: Range<usize>,
}

impl Ord for Cursor<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl PartialOrd for Cursor<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cursor<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Cursor<'_> {}

/// Completes `merged`, which so far has only keys, with the counts, sub-aggregations and bounds of
/// the inputs. `by_parent` and `by_bucket` hold the same inputs with different moves. Those of
/// `by_parent` say where each parent bucket goes in `merged`, and those of `by_bucket` say where
/// each keyed bucket goes.
fn fill(
    mut merged: Buckets,
    by_parent: &[Part<'_, Buckets>],
    by_bucket: &[Part<'_, Buckets>],
) -> Result<Buckets> {
    let (parents, buckets) = (merged.ends.len(), merged.keys.key_count());
    merged.counts = merge_counts(by_bucket, buckets, |part| &part.counts);
    let children = by_bucket
        .iter()
        .map(|part| (part.state.children.as_slice(), part.moves));
    merged.children = merge_children(&children.collect::<Vec<_>>(), buckets)?;

    let values = parts_with(by_bucket, |part| part.values.as_deref());
    if !values.is_empty() {
        merged.values = Some(Box::new(State::merge(&values, buckets)?));
    }
    let [sizes, counts] =
        [by_parent, by_bucket].map(|parts| parts_with(parts, |part| part.significance.as_deref()));
    if !sizes.is_empty() {
        merged.significance = Some(Box::new(significance::merge(&sizes, &counts, &merged)));
    }

    let [by_parent, by_bucket] =
        [by_parent, by_bucket].map(|parts| parts_with(parts, |part| part.cuts.as_ref()));
    let add = |a: f64, b: f64| a + b;
    merged.cuts = (!by_parent.is_empty()).then(|| Cuts {
        totals: merge_counts(&by_parent, parents, |cuts| &cuts.totals),
        keys_held: merge_counts(&by_parent, parents, |cuts| &cuts.keys_held),
        shards: merge_column(
            &by_parent,
            parents,
            |cuts| &cuts.shards,
            0,
            u32::saturating_add,
        ),
        bound_sums: merge_column(&by_parent, parents, |cuts| &cuts.bound_sums, 0.0, add),
        best_bounds: merge_column(
            &by_parent,
            parents,
            |cuts| &cuts.best_bounds,
            f64::NEG_INFINITY,
            f64::max,
        ),
        shards_heard: merge_column(
            &by_bucket,
            buckets,
            |cuts| &cuts.shards_heard,
            0,
            u32::saturating_add,
        ),
        bounds_heard: merge_column(&by_bucket, buckets, |cuts| &cuts.bounds_heard, 0.0, add),
    });
    Ok(merged)
}

/// Returns the key of a bucket that is identified by its position in the request, such as a range
/// or a filter.
pub fn numbered_key(number: u32) -> [u8; 4] {
    number.to_be_bytes()
}

/// Decodes a [`numbered_key`], and checks that the number is below `count`.
pub fn number_of_key(key: &[u8], count: usize) -> Result<usize> {
    let number = key
        .try_into()
        .ok()
        .map(|key| u32::from_be_bytes(key) as usize);
    let number = number.filter(|number| *number < count);
    number.ok_or_else(|| malformed("a key is not the number of any bucket"))
}

/// Returns a state in which none of the parent buckets has any buckets.
pub fn none(parents: usize) -> Buckets {
    Buckets {
        ends: vec![0; parents],
        ..Buckets::default()
    }
}

/// Returns a copy with only the buckets in `kept`, which must be in ascending order. All parent
/// buckets stay.
pub fn keep(buckets: &Buckets, kept: &[u32]) -> Result<Buckets> {
    let mut narrowed = Buckets::default();
    for &bucket in kept {
        narrowed.keys.push_key(buckets.keys.key(bucket as usize))?;
    }
    let kept_before = |end: &u32| kept.partition_point(|bucket| bucket < end) as u32;
    narrowed.ends = buckets.ends.iter().map(kept_before).collect();
    let parent_moves = gathering(0..buckets.ends.len() as u32);
    let bucket_moves = gathering(kept.iter().copied());
    let moved = |moves| {
        [Part {
            state: buckets,
            moves,
        }]
    };
    fill(narrowed, &moved(&parent_moves), &moved(&bucket_moves))
}

/// Keeps the first `count` buckets without copying anything. The other buckets stay in the columns,
/// but belong to no parent bucket. The result is therefore only valid as the input of a merge,
/// which finds buckets through their parents.
pub fn leading(mut buckets: Buckets, count: usize) -> Buckets {
    for end in &mut buckets.ends {
        *end = (count as u32).min(*end);
    }
    buckets
}

/// Keeps the buckets that have at least `min_count` documents.
pub fn keep_frequent(buckets: &Buckets, min_count: u64) -> Result<Buckets> {
    let all = 0..buckets.counts.len() as u32;
    let frequent = all.filter(|bucket| buckets.counts[*bucket as usize] >= min_count);
    keep(buckets, &frequent.collect::<Vec<_>>())
}

/// What is known about the keys that shards did not send for one parent bucket. This is one row of
/// [`Cuts`], which documents the fields.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub total: u64,
    pub keys_held: u64,
    pub shards: u32,
    pub bound_sum: f64,
    pub best_bound: f64,
}

impl Cut {
    pub fn of(buckets: &Buckets, parent: usize) -> Self {
        match buckets
            .cuts
            .as_ref()
            .filter(|cuts| parent < cuts.totals.len())
        {
            Some(cuts) => Self {
                total: cuts.totals[parent],
                keys_held: cuts.keys_held[parent],
                shards: cuts.shards[parent],
                bound_sum: cuts.bound_sums[parent],
                best_bound: cuts.best_bounds[parent],
            },
            None => Self::on_shard(0, 0, None),
        }
    }

    /// Returns the cut of a single shard. `bound` is the best sort value among the keys that the
    /// shard did not send, or `None` if it sent them all.
    pub fn on_shard(total: u64, keys_held: u64, bound: Option<f64>) -> Self {
        Self {
            total,
            keys_held,
            shards: u32::from(bound.is_some()),
            bound_sum: bound.map_or(0.0, |bound| bound.max(0.0)),
            best_bound: bound.unwrap_or(f64::NEG_INFINITY),
        }
    }

    /// Converts a single shard's cuts to columns. `ends` says where the buckets of each parent end.
    pub fn column(cuts: &[Self], ends: &[u32]) -> Cuts {
        let mut column = Cuts {
            totals: cuts.iter().map(|cut| cut.total).collect(),
            keys_held: cuts.iter().map(|cut| cut.keys_held).collect(),
            shards: cuts.iter().map(|cut| cut.shards).collect(),
            bound_sums: cuts.iter().map(|cut| cut.bound_sum).collect(),
            best_bounds: cuts.iter().map(|cut| cut.best_bound).collect(),
            ..Cuts::default()
        };
        if cuts.iter().any(|cut| cut.shards > 0) {
            for (cut, end) in cuts.iter().zip(ends) {
                column.shards_heard.resize(*end as usize, cut.shards);
                column.bounds_heard.resize(*end as usize, cut.bound_sum);
            }
        }
        column
    }

    /// Returns an upper bound on how much the sort value of `bucket` could rise through the shards
    /// that did not send it. Returns `None` if the value is final, because every shard that left
    /// keys out did send this bucket.
    pub fn unreported_bound(&self, buckets: &Buckets, bucket: usize) -> Option<f64> {
        let cuts = buckets.cuts.as_ref()?;
        let reporting_shards = cuts.shards_heard.get(bucket).copied().unwrap_or(0);
        let bounds_heard = cuts.bounds_heard.get(bucket).copied().unwrap_or(0.0);
        (reporting_shards < self.shards).then(|| match self.bound_sum {
            f64::INFINITY => f64::INFINITY,
            sum => (sum - bounds_heard).max(0.0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::partial::{PartialState, Stats, merge_aligned};

    #[test]
    fn keys_must_ascend_within_each_parent_bucket() {
        let mut buckets = Buckets {
            ends: vec![1, 2],
            counts: vec![1, 1],
            ..Buckets::default()
        };
        for key in [b"b", b"a"] {
            buckets.keys.push_key(key).unwrap();
        }
        assert!(buckets.validate(2).is_ok());
        buckets.ends = vec![2];
        assert!(buckets.validate(1).is_err());
    }

    #[test]
    fn leading_buckets_merge_as_kept_ones_do() {
        let stats = Stats {
            counts: vec![4, 5, 6],
            ..Stats::default()
        };
        let mut buckets = Buckets {
            ends: vec![1, 3],
            counts: vec![1, 2, 3],
            children: vec![stats.into_partial()],
            ..Buckets::default()
        };
        for key in [b"a", b"b", b"c"] {
            buckets.keys.push_key(key).unwrap();
        }
        let merged = merge_aligned([&leading(buckets.clone(), 2)], 2).unwrap();
        assert_eq!(merged, keep(&buckets, &[0, 1]).unwrap());
    }
}
