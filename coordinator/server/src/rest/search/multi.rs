//! The handler of `_msearch`, which runs several searches. Each one succeeds or fails by itself.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;
use futures::{StreamExt, stream};
use reckon_base::json::{self, Object};
use reckon_base::{Error, ErrorKind, Result};
use serde::Serialize;
use serde_json::{Map, Value};

use super::{Rendered, Style, call, object_of, style};
use crate::offload;
use crate::rest::error::envelope;
use crate::rest::{ApiResult, Body, Params, Reply};
use crate::search::{Call, SearchBody, SearchService};

const DEFAULT_CONCURRENCY: usize = 8;

#[derive(Serialize)]
struct Answers {
    took: u128,
    responses: Vec<Answer>,
}

#[derive(Serialize)]
struct Answer {
    #[serde(flatten)]
    found: Option<Rendered>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Value>,
    status: u16,
}

struct Search {
    call: Call,
    body: SearchBody,
    style: Style,
}

pub async fn search(
    State(service): State<Arc<SearchService>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let started = Instant::now();
    let concurrency = params
        .get("max_concurrent_searches")?
        .unwrap_or(DEFAULT_CONCURRENCY);
    if concurrency == 0 {
        return Err(Error::illegal_argument("[max_concurrent_searches] must be at least 1").into());
    }
    let (_, reply) = prepare(params.clone(), Map::new())?;
    let Body(body) = body.required()?;
    let searches = offload::sized(body.len(), move || read_searches(&params, &body)).await?;
    let runs = stream::iter(searches).map(|search| run(Arc::clone(&service), search));
    let mut responses: Vec<Answer> = runs.buffered(concurrency).collect().await;
    let found = responses
        .iter_mut()
        .filter_map(|answer| answer.found.as_mut());
    let reply =
        reply.warnings(found.flat_map(|found| std::mem::take(&mut found.response.warnings)));
    let took = started.elapsed().as_millis();
    Ok(reply.json(Answers { took, responses }))
}

async fn run(searches: Arc<SearchService>, Search { call, body, style }: Search) -> Answer {
    match searches.search(call, body).await {
        Ok(response) => Answer {
            found: Some(Rendered { response, style }),
            error: None,
            status: 200,
        },
        Err(error) => Answer {
            found: None,
            error: Some(envelope(&error)),
            status: error.http_status(),
        },
    }
}

/// Reads the searches. Each takes two lines: a header, which may be blank, and a body.
fn read_searches(params: &Params, body: &[u8]) -> Result<Vec<Search>> {
    let lines: Vec<&[u8]> = body.trim_ascii_end().split(|byte| *byte == b'\n').collect();
    let (pairs, []) = lines.as_chunks::<2>() else {
        let reason = "[msearch] takes two lines for each search, a header and a body";
        return Err(Error::new(ErrorKind::Validation, reason));
    };
    let object = |line: &[u8]| match line.trim_ascii() {
        [] => Ok(Value::Object(Map::new())),
        line => json::parse(line),
    };
    let read = |[header, body]: &[&[u8]; 2]| {
        let header = object(header)?;
        let mut header = Object::new("header", &header)?;
        let index = header
            .get::<Vec<String>>("index")?
            .map(|names| names.join(","));
        let params = params.for_part(&[("index", index)], &header.rest())?;
        Ok(prepare(params, object_of(object(body)?)?)?.0)
    };
    pairs.iter().map(read).collect()
}

fn prepare(mut params: Params, mut body: Map<String, Value>) -> Result<(Search, Reply)> {
    let style = style(&mut params, &mut body)?;
    let call = call(&mut params, &mut body)?;
    let body = SearchBody::new(body.into());
    body.check_point_in_time(&call)?;
    Ok((Search { call, body, style }, params.finish()?))
}
