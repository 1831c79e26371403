//! Reads the request from the `Opening` message, which the first round of a search carries.

use std::sync::Arc;

use reckon_base::{Error, Result, json};
use reckon_messages::shard::{Opening, Target};
use reckon_query::request::query::Query;
use reckon_query::request::{Environment, Parser, ResolvedRequest, SearchRequest};
use serde_json::{Map, Value};

/// The request of one search, as the shards of this node read it.
pub(crate) struct OpenedRequest {
    pub search: Arc<SearchRequest>,
    pub now_millis: i64,
    pub runtime_mappings: Map<String, Value>,
    /// The alias filters of each shard to search, in the order of `Opening::targets`.
    pub alias_filters: Vec<Vec<Query>>,
}

/// Returns the number of bytes that [`read`] has to decode.
pub(crate) fn request_bytes(opening: &Opening) -> usize {
    opening.request.len() + opening.request_json.len() + opening.environment_json.len()
}

pub(crate) fn read(opening: &Opening) -> Result<OpenedRequest> {
    if opening.request.is_empty() {
        return parse_json(opening);
    }
    let request = ResolvedRequest::decode(&opening.request)?;
    let filter = |&position: &u32| {
        let filter = request.alias_filters.get(position as usize).cloned();
        filter.ok_or_else(|| Error::internal(format!("the request has no alias filter {position}")))
    };
    let filters_of = |target: &Target| target.alias_filters.iter().map(filter).collect();
    Ok(OpenedRequest {
        alias_filters: opening
            .targets
            .iter()
            .map(filters_of)
            .collect::<Result<_>>()?,
        search: Arc::new(request.search),
        now_millis: request.now_millis,
        runtime_mappings: request.runtime_mappings,
    })
}

/// Reads an `Opening` from a coordinator that runs Reckon's first release. Such a coordinator sends
/// the client's JSON instead of a parsed request.
fn parse_json(opening: &Opening) -> Result<OpenedRequest> {
    let mut environment = Environment::from_json(&opening.environment_json)?;
    let mut parser = Parser::new(&mut environment, &[]);
    let body = json::parse(opening.request_json.as_bytes())?;
    let search = SearchRequest::parse(&body, &mut parser)?;
    let mut filter =
        |text: &String| Query::parse("filter", &json::parse(text.as_bytes())?, &mut parser);
    let filters_of = |target: &Target| target.filters_json.iter().map(&mut filter).collect();
    Ok(OpenedRequest {
        alias_filters: opening
            .targets
            .iter()
            .map(filters_of)
            .collect::<Result<_>>()?,
        search: Arc::new(search),
        now_millis: environment.now_millis,
        runtime_mappings: environment.runtime_mappings,
    })
}

#[cfg(test)]
mod tests {
    use reckon_query::request::query::QueryKind;

    use super::*;

    /// A sample of the JSON that a coordinator of the first release sends in `environment_json`. It
    /// is a serialised [`Environment`], with the time and the field types.
    const RELEASED_ENVIRONMENT: &str = r#"{"now_millis":1700000000000,"terms_accuracy":"Exact","index_sort":[],
        "is_scroll":false,"cursor":null,"lookups":{},"field_types":{"price":["Double"]},
        "used_scripts":{},"runtime_mappings":{}}"#;

    fn released_opening() -> Opening {
        Opening {
            request_json: r#"{"size": 3, "sort": "price"}"#.to_owned(),
            environment_json: RELEASED_ENVIRONMENT.to_owned(),
            targets: vec![
                Target::default(),
                Target {
                    filters_json: vec![r#"{"exists": {"field": "price"}}"#.to_owned()],
                    ..Target::default()
                },
            ],
            ..Opening::default()
        }
    }

    #[test]
    fn the_json_of_a_released_coordinator_is_understood() {
        let opened = read(&released_opening()).unwrap();
        assert_eq!(
            (opened.search.hits.size, opened.now_millis),
            (3, 1_700_000_000_000)
        );
        let kinds: Vec<_> = opened
            .search
            .hits
            .sort
            .places()
            .map(|key| key.kind)
            .collect();
        assert_eq!(kinds, [reckon_values::value::ValueKind::Double]);
        assert!(opened.alias_filters[0].is_empty());
        assert!(matches!(
            opened.alias_filters[1][0].kind,
            QueryKind::Exists { .. }
        ));
    }

    #[test]
    fn each_target_gets_the_alias_filters_that_it_names() {
        let search = SearchRequest::clone(&read(&released_opening()).unwrap().search);
        let filters = vec![Query::match_all(), QueryKind::MatchNone.into()];
        let request = ResolvedRequest::new(search, filters, Environment::at(0));
        let opening = |position| Opening {
            request: request.encode().unwrap(),
            targets: vec![Target {
                alias_filters: vec![position],
                ..Target::default()
            }],
            ..Opening::default()
        };
        let opened = read(&opening(1)).unwrap();
        assert!(matches!(
            opened.alias_filters[0][0].kind,
            QueryKind::MatchNone
        ));
        assert!(read(&opening(2)).is_err());
    }
}
