//! Adds `matched_queries` and `_explanation`, which tell why a hit matched and how it was scored.

use std::collections::{BTreeMap, BTreeSet};

use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;
use reckon_messages::shard::fetch_task::Address;
use reckon_messages::shard::{FetchedHit, HitExplanation, MatchedQuery};
use reckon_query::request::SearchRequest;

use crate::matches::Matches;
use crate::query::{self, Explanation};

/// Adds both kinds of explanation to `hits`, which are the documents at `addresses`. The caller has
/// checked that the addresses lie within the snapshot.
pub(crate) fn annotate(
    matches: &Matches,
    request: &SearchRequest,
    addresses: &[Address],
    hits: &mut [FetchedHit],
) -> Result<()> {
    if !request.named_queries.is_empty() {
        add_matched_queries(matches, request, addresses, hits)?;
    }
    let mut charge = matches.memory().charge(0)?;
    for (address, hit) in addresses.iter().zip(hits) {
        if request.hits_of(address.aggregation)?.fetch.explain {
            let json = serde_json::to_vec(&explain(matches, address)?);
            let json = json.map_err(|error| Error::internal(error.to_string()))?;
            charge.grow(json.len())?;
            hit.explanation = Some(HitExplanation {
                json,
                ..HitExplanation::default()
            });
        }
    }
    Ok(())
}

fn explain(matches: &Matches, address: &Address) -> Result<Explanation> {
    let explanation =
        matches
            .matcher
            .explain(&matches.searcher, address.segment as usize, address.doc)?;
    Ok(explanation.unwrap_or_else(|| Explanation::leaf(0.0, "the search's query does not match")))
}

/// Adds the named queries that each hit matches. A query runs once for each segment, on all hits in
/// that segment.
fn add_matched_queries(
    matches: &Matches,
    request: &SearchRequest,
    addresses: &[Address],
    hits: &mut [FetchedHit],
) -> Result<()> {
    let searcher = &matches.searcher;
    let mut by_segment: BTreeMap<u32, BTreeSet<DocId>> = BTreeMap::new();
    for address in addresses {
        by_segment
            .entry(address.segment)
            .or_default()
            .insert(address.doc);
    }
    let mut charge = searcher.memory().charge(0)?;
    for query in &request.named_queries {
        let matcher = query::compile(searcher, query)?;
        let mut scores = BTreeMap::new();
        for (&segment, docs) in &by_segment {
            let docs = Vec::from_iter(docs.iter().copied());
            let found = matcher.scores(searcher, segment as usize, &docs)?;
            scores.extend(docs.into_iter().map(|doc| (segment, doc)).zip(found));
        }
        for (address, hit) in addresses.iter().zip(&mut *hits) {
            if let Some(&Some(score)) = scores.get(&(address.segment, address.doc)) {
                let name = query.name.clone().unwrap_or_default();
                charge.grow(size_of::<MatchedQuery>() + name.len())?;
                hit.matched_queries.push(MatchedQuery { name, score });
            }
        }
    }
    Ok(())
}
