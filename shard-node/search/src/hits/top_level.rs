//! Finds the top-level hits of a search, as opposed to those of `top_hits` or inner hits.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::Hits;
use reckon_query::request::SearchRequest;

use super::TopOptions;
use super::rescore::rescore;
use crate::matches::Matches;
use crate::scan::{DocSets, Input};

/// Returns the shard's best hits among `hit_docs`, rescored if the request asks for that.
pub(crate) fn top_level(
    matches: &Matches,
    request: &SearchRequest,
    hit_docs: Arc<DocSets>,
) -> Result<Hits> {
    let page = match request.hits.compares_all_heads() {
        // The coordinator builds the page from the group heads, so this list serves only to find
        // `max_score`, for which one hit is enough.
        true => usize::from(request.hits.shows_max_score()),
        false => request.hits.window(),
    };
    if page == 0 {
        return Ok(Hits {
            ends: vec![0],
            totals: vec![hit_docs.expected_len() as u64],
            max_scores: vec![f32::NAN],
            ..Hits::default()
        });
    }
    let hit_docs: Arc<dyn Input> = hit_docs;
    match request.rescore.iter().map(|stage| stage.window).max() {
        None => TopOptions::of(&request.hits, page).select(matches, &hit_docs),
        Some(window) => {
            let first =
                TopOptions::of(&request.hits, window.max(page)).select(matches, &hit_docs)?;
            rescore(matches, request, &first)
        }
    }
}
