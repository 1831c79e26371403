//! Reduces `filters` and `adjacency_matrix`. Shards identify a filter by its position in the
//! request, and the reply shows the filter's name instead.

use reckon_base::Result;
use reckon_query::partial::buckets::number_of_key;
use reckon_query::partial::{Buckets, KeyList, PartialState, span};
use reckon_query::request::aggregation::filters::{AdjacencyMatrix, Filters};

use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Filters,
    source: Source<'_>,
) -> Result<BucketList> {
    let shows_keys = !request.keyed && !request.is_anonymous;
    let members = |name: &String| Members::default().key(name.clone(), shows_keys);
    reduction.listed(source, request.names().map(members), request.keyed)
}

pub(super) fn reduce_matrix(
    reduction: &mut Reduction<'_>,
    request: &AdjacencyMatrix,
    source: Source<'_>,
) -> Result<BucketList> {
    let (merged, filters) = (Buckets::of(source.partial)?, &request.filters);
    let mut named = Vec::new();
    for bucket in span(&merged.ends, source.row) {
        let number = number_of_key(merged.keys.key(bucket), filters.len().pow(2))?;
        let (first, second) = (number / filters.len(), number % filters.len());
        let mut name = filters[first].name.clone();
        if second != first {
            name.extend([request.separator.as_str(), &filters[second].name]);
        }
        named.push((name, bucket));
    }
    named.sort_unstable();
    let mut list = BucketList::default();
    for (name, bucket) in named {
        let members = Members::default().json("key", name);
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
    }
    Ok(list)
}
