//! Turns the body of a search into the typed request. No later step reads the client's JSON.

use std::sync::Arc;

use reckon_base::budget::MemoryBudget;
use reckon_base::{Result, json};
use reckon_query::request::query::Query;
use reckon_query::request::{Environment, Parser, ResolvedRequest, SearchRequest};
use tokio::runtime::Handle;

use super::body::SearchBody;
use super::targets::Targets;
use crate::cluster::{ClusterState, CopyChoice, DocumentName, DocumentReader};

/// Returns the environment in which a search on these shards is parsed.
pub fn environment(state: &ClusterState, targets: &Targets) -> Environment {
    let mut environment = Environment::at(jiff::Timestamp::now().as_millisecond());
    environment.stored_scripts = Arc::clone(&state.scripts);
    environment.limits = state.settings().request_limits;
    environment.terms_accuracy = state.settings().terms_accuracy;
    let mut sorts = targets.indices().map(|index| &index.settings.sort);
    if let Some(first) = sorts.next()
        && sorts.all(|other| other == first)
    {
        environment.index_sort = first.clone();
    }
    environment
}

/// Parses the body and the alias filters against the mappings of the searched indices.
///
/// This blocks if a `terms` query takes its values from a document.
pub fn request(
    body: &SearchBody,
    targets: &Targets,
    mut environment: Environment,
    state: &ClusterState,
    documents: &DocumentReader,
) -> Result<ResolvedRequest> {
    let (mut search, mut alias_filters) = parse(body, targets, &mut environment)?;
    if !environment.lookups.is_empty() {
        // The first parse only found out which documents hold the values of `terms` queries. Read
        // those documents, and parse again.
        read_lookups(&mut environment, state, documents)?;
        (search, alias_filters) = parse(body, targets, &mut environment)?;
    }
    Ok(ResolvedRequest::new(search, alias_filters, environment))
}

fn parse(
    body: &SearchBody,
    targets: &Targets,
    environment: &mut Environment,
) -> Result<(SearchRequest, Vec<Query>)> {
    let mappings = targets.indices().map(|index| Arc::clone(&index.mapping));
    let mappings: Vec<_> = mappings.collect();
    let mut parser = Parser::new(environment, &mappings);
    let search = body.parse(&mut parser)?;
    let mut alias_filters = Vec::new();
    for filter in targets.alias_filters() {
        let filter = json::parse(filter.as_bytes())?;
        alias_filters.push(Query::parse("filter", &filter, &mut parser)?);
    }
    Ok((search, alias_filters))
}

/// Reads the documents that `terms` queries take their values from. A missing document has no values.
fn read_lookups(
    environment: &mut Environment,
    state: &ClusterState,
    documents: &DocumentReader,
) -> Result<()> {
    let mut memory = MemoryBudget::new(state.settings().max_request_bytes).charge(0)?;
    for lookup in environment.lookups.values_mut() {
        let name = documents.locate(&DocumentName {
            index: lookup.index.clone(),
            id: lookup.id.clone(),
            routing: lookup.routing.clone(),
        })?;
        let read = documents.read(&name, true, false, CopyChoice::default());
        if let Some(document) = Handle::current().block_on(read)? {
            memory.grow(document.source.len())?;
            lookup.fill(&document.source)?;
        }
    }
    Ok(())
}
