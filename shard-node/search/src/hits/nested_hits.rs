//! The `inner_hits` of `nested` queries. One pass finds them for all the hits of a fetch.

use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::partial::hits::Hit;
use reckon_common::partial::{Held, Hits};
use reckon_common::request::SearchRequest;
use reckon_common::request::aggregation::AggregationId;
use reckon_common::request::query::{NestedHits, Query};
use reckon_proto::shard::{self as proto, FetchTask, FetchedHit, fetch_task};

use super::{fetch, top};
use crate::input::{DocSets, Way, filter, join, one_each};
use crate::query;
use crate::shard_search::ShardSearch;

/// Adds their inner hits to the documents that were fetched for `task`.
pub fn attach(search: &ShardSearch, task: &FetchTask, documents: &mut [FetchedHit]) -> Result<()> {
    for (id, requests) in levels(&search.request) {
        let own = task
            .hits
            .iter()
            .zip(&mut *documents)
            .filter(|(address, _)| address.aggregation == id);
        let (parents, mut documents): (Vec<_>, Vec<_>) = own
            .map(|(address, document)| ((address.segment as usize, address.doc), document))
            .unzip();
        for request in requests.iter().filter(|_| !parents.is_empty()) {
            for (document, found) in documents.iter_mut().zip(find(search, request, &parents)?) {
                document.nested_hits.push(found);
            }
        }
    }
    Ok(())
}

/// The kinds of hits that have inner hits, each with the requests for those.
fn levels(request: &SearchRequest) -> impl Iterator<Item = (AggregationId, &[NestedHits])> {
    let inner = NestedHits::flatten(&request.nested_hits).into_iter();
    let inner = inner.map(|each| (each.inner.id, each.children.as_slice()));
    let all = inner.chain([(SearchRequest::OWN_HITS, request.nested_hits.as_slice())]);
    all.filter(|(_, requests)| !requests.is_empty())
}

fn find(
    search: &ShardSearch,
    request: &NestedHits,
    parents: &[(usize, DocId)],
) -> Result<Vec<proto::NestedHits>> {
    let (search, best) = best_children(search, request, parents)?;
    let options = &request.inner.hits;
    let page = |row| {
        Hit::all_of(&best, row)
            .skip(options.from)
            .take(options.size)
    };
    let addresses = (0..parents.len())
        .flat_map(page)
        .map(|hit| fetch_task::Address {
            aggregation: request.inner.id,
            segment: hit.address.segment,
            doc: hit.address.doc,
        });
    let task = FetchTask {
        hits: addresses.collect(),
    };
    let mut documents = fetch::fetch(&search, &task)?.hits.into_iter();
    let of_parent = |row| {
        Ok(proto::NestedHits {
            hits: Some(one_row(&best, row)?.into_partial()),
            documents: documents.by_ref().take(page(row).count()).collect(),
        })
    };
    (0..parents.len()).map(of_parent).collect()
}

/// The search for the matching children, and the best of them for each parent.
fn best_children(
    search: &ShardSearch,
    request: &NestedHits,
    parents: &[(usize, DocId)],
) -> Result<(ShardSearch, Hits)> {
    let (searcher, nested) = (&search.searcher, &request.nested);
    let matcher = match searcher.definition.mapping.is_nested(&nested.path) {
        true => query::compile(searcher, &nested.query)?,
        false => query::compile(searcher, &Query::match_all())?,
    };
    let children = join(
        searcher,
        &one_each(searcher, parents)?,
        &nested.path,
        Way::Down,
    )?;
    let candidates = DocSets::of_input(searcher, children.as_ref())?;
    let matching = DocSets::build(searcher, |segment| {
        matcher.matches(searcher, segment, candidates.set(segment))
    })?;
    let input = filter(searcher, &children, DocSets::of_input(searcher, &matching)?)?;
    let search = search.rematched(matcher, matching);
    let best = match request.inner.hits.window() {
        0 => Hits {
            ends: vec![0; parents.len()],
            totals: input.count_by_owner()?,
            max_scores: vec![f32::NAN; parents.len()],
            ..Hits::default()
        },
        _ => top(&search, &request.inner.hits, &input)?,
    };
    Ok((search, best))
}

fn one_row(all: &Hits, row: usize) -> Result<Hits> {
    let mut hits = Hits {
        limit: all.limit,
        totals: vec![all.totals[row]],
        max_scores: vec![all.max_scores[row]],
        ..Hits::default()
    };
    Hit::all_of(all, row).try_for_each(|hit| hit.append_to(&mut hits))?;
    hits.ends.push(hits.docs.len() as u32);
    Ok(hits)
}
