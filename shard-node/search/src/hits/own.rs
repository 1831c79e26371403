//! The search's own hits.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::partial::Hits;

use super::Criteria;
use super::rescore::rescore;
use crate::input::Input;
use crate::shard_search::ShardSearch;

pub fn own(search: &ShardSearch) -> Result<Hits> {
    let request = &search.request;
    let listed: Arc<dyn Input> = search.found()?.listed;
    if request.hits.streamed_collapse().is_some() {
        // Only in this round may a shard fail alone.
        search.heads()?;
    }
    let page = match request.hits.compares_all_heads() {
        // The page comes from the heads, so one hit is enough to learn the best score.
        true => usize::from(request.hits.shows_max_score()),
        false => request.hits.window(),
    };
    if page == 0 {
        return Ok(Hits {
            ends: vec![0],
            totals: vec![listed.expected_len() as u64],
            max_scores: vec![f32::NAN],
            ..Hits::default()
        });
    }
    match request.rescore.iter().map(|stage| stage.window).max() {
        None => Criteria::of(&request.hits, page).select(search, &listed),
        Some(window) => {
            let first = Criteria::of(&request.hits, window.max(page)).select(search, &listed)?;
            rescore(search, &first)
        }
    }
}
