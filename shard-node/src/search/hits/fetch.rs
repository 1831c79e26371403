//! Reads the documents of the hits that reach the reply.

use reckon_common::request::hits::FetchOptions;
use reckon_common::{Error, Result};
use reckon_proto::shard::{FetchTask, Fetched, FetchedHit};

use crate::doc_set::DocId;
use crate::search::shard_search::ShardSearch;
use crate::store::Segment;

pub fn fetch(search: &ShardSearch, task: &FetchTask) -> Result<Fetched> {
    let searcher = &search.searcher;
    let mut charge = searcher.limits.memory.charge(0)?;
    let mut hits = Vec::with_capacity(task.hits.len());
    for address in &task.hits {
        searcher.limits.check()?;
        let segment = searcher.segments().get(address.segment as usize);
        let segment = segment.filter(|segment| address.doc < segment.max_doc());
        let segment =
            segment.ok_or_else(|| Error::internal("a hit is outside the shard's snapshot"))?;
        let hit = fetch_hit(
            segment,
            address.doc,
            &search.request.hits_of(address.aggregation)?.fetch,
        )?;
        charge.grow(prost::Message::encoded_len(&hit))?;
        hits.push(hit);
    }
    Ok(Fetched { hits })
}

fn fetch_hit(segment: &Segment, doc: DocId, options: &FetchOptions) -> Result<FetchedHit> {
    let stored = segment.stored(doc)?;
    let versions = segment.versions(doc);
    let source = (!options.source.is_nothing()).then(|| options.source.apply(&stored.source));
    Ok(FetchedHit {
        id: stored.id,
        routing: stored.routing,
        source: source.transpose()?,
        version: options.version.then_some(versions.version),
        seq_no: options.seq_no_primary_term.then_some(versions.seq_no),
        primary_term: options.seq_no_primary_term.then_some(versions.primary_term),
        fields: Vec::new(),
    })
}
