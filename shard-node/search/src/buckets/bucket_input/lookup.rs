//! Maps a parent bucket and a key to the number of a selected bucket.

use hashbrown::HashMap;
use multiversion::multiversion;
use reckon_base::Result;
use reckon_base::budget::Charge;

use super::SelectedBucket;
use crate::buckets::keys::KeySource;
use crate::scan::{Input, Limits, RUN_DOCS, common_bucket};

pub(super) const NOT_SELECTED: u32 = u32::MAX;

/// A lookup table with up to this many entries is cheap, however few buckets are selected.
const SMALL_TABLE: usize = 1 << 16;

/// The number of entries in the filter in front of the hash map. It fits in the L1 cache.
const KEY_FILTER_SLOTS: usize = 1 << 15;

/// Finds the selected bucket for a pair of a parent bucket and a key. It uses a table with an entry
/// for every possible pair if there are few of them, and a hash map otherwise.
pub(super) enum BucketLookup {
    /// Every pair of a parent bucket and a key is a bucket, so no lookup is needed.
    All,
    Table(Vec<u32>),
    Map {
        /// A filter with an entry for each value of `key % KEY_FILTER_SLOTS`. The entry is false
        /// for most keys that are not selected, so the map need not be searched for those keys.
        key_filter: Vec<bool>,
        buckets: HashMap<(u32, u32), u32>,
    },
}

impl BucketLookup {
    pub(super) fn of(
        limits: &Limits,
        upstream: &dyn Input,
        keys: &dyn KeySource,
        selected: &[SelectedBucket],
    ) -> Result<(Charge, Self)> {
        let key_count = keys.key_count() as usize;
        let pairs = upstream.parent_count().saturating_mul(key_count);
        let memory = &limits.memory;
        let largest_table = (selected.len() * 16).clamp(SMALL_TABLE, u32::MAX as usize);
        if pairs <= largest_table {
            let charge = memory.charge_for::<u32>(pairs)?;
            return Ok((charge, Self::table(selected, pairs, key_count)));
        }
        let charge = memory.charge_for::<SelectedBucket>(2 * selected.len())?;
        Ok((charge, Self::map(selected)))
    }

    fn table(selected: &[SelectedBucket], pairs: usize, key_count: usize) -> Self {
        let mut table = vec![NOT_SELECTED; pairs];
        for each in selected {
            table[each.parent as usize * key_count + each.key as usize] = each.bucket;
        }
        Self::Table(table)
    }

    fn map(selected: &[SelectedBucket]) -> Self {
        let mut key_filter = vec![false; KEY_FILTER_SLOTS];
        for each in selected {
            key_filter[each.key as usize % KEY_FILTER_SLOTS] = true;
        }
        let buckets = selected
            .iter()
            .map(|each| ((each.parent, each.key), each.bucket))
            .collect();
        Self::Map {
            key_filter,
            buckets,
        }
    }

    /// Fills `buckets` with the bucket of each pair of a parent bucket and a key, or with
    /// [`NOT_SELECTED`].
    pub(super) fn number(
        &self,
        parents: &[u32],
        keys: &[u32],
        key_count: u32,
        buckets: &mut Vec<u32>,
    ) {
        let pairs = parents.iter().copied().zip(keys.iter().copied());
        buckets.clear();
        match self {
            Self::All => {
                buckets.extend_from_slice(keys);
                number_pairs(parents, key_count, buckets);
            }
            Self::Table(table) => {
                buckets.extend_from_slice(keys);
                number_pairs(parents, key_count, buckets);
                look_up(table, buckets);
            }
            Self::Map {
                key_filter,
                buckets: map,
            } => buckets.extend(pairs.map(|(parent, key)| {
                let found =
                    key_filter[key as usize % KEY_FILTER_SLOTS].then(|| map.get(&(parent, key)));
                found.flatten().copied().unwrap_or(NOT_SELECTED)
            })),
        }
    }
}

/// Replaces each key with `parent * key_count + key`, which numbers the pairs by parent bucket and
/// then by key.
#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
pub(crate) fn number_pairs(parents: &[u32], key_count: u32, keys: &mut [u32]) {
    for (key, parent) in keys.iter_mut().zip(parents) {
        *key += parent * key_count;
    }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn look_up(table: &[u32], pairs: &mut [u32]) {
    for run in pairs.chunks_mut(RUN_DOCS) {
        match common_bucket(run) {
            Some(pair) => run.fill(table[pair]),
            None => {
                let (groups, rest) = run.as_chunks_mut::<8>();
                for group in groups {
                    *group = group.map(|pair| table[pair as usize]);
                }
                rest.iter_mut()
                    .for_each(|pair| *pair = table[*pair as usize]);
            }
        }
    }
}
