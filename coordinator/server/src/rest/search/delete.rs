//! The handler of `_delete_by_query`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::StatusCode;
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use reckon_schema::source_filter::SourceFilter;
use serde_json::{Map, Value, json};

use super::call;
use crate::offload;
use crate::rest::writes::read_options;
use crate::rest::{ApiResult, Body, Params, error_json};
use crate::search::{SearchBody, SearchService};
use crate::write::WriteService;
use crate::write::by_query::{Deletion, Report};

const DEFAULT_BATCH: u32 = 1000;
const DEFAULT_KEEP_ALIVE: Duration = Duration::from_secs(300);
const CONFLICTS: [(&str, bool); 2] = [("abort", false), ("proceed", true)];

pub async fn by_query(
    State(searches): State<Arc<SearchService>>,
    State(writes): State<Arc<WriteService>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let started = Instant::now();
    let (deletion, search) = read(&mut params, &body.json().await?)?;
    let reply = params.finish()?;
    let report =
        offload::detached(async move { deletion.run(search, &searches, &writes).await }).await?;
    let worst = report
        .failures
        .iter()
        .map(|(_, error)| error.http_status())
        .max();
    let status = worst.and_then(|status| StatusCode::from_u16(status).ok());
    Ok(reply
        .status(status.unwrap_or_default())
        .json(render(&report, started.elapsed())))
}

fn read(params: &mut Params, body: &Value) -> Result<(Deletion, SearchBody)> {
    let mut body = Object::new("delete_by_query", body)?;
    let mut search = Map::new();
    for key in ["query", "slice"] {
        search.extend(body.raw(key).map(|value| (key.to_owned(), value.clone())));
    }
    search.insert(
        "size".into(),
        params.get("scroll_size")?.unwrap_or(DEFAULT_BATCH).into(),
    );
    let max_docs = params.get("max_docs")?.or(body.get("max_docs")?);
    let conflicts = params
        .choice("conflicts", &CONFLICTS)?
        .or(body.choice("conflicts", &CONFLICTS)?);
    // The Python DSL client sends `_source`. It is accepted and ignored, because the reply shows no
    // documents.
    body.get::<SourceFilter>("_source")?;
    body.finish()?;
    let call = call(params, &mut search)?;
    if !search.contains_key("query") {
        let reason = "[delete_by_query] needs a [query]; [match_all] deletes everything";
        return Err(Error::new(ErrorKind::Validation, reason));
    }
    if max_docs == Some(0) {
        return Err(Error::illegal_argument("[max_docs] must be at least 1"));
    }
    params.choice("wait_for_completion", &[("true", ())])?;
    params.choice("requests_per_second", &[("-1", ())])?;
    params.hints(&["slices"]);
    let deletion = Deletion {
        call,
        max_docs: max_docs.unwrap_or(u64::MAX),
        proceeds_on_conflict: conflicts == Some(true),
        keep_alive: params.duration("scroll")?.unwrap_or(DEFAULT_KEEP_ALIVE),
        options: read_options(params)?.0,
    };
    Ok((deletion, SearchBody::new(search.into())))
}

fn render(report: &Report, took: Duration) -> Value {
    let failures = report.failures.iter().map(|(item, error)| {
        json!({"index": item.index, "id": item.id(), "cause": error_json(error), "status": error.http_status()})
    });
    json!({
        "took": took.as_millis() as u64,
        "timed_out": false,
        "total": report.total,
        "deleted": report.deleted,
        "batches": report.batches,
        "version_conflicts": report.version_conflicts,
        "noops": 0,
        "retries": {"bulk": 0, "search": 0},
        "throttled_millis": 0,
        "requests_per_second": -1.0,
        "throttled_until_millis": 0,
        "failures": failures.collect::<Value>(),
    })
}
