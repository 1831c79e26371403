//! The best documents of each parent bucket.

use hashbrown::HashSet;
use reckon_base::Result;

use super::{
    Hits, KeyList, Part, State, check_columns, check_ends, check_optional_columns,
    for_each_merged_row, merge_column, merge_counts, span,
};
use serde::{Deserialize, Serialize};

/// Identifies a document within one search. Hits with equal sort values are ordered by address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Address {
    /// The position of the document's shard among the shards of the search.
    pub slot: u32,
    pub segment: u32,
    pub doc: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Hit<'a> {
    pub sort_key: &'a [u8],
    pub address: Address,
    /// The score is NaN if the hits are not scored.
    pub score: f32,
    /// Encoded values that travel with the hit, such as the key of its `collapse` group or the
    /// fields of a `top_metrics`. See [`Hits::values`].
    pub values: &'a [u8],
}

impl<'a> Hit<'a> {
    /// Returns the key by which hits are ranked. The hit with the smallest key is the best.
    #[inline]
    pub fn rank_key(&self) -> (&'a [u8], Address) {
        (self.sort_key, self.address)
    }

    /// Returns the hits of one parent bucket, best first.
    #[inline]
    pub fn all_of(hits: &'a Hits, parent: usize) -> impl Iterator<Item = Self> {
        span(&hits.ends, parent).map(|hit| Self {
            sort_key: hits.sort_keys.key(hit),
            address: Address {
                slot: hits.slots[hit],
                segment: hits.segments[hit],
                doc: hits.docs[hit],
            },
            score: hits.scores[hit],
            values: hits.values.key(hit),
        })
    }

    #[inline]
    pub fn append_to(self, hits: &mut Hits) -> Result<()> {
        hits.slots.push(self.address.slot);
        hits.segments.push(self.address.segment);
        hits.docs.push(self.address.doc);
        hits.scores.push(self.score);
        if !self.values.is_empty() {
            hits.values.push_key(self.values)?;
        }
        hits.sort_keys.push_key(self.sort_key)
    }
}

impl State for Hits {
    fn validate(&self, parents: usize) -> Result<()> {
        let hits = self.docs.len();
        check_ends(&self.ends, parents, hits)?;
        check_columns(&[self.totals.len(), self.max_scores.len()], parents)?;
        self.sort_keys.validate_keys()?;
        self.values.validate_keys()?;
        check_optional_columns(&[self.values.key_count()], hits)?;
        let per_hit = [
            self.sort_keys.key_count(),
            self.slots.len(),
            self.segments.len(),
            self.scores.len(),
        ];
        check_columns(&per_hit, hits)
    }

    fn merge(parts: &[Part<'_, Self>], parents: usize) -> Result<Self> {
        let mut merged = Self {
            limit: parts.iter().map(|part| part.state.limit).max().unwrap_or(0),
            totals: merge_counts(parts, parents, |hits| &hits.totals),
            max_scores: merge_column(parts, parents, |hits| &hits.max_scores, f32::NAN, f32::max),
            collapsed: parts.iter().any(|part| part.state.collapsed),
            ..Self::default()
        };
        let mut candidates = Vec::new();
        let mut groups = HashSet::new();
        for_each_merged_row(parts, parents, |sources| {
            let of_source =
                |&(part, parent): &(usize, usize)| Hit::all_of(parts[part].state, parent);
            if merged.limit == 1 {
                let firsts = sources.iter().filter_map(|source| of_source(source).next());
                candidates.extend(firsts.min_by_key(Hit::rank_key));
            } else {
                candidates.extend(sources.iter().flat_map(of_source));
                candidates.sort_by_key(Hit::rank_key);
            }
            if merged.collapsed {
                groups.clear();
                candidates.retain(|hit| groups.insert(hit.values));
            }
            for hit in candidates.drain(..).take(merged.limit as usize) {
                hit.append_to(&mut merged)?;
            }
            merged.ends.push(merged.docs.len() as u32);
            Ok(())
        })?;
        Ok(merged)
    }
}
