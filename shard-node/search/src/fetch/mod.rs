//! The fetch phase: reads the source, fields, highlights and inner hits of the hits that the reply
//! shows.

mod fields;
mod highlight;
mod nested_hits;
mod nested_source;
mod relevance;
mod script_fields;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;
use reckon_messages::shard::{FetchTask, Fetched, FetchedHit};
use reckon_query::request::SearchRequest;
use reckon_query::request::hits::FetchOptions;
use reckon_store::StoredDocument;

use self::fields::FieldFetcher;
use self::highlight::Highlighter;
use crate::matches::Matches;
use crate::searcher::Searcher;

pub(crate) fn fetch(
    matches: &Matches,
    request: &SearchRequest,
    task: &FetchTask,
) -> Result<Fetched> {
    let searcher = &matches.searcher;
    let mut charge = searcher.memory().charge(0)?;
    let mut hits = Vec::with_capacity(task.hits.len());
    let mut fetchers = HashMap::new();
    for address in &task.hits {
        searcher.limits().check()?;
        let segment = address.segment as usize;
        if searcher
            .segments()
            .get(segment)
            .is_none_or(|segment| address.doc >= segment.max_doc())
        {
            return Err(Error::internal("a hit is outside the shard's snapshot"));
        }
        let fetcher = match fetchers.entry(address.aggregation) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(vacant) => {
                let options = &request.hits_of(address.aggregation)?.fetch;
                vacant.insert(Fetcher::new(matches, options)?)
            }
        };
        let hit = nested_source::with_stored(searcher.segment(segment), address.doc, |stored| {
            fetcher.fetch(segment, address.doc, stored)
        })?;
        charge.grow(prost::Message::encoded_len(&hit))?;
        hits.push(hit);
    }
    script_fields::add(matches, request, &task.hits, &mut hits)?;
    relevance::annotate(matches, request, &task.hits, &mut hits)?;
    nested_hits::attach(matches, request, task, &mut hits)?;
    Ok(Fetched { hits })
}

/// The fetch options of one list of hits, resolved against the shard.
struct Fetcher<'a> {
    searcher: &'a Searcher,
    options: &'a FetchOptions,
    fields: FieldFetcher<'a>,
    highlighter: Option<Highlighter<'a>>,
}

impl<'a> Fetcher<'a> {
    fn new(matches: &'a Matches, options: &'a FetchOptions) -> Result<Self> {
        let searcher = &matches.searcher;
        let highlight = options.highlight.as_ref();
        let highlighter =
            highlight.map(|request| Highlighter::new(searcher, request, &matches.matcher));
        Ok(Self {
            searcher,
            options,
            fields: FieldFetcher::new(searcher, &options.fields)?,
            highlighter: highlighter.transpose()?,
        })
    }

    fn fetch(&self, segment: usize, doc: DocId, stored: &StoredDocument) -> Result<FetchedHit> {
        let (searcher, options) = (self.searcher, self.options);
        let versions = searcher.segment(segment).versions(doc);
        let metadata = searcher.definition.mapping.metadata();
        let highlight = self
            .highlighter
            .as_ref()
            .map(|each| each.highlight(&stored.source));
        Ok(FetchedHit {
            highlight: highlight.transpose()?.unwrap_or_default(),
            source: metadata.filter_source(&stored.source, &options.source)?,
            version: options.version.then_some(versions.version),
            seq_no: options.seq_no_primary_term.then_some(versions.seq_no),
            primary_term: options.seq_no_primary_term.then_some(versions.primary_term),
            ..self.fields.hit(segment, doc, stored)?
        })
    }
}
