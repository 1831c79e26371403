//! Applies `rescore` to the best hits of a shard.

use reckon_base::Result;
use reckon_columns::doc_set::DocId;
use reckon_query::partial::Hits;
use reckon_query::partial::hits::Hit;
use reckon_query::request::SearchRequest;
use reckon_query::request::rescore::Rescore;
use reckon_values::tuple;
use reckon_values::value::Scalar;

use crate::matches::Matches;
use crate::query;
use crate::searcher::Searcher;

/// Runs every rescore stage on `first`, the shard's best hits by their original scores. Returns as
/// many of the best rescored hits as the page needs.
pub(crate) fn rescore(matches: &Matches, request: &SearchRequest, first: &Hits) -> Result<Hits> {
    let mut hits: Vec<Hit<'_>> = Hit::all_of(first, 0).collect();
    for stage in &request.rescore {
        apply(&matches.searcher, stage, &mut hits)?;
    }
    let page = request.hits.window();
    let mut rescored = Hits {
        limit: u32::try_from(page).unwrap_or(u32::MAX),
        totals: first.totals.clone(),
        max_scores: vec![hits.first().map_or(f32::NAN, |best| best.score)],
        collapsed: first.collapsed,
        ..Hits::default()
    };
    for hit in hits.into_iter().take(page) {
        let score = Some(Scalar::Double(hit.score.into()));
        let sort_key = &tuple::encode(request.hits.sort.places(), &[score]);
        Hit { sort_key, ..hit }.append_to(&mut rescored)?;
    }
    rescored.ends.push(rescored.docs.len() as u32);
    Ok(rescored)
}

fn apply(searcher: &Searcher, stage: &Rescore, hits: &mut [Hit<'_>]) -> Result<()> {
    let matcher = query::compile(searcher, &stage.query)?;
    let (window, rest) = hits.split_at_mut(stage.window.min(hits.len()));
    window.sort_unstable_by_key(|hit| hit.address);
    for run in window.chunk_by_mut(|a, b| a.address.segment == b.address.segment) {
        let docs: Vec<DocId> = run.iter().map(|hit| hit.address.doc).collect();
        let scores = matcher.scores(searcher, run[0].address.segment as usize, &docs)?;
        for (hit, second) in run.iter_mut().zip(scores) {
            hit.score = stage.combine(hit.score, second);
        }
    }
    for hit in rest {
        hit.score = stage.combine(hit.score, None);
    }
    hits.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.address.cmp(&b.address)));
    Ok(())
}
