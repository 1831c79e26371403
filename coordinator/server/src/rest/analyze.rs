//! `_analyze`. A shard node does the work, because the analyzers are part of the shard node's code.

use std::sync::Arc;

use axum::extract::State;
use prost::Message;
use reckon_proto::shard::{AnalysisStep, AnalyzeRequest, AnalyzeResponse, AnalyzedToken};
use serde_json::{Value, json};

use super::{ApiResult, Body, Params};
use crate::cluster::Cluster;
use crate::offload;

pub async fn analyze(State(cluster): State<Arc<Cluster>>, params: Params, body: Body) -> ApiResult {
    let state = cluster.state();
    let index = params
        .segment("index")
        .map(|name| state.index(name))
        .transpose()?;
    let reply = params.finish()?;
    let definition = match index {
        Some(index) => Some(index.serialize_definition().await?),
        None => None,
    };
    let request = AnalyzeRequest {
        definition,
        body_json: body.required()?.0,
    };
    let response = cluster.nodes.any()?.analyze(request).await?;
    let rendered = offload::sized(response.encoded_len(), move || Ok(render(&response)));
    Ok(reply.json(rendered.await?))
}

fn render(response: &AnalyzeResponse) -> Value {
    let step = |step: &AnalysisStep| {
        let tokens: Value = step.tokens.iter().map(explained_token).collect();
        json!({"name": step.name, "tokens": tokens})
    };
    let detail = match &response.whole {
        Some(whole) if !response.explained => return json!({"tokens": tokens(whole)}),
        Some(whole) => json!({"custom_analyzer": false, "analyzer": step(whole)}),
        None => {
            let texts =
                |step: &AnalysisStep| json!({"name": step.name, "filtered_text": step.texts});
            json!({
                "custom_analyzer": true,
                "charfilters": response.char_filters.iter().map(texts).collect::<Value>(),
                "tokenizer": response.steps.first().map(step),
                "tokenfilters": response.steps.iter().skip(1).map(step).collect::<Value>(),
            })
        }
    };
    json!({"detail": detail})
}

fn tokens(step: &AnalysisStep) -> Value {
    step.tokens.iter().map(token).collect()
}

/// Returns a token with the extra members that strongly typed clients require when `explain` is
/// set.
fn explained_token(analyzed: &AnalyzedToken) -> Value {
    let bytes: Vec<_> = analyzed
        .text
        .bytes()
        .map(|byte| format!("{byte:x}"))
        .collect();
    let mut json = token(analyzed);
    json["bytes"] = format!("[{}]", bytes.join(" ")).into();
    json["positionLength"] = analyzed.position_length.max(1).into();
    json["termFrequency"] = 1.into();
    json
}

fn token(token: &AnalyzedToken) -> Value {
    let mut json = json!({
        "token": token.text,
        "start_offset": token.start_offset,
        "end_offset": token.end_offset,
        "type": token.kind,
        "position": token.position,
    });
    if token.position_length > 1 {
        json["positionLength"] = token.position_length.into();
    }
    json
}
