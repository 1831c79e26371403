//! The search's own hits.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::partial::Hits;

use super::rescore::rescore;
use super::{Criteria, top};
use crate::search::input::Input;
use crate::search::shard_search::ShardSearch;

pub fn own(search: &ShardSearch) -> Result<Hits> {
    let request = &search.request;
    let listed: Arc<dyn Input> = search.found()?.listed;
    let page = request.hits.window();
    if page == 0 {
        return Ok(Hits {
            ends: vec![0],
            totals: vec![listed.expected_len() as u64],
            max_scores: vec![f32::NAN],
            ..Hits::default()
        });
    }
    match request.rescore.iter().map(|stage| stage.window).max() {
        None => top(search, &request.hits, &listed),
        Some(window) => {
            let first = Criteria::of(&request.hits, window.max(page)).select(search, &listed)?;
            rescore(search, &first)
        }
    }
}
