//! The public gRPC search service.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::ORIGIN;
use axum::middleware::{self, Next};
use futures::stream::{self, BoxStream, StreamExt};
use reckon_base::budget::Charge;
use reckon_base::json_shape::Shape;
use reckon_base::{Error, json};
use reckon_proto::search::search_chunk::Content;
use reckon_proto::search::search_server::{Search, SearchServer};
use reckon_proto::search::{SearchChunk, SearchRequest, ShardFailure, Summary};
use tonic::service::Routes;
use tonic::{Code, Request, Response, Status};

use crate::offload;
use crate::request_id::RequestId;
use crate::rest::{Rendered, Reply, Style};
use crate::search::response::SearchResponse;
use crate::search::{Call, SearchBody, SearchService};
use crate::security::{Gate, Role};

/// The largest chunk of a reply. The JSON writer never splits a string, so its pieces can be larger
/// and are cut again here.
const CHUNK_BYTES: usize = 1 << 20;

pub struct GrpcSearch {
    pub searches: Arc<SearchService>,
}

impl GrpcSearch {
    /// Returns the service's routes. They check the caller's credentials before they read a message.
    pub fn behind(self, gate: Arc<Gate>) -> Routes {
        let routes = Routes::new(SearchServer::new(self)).into_axum_router();
        routes
            .layer(middleware::from_fn_with_state(gate, guard))
            .into()
    }
}

async fn guard(
    State(gate): State<Arc<Gate>>,
    request: axum::extract::Request,
    next: Next,
) -> axum::response::Response {
    if request.headers().contains_key(ORIGIN) {
        return Status::permission_denied("calls from web pages are refused").into_http();
    }
    let needed = match request.uri().path() {
        "/reckon.search.v1.Search/Search" => Role::Read,
        _ => Role::Admin,
    };
    let verdict = gate.authorize(request.headers(), needed);
    match verdict.await {
        Ok(()) => next.run(request).await,
        Err(error) => status(error).into_http(),
    }
}

#[tonic::async_trait]
impl Search for GrpcSearch {
    type SearchStream = BoxStream<'static, Result<SearchChunk, Status>>;

    async fn search(
        &self,
        request: Request<SearchRequest>,
    ) -> Result<Response<Self::SearchStream>, Status> {
        let given = request.metadata().get(RequestId::HEADER);
        let id = RequestId::new(given.and_then(|id| id.to_str().ok()));
        let echo = id.as_str().parse();
        let answer = answer(Arc::clone(&self.searches), request.into_inner());
        let response = id.scope(answer).await.map_err(status)?;
        let summary = stream::iter([Ok(Content::Summary(summary(&response)))]);
        let style = Style::default();
        let body = Reply::default()
            .json(Rendered { response, style })
            .into_body();
        let pieces = body.into_data_stream().flat_map(|piece| {
            stream::iter(match piece {
                Ok(piece) => piece
                    .chunks(CHUNK_BYTES)
                    .map(|chunk| Ok(Content::ReplyJson(chunk.to_vec())))
                    .collect(),
                Err(error) => vec![Err(Status::internal(error.to_string()))],
            })
        });
        let chunks = summary.chain(pieces).map(|content| {
            content.map(|content| SearchChunk {
                content: Some(content),
            })
        });
        let mut response = Response::new(chunks.boxed());
        if let Ok(id) = echo {
            response.metadata_mut().insert(RequestId::HEADER, id);
        }
        Ok(response)
    }
}

async fn answer(
    searches: Arc<SearchService>,
    request: SearchRequest,
) -> Result<SearchResponse, Error> {
    let measure = |request: SearchRequest| Ok((Shape::of(request.body_json.as_bytes()), request));
    let (shape, request) =
        offload::sized(request.body_json.len(), move || measure(request)).await?;
    shape.check_depth(searches.cluster.state().settings().max_json_depth)?;
    let mut memory = Charge::on_process();
    memory.grow(shape.tree_bytes())?;
    let (call, body) = read(request).await?;
    let freshness = searches.cluster.state_service.catch_up().await;
    let mut response = searches.search(call, body).await?;
    response
        .warnings
        .extend(freshness.warning().map(str::to_owned));
    Ok(response)
}

async fn read(request: SearchRequest) -> Result<(Call, SearchBody), Error> {
    let or = |text: String, default: &str| {
        if text.is_empty() {
            default.to_owned()
        } else {
            text
        }
    };
    let body = or(request.body_json, "{}");
    let body = offload::sized(body.len(), move || json::parse(body.as_bytes())).await?;
    let call = Call {
        allows_partial_results: request.allow_partial_results,
        routing: request.routing,
        ..Call::new(or(request.index, "_all"))
    };
    Ok((call, SearchBody::new(body)))
}

fn summary(response: &SearchResponse) -> Summary {
    let failures = response.failures.iter().map(|failure| ShardFailure {
        index: failure.index.clone(),
        shard: failure.shard,
        node: failure.node.clone(),
        error_type: failure.error.kind().name().to_owned(),
        reason: failure.error.reason().to_owned(),
    });
    Summary {
        took_millis: response.took.as_millis() as u64,
        timed_out: response.timed_out(),
        total_hits: response.hits.total,
        shards: response.shard_count as u32,
        failures: failures.collect(),
        warnings: response.warnings.clone(),
    }
}

fn status(error: Error) -> Status {
    let code = match error.http_status() {
        401 => Code::Unauthenticated,
        403 => Code::PermissionDenied,
        404 => Code::NotFound,
        429 => Code::ResourceExhausted,
        400..500 => Code::InvalidArgument,
        503 => Code::Unavailable,
        504 => Code::DeadlineExceeded,
        _ => Code::Internal,
    };
    let cause = error.root_cause();
    Status::new(code, format!("{}: {cause}", cause.kind().name()))
}
