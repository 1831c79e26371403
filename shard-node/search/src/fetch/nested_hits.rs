//! Finds the `inner_hits` of `nested` queries. One pass serves all the hits of a fetch task.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::DocId;
use reckon_messages::shard::{self as proto, FetchTask, FetchedHit, fetch_task};
use reckon_query::partial::hits::Hit;
use reckon_query::partial::{Hits, PartialState};
use reckon_query::request::SearchRequest;
use reckon_query::request::aggregation::AggregationId;
use reckon_query::request::query::{NestedHits, Query};

use super::fetch;
use crate::hits::top;
use crate::matches::Matches;
use crate::query;
use crate::scan::{DocSets, JoinDirection, filter, join, one_doc_per_parent};

/// Adds inner hits to `documents`, which are the fetched hits of `task`.
pub(crate) fn attach(
    matches: &Matches,
    request: &SearchRequest,
    task: &FetchTask,
    documents: &mut [FetchedHit],
) -> Result<()> {
    for (id, requests) in levels(request) {
        let of_list = task
            .hits
            .iter()
            .zip(&mut *documents)
            .filter(|(address, _)| address.aggregation == id);
        let (parents, mut documents): (Vec<_>, Vec<_>) = of_list
            .map(|(address, document)| ((address.segment as usize, address.doc), document))
            .unzip();
        for inner in requests.iter().filter(|_| !parents.is_empty()) {
            for (document, found) in documents
                .iter_mut()
                .zip(find(matches, request, inner, &parents)?)
            {
                document.nested_hits.push(found);
            }
        }
    }
    Ok(())
}

/// Returns the id of each list of hits that has inner hits, with the requests for those inner hits.
/// Such a list is either the search's own hits, or inner hits that have inner hits themselves.
fn levels(request: &SearchRequest) -> impl Iterator<Item = (AggregationId, &[NestedHits])> {
    let inner = NestedHits::flatten(&request.nested_hits).into_iter();
    let inner = inner.map(|each| (each.inner.id, each.children.as_slice()));
    let all = inner.chain([(SearchRequest::OWN_HITS, request.nested_hits.as_slice())]);
    all.filter(|(_, requests)| !requests.is_empty())
}

fn find(
    matches: &Matches,
    request: &SearchRequest,
    inner_hits: &NestedHits,
    parents: &[(usize, DocId)],
) -> Result<Vec<proto::NestedHits>> {
    let (matches, best) = best_children(matches, inner_hits, parents)?;
    let options = &inner_hits.inner.hits;
    let page = |row| {
        Hit::all_of(&best, row)
            .skip(options.from)
            .take(options.size)
    };
    let addresses = (0..parents.len())
        .flat_map(page)
        .map(|hit| fetch_task::Address {
            aggregation: inner_hits.inner.id,
            segment: hit.address.segment,
            doc: hit.address.doc,
        });
    let task = FetchTask {
        hits: addresses.collect(),
    };
    let mut documents = fetch(&matches, request, &task)?.hits.into_iter();
    let of_parent = |row| {
        Ok(proto::NestedHits {
            hits: Some(one_row(&best, row)?.into_partial()),
            documents: documents.by_ref().take(page(row).count()).collect(),
        })
    };
    (0..parents.len()).map(of_parent).collect()
}

/// Returns the nested documents that match the inner query, and the best of them for each parent
/// document.
fn best_children(
    matches: &Matches,
    request: &NestedHits,
    parents: &[(usize, DocId)],
) -> Result<(Matches, Hits)> {
    let (searcher, nested) = (&matches.searcher, &request.nested);
    let matcher = match searcher.definition.mapping.is_nested(&nested.path) {
        true => query::compile(searcher, &nested.query)?,
        false => query::compile(searcher, &Query::match_all())?,
    };
    let children = join(
        &searcher.reader,
        &one_doc_per_parent(&searcher.reader, parents)?,
        &nested.path,
        JoinDirection::Down,
    )?;
    let candidates = DocSets::of_input(&searcher.reader, children.as_ref())?;
    let matching = query::filter_docs(searcher, matcher.as_ref(), &candidates)?;
    let input = filter(
        &searcher.reader,
        &children,
        DocSets::of_input(&searcher.reader, &matching)?,
    )?;
    let matches = Matches::new(searcher, matcher.into(), Arc::new(matching));
    let best = match request.inner.hits.window() {
        0 => Hits {
            ends: vec![0; parents.len()],
            totals: input.count_by_parent()?,
            max_scores: vec![f32::NAN; parents.len()],
            ..Hits::default()
        },
        _ => top(&matches, &request.inner.hits, &input)?,
    };
    Ok((matches, best))
}

/// Returns the hits of one parent document as a list of their own.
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
