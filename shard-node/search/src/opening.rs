//! Parses the request that the first round of a search carries in its `Opening` message.

use reckon_base::{Result, json};
use reckon_messages::shard::{Opening, Target};
use reckon_query::request::query::Query;
use reckon_query::request::{Environment, Parser, SearchRequest};

/// Returns the search request, and the environment (the time and the field types) that the
/// coordinator resolved it in.
pub fn request(opening: &Opening) -> Result<(SearchRequest, Environment)> {
    let mut environment = Environment::from_json(&opening.environment_json)?;
    let body = json::parse(opening.request_json.as_bytes())?;
    let request = SearchRequest::parse(&body, &mut Parser::new(&mut environment, &[]))?;
    Ok((request, environment))
}

/// Returns the number of bytes that [`request`] has to parse.
pub fn request_bytes(opening: &Opening) -> usize {
    opening.request_json.len() + opening.environment_json.len()
}

/// Returns the filters of the aliases through which the search reached a shard.
pub fn alias_filters(target: &Target, environment: &Environment) -> Result<Vec<Query>> {
    let parse = |text: &String| {
        let filter = json::parse(text.as_bytes())?;
        let mut environment = environment.clone();
        Query::parse("filter", &filter, &mut Parser::new(&mut environment, &[]))
    };
    target.filters_json.iter().map(parse).collect()
}
