//! Elasticsearch's REST API: the routes, and what every request and reply passes through.

mod access;
mod aliases;
mod analyze;
mod body;
mod budget;
mod cat;
mod console;
mod documents;
mod drain;
mod error;
mod export;
mod field_caps;
mod health;
mod indices;
mod info;
mod maintenance;
mod media_types;
mod members;
mod multi_get;
mod observe;
mod older;
mod params;
mod reply;
mod scripts;
mod search;
mod settings;
mod snapshots;
mod templates;
mod unknown;
mod writes;
mod written;

use std::any::Any;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Uri};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post, put};
use reckon_base::Error;
use tower_http::CompressionLevel;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::SizeAbove;

pub use self::body::Body;
pub use self::error::{ApiError, ApiResult, error_json};
pub use self::params::Params;
pub use self::reply::Reply;
pub(crate) use self::search::{Rendered, Style};
use crate::backup::Root;
use crate::cluster::Cluster;
use crate::security::Gate;
use crate::services::Services;

/// Returns the REST API of `cluster`, without a directory for snapshot repositories.
pub fn router(cluster: Arc<Cluster>, gate: Arc<Gate>) -> Router {
    router_of(Services::new(cluster, Root::new(None)), gate)
}

pub(crate) fn router_of(services: Services, gate: Arc<Gate>) -> Router {
    let cluster = services.cluster.clone();
    // A request passes the layers from the last to the first.
    let routes = routes()
        .fallback(unknown::route)
        .method_not_allowed_fallback(unknown::method)
        .layer(middleware::from_fn(unknown::refuse_endpoint_as_name))
        .layer(middleware::from_fn_with_state(
            cluster.clone(),
            older::modernize_body,
        ))
        .layer(middleware::from_fn_with_state(cluster.clone(), catch_up))
        .layer(middleware::from_fn_with_state(
            services.clone(),
            body::read_ahead,
        ))
        .layer(middleware::from_fn_with_state(gate, access::guard))
        .with_state(services.clone());
    // A smaller reply fits one packet as it is.
    let gzip = CompressionLayer::new()
        .quality(CompressionLevel::Fastest)
        .compress_when(SizeAbove::new(1024));
    // An outer router, because layers run after routing and these change the path.
    Router::new()
        .fallback_service(routes)
        .layer(middleware::map_request(older::modernize_path))
        .layer(CatchPanicLayer::custom(panicked))
        .layer(middleware::from_fn(media_types::negotiate))
        .layer(middleware::from_fn(frame))
        .layer(middleware::from_fn_with_state(services, observe::watch))
        .layer(gzip)
}

fn routes() -> Router<Services> {
    let on_all_or_some_indices = [
        ("/_analyze", get(analyze::analyze).post(analyze::analyze)),
        ("/_alias", get(aliases::get).put(aliases::put)),
        (
            "/_alias/{name}",
            get(aliases::get)
                .head(aliases::exists)
                .put(aliases::put)
                .post(aliases::put),
        ),
        ("/_aliases/{name}", put(aliases::put).post(aliases::put)),
        ("/_mget", get(multi_get::get).post(multi_get::get)),
        (
            "/_msearch",
            get(search::multi::search).post(search::multi::search),
        ),
        ("/_bulk", post(writes::bulk).put(writes::bulk)),
        ("/_count", get(search::count).post(search::count)),
        ("/_search", get(search::search).post(search::search)),
        ("/_export", post(export::export)),
        ("/_field_caps", get(field_caps::get).post(field_caps::get)),
        ("/_flush", post(maintenance::flush).get(maintenance::flush)),
        ("/_forcemerge", post(maintenance::force_merge)),
        ("/_mapping", get(indices::get_mapping)),
        (
            "/_refresh",
            post(maintenance::refresh).get(maintenance::refresh),
        ),
        (
            "/_settings",
            get(indices::get_settings).put(indices::put_settings),
        ),
        ("/_settings/{name}", get(indices::get_settings)),
    ];
    let scroll = get(search::paging::resume_scroll)
        .post(search::paging::resume_scroll)
        .delete(search::paging::clear_scrolls);
    let mut router = Router::new();
    for (path, methods) in on_all_or_some_indices {
        router = router
            .route(path, methods.clone())
            .route(&format!("/{{index}}{path}"), methods);
    }
    for (path, methods) in snapshots::routes() {
        router = router.route(path, methods);
    }
    for (path, methods) in templates::routes() {
        router = router.route(&path, methods);
    }
    router
        .route("/_aliases", get(aliases::get).post(aliases::update))
        .route("/{index}/_alias/{name}", delete(aliases::delete))
        .route("/{index}/_aliases/{name}", delete(aliases::delete))
        .route("/_cat", get(cat::list))
        .route("/_cat/{table}", get(cat::get).post(cat::get))
        .route("/_cat/{table}/{index}", get(cat::get).post(cat::get))
        .route("/_cluster/state/metadata/{index}", get(indices::get_state))
        .route("/_data_stream/{name}", get(indices::get_data_streams))
        .route("/", get(info::root))
        .route("/_console", get(console::page))
        .route("/_console/{file}", get(console::file))
        .route("/_cluster/health", get(health::get))
        .route("/_cluster/health/{index}", get(health::get))
        .route("/_cluster/nodes", get(members::list).post(members::join))
        .route("/_cluster/nodes/{id}", delete(members::forget))
        .route(
            "/_cluster/nodes/{id}/drain",
            post(drain::start).delete(drain::cancel),
        )
        .route("/_cluster/settings", get(settings::get).put(settings::put))
        .route("/_pit", delete(search::paging::close_point_in_time))
        .route("/{index}/_pit", post(search::paging::open_point_in_time))
        .route("/_search/scroll", scroll.clone())
        .route("/_search/scroll/{scroll_id}", scroll)
        .route(
            "/_scripts/{id}",
            get(scripts::get)
                .put(scripts::put)
                .post(scripts::put)
                .delete(scripts::delete),
        )
        .route("/_metrics", get(observe::get_metrics))
        .route("/_nodes/stats", get(info::node_stats))
        .route(
            "/{index}",
            get(indices::get)
                .head(indices::exists)
                .put(indices::create)
                .delete(indices::delete),
        )
        .route(
            "/{index}/_create/{id}",
            put(writes::create).post(writes::create),
        )
        .route("/{index}/_delete_by_query", post(search::delete::by_query))
        .route("/{index}/_doc", post(writes::index))
        .route(
            "/{index}/_doc/{id}",
            get(documents::get)
                .put(writes::index)
                .post(writes::index)
                .delete(writes::delete),
        )
        .route(
            "/{index}/_mapping",
            put(indices::put_mapping).post(indices::put_mapping),
        )
        .route("/{index}/_source/{id}", get(documents::get_source))
        .route("/{index}/_update/{id}", post(writes::update))
}

/// Lets a request see whatever another coordinator has acknowledged before it.
async fn catch_up(State(cluster): State<Arc<Cluster>>, request: Request, next: Next) -> Response {
    cluster.state_service.catch_up().await;
    next.run(request).await
}

/// Drops trailing slashes, indents errors on request, and adds the header that official clients
/// look for.
async fn frame(mut request: Request, next: Next) -> Response {
    if let Some(trimmed) = without_trailing_slashes(request.uri()) {
        *request.uri_mut() = trimmed;
    }
    let uri = request.uri().clone();
    let mut response = next.run(request).await;
    if let Some(error) = response.extensions_mut().remove::<ApiError>()
        && Params::of_query(&uri).and_then(|mut params| params.flag("pretty")) == Ok(Some(true))
    {
        *response.body_mut() = error.render(Reply::new(true, &[])).into_body();
        response
            .headers_mut()
            .remove(axum::http::header::CONTENT_LENGTH);
    }
    response.headers_mut().insert(
        "x-elastic-product",
        HeaderValue::from_static("Elasticsearch"),
    );
    response
}

fn without_trailing_slashes(uri: &Uri) -> Option<Uri> {
    let path = uri.path().strip_suffix('/')?.trim_matches('/');
    let trimmed = match uri.query() {
        Some(query) => format!("/{path}?{query}"),
        None => format!("/{path}"),
    };
    trimmed.parse().ok()
}

fn panicked(_: Box<dyn Any + Send>) -> Response {
    ApiError(Error::internal(
        "the request failed unexpectedly; see the log",
    ))
    .into_response()
}
