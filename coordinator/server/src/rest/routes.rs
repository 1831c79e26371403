//! The table of all REST routes. To add a route, write its handler and add a row here.
//!
//! A row gives the methods, the path, the weakest role that may call the route, the label of its
//! metrics, the kind of its body, and the handler. `[/{index}]` marks an index that may be left
//! out.

use axum::http::Method;

use super::route::{BodyKind as B, Label as L, Route, not_allowed, route};
use super::search::paging;
use super::{
    aliases, analyze, cat, console, documents, drain, export, field_caps, health, indices, info,
    maintenance, multi_get, nodes, observe, repair, scripts, search, settings, snapshots,
    templates, writes,
};
use crate::cluster::templates::Kind;
use crate::security::Role::{Admin, Read, Write};

const GET: Method = Method::GET;
const HEAD: Method = Method::HEAD;
const POST: Method = Method::POST;
const PUT: Method = Method::PUT;
const DELETE: Method = Method::DELETE;

#[rustfmt::skip]
pub fn all() -> Vec<Route> {
    let mut routes = vec![
        // Searches.
        route(&[GET, POST], "[/{index}]/_search", Read, L::Search, B::Search, search::search),
        route(&[GET, POST], "[/{index}]/_count", Read, L::Search, B::Search, search::count),
        route(&[GET, POST], "[/{index}]/_msearch", Read, L::MultiSearch, B::MultiSearch, search::multi::search),
        route(&[POST], "[/{index}]/_export", Read, L::Export, B::Search, export::export),
        route(&[GET, POST], "/_search/scroll", Read, L::Search, B::Other, paging::resume_scroll),
        route(&[DELETE], "/_search/scroll", Read, L::Search, B::Other, paging::clear_scrolls),
        route(&[GET, POST], "/_search/scroll/{scroll_id}", Read, L::Search, B::Other, paging::resume_scroll),
        route(&[DELETE], "/_search/scroll/{scroll_id}", Read, L::Search, B::Other, paging::clear_scrolls),
        route(&[POST], "/{index}/_pit", Read, L::Other, B::Other, paging::open_point_in_time),
        route(&[DELETE], "/_pit", Read, L::Other, B::Other, paging::close_point_in_time),
        not_allowed(POST, "/_pit", Read, L::Other),
        not_allowed(DELETE, "/{index}/_pit", Read, L::Other),
        route(&[GET, POST], "[/{index}]/_field_caps", Read, L::Other, B::Other, field_caps::get),
        route(&[GET, POST], "[/{index}]/_analyze", Read, L::Other, B::Other, analyze::analyze),

        // Documents.
        route(&[POST, PUT], "[/{index}]/_bulk", Write, L::Bulk, B::Bulk, writes::bulk),
        route(&[POST], "/{index}/_doc", Write, L::Write, B::Document, writes::index),
        route(&[GET], "/{index}/_doc/{id}", Read, L::Get, B::Other, documents::get),
        route(&[PUT, POST], "/{index}/_doc/{id}", Write, L::Write, B::Document, writes::index),
        route(&[DELETE], "/{index}/_doc/{id}", Write, L::Write, B::Other, writes::delete),
        route(&[PUT, POST], "/{index}/_create/{id}", Write, L::Write, B::Document, writes::create),
        route(&[POST], "/{index}/_update/{id}", Write, L::Write, B::Update, writes::update),
        route(&[POST], "/{index}/_delete_by_query", Write, L::Write, B::Search, search::delete::by_query),
        route(&[GET], "/{index}/_source/{id}", Read, L::Get, B::Other, documents::get_source),
        route(&[GET, POST], "[/{index}]/_mget", Read, L::Get, B::MultiGet, multi_get::get),

        // Indices.
        route(&[GET], "/{index}", Read, L::Other, B::Other, indices::get),
        route(&[HEAD], "/{index}", Read, L::Other, B::Other, indices::exists),
        route(&[PUT], "/{index}", Write, L::Other, B::CreateIndex, indices::create),
        route(&[DELETE], "/{index}", Admin, L::Other, B::Other, indices::delete),
        route(&[GET], "[/{index}]/_mapping", Read, L::Other, B::Other, indices::get_mapping),
        route(&[PUT, POST], "/{index}/_mapping", Write, L::Other, B::Mapping, indices::put_mapping),
        route(&[GET], "[/{index}]/_settings", Read, L::Other, B::Other, indices::get_settings),
        route(&[PUT], "[/{index}]/_settings", Admin, L::Other, B::Other, indices::put_settings),
        route(&[GET], "[/{index}]/_settings/{name}", Read, L::Other, B::Other, indices::get_settings),
        route(&[GET], "/_data_stream/{name}", Read, L::Other, B::Other, indices::get_data_streams),
        route(&[POST, GET], "[/{index}]/_refresh", Write, L::Other, B::Other, maintenance::refresh),
        route(&[POST, GET], "[/{index}]/_flush", Write, L::Other, B::Other, maintenance::flush),
        route(&[POST], "[/{index}]/_forcemerge", Admin, L::Other, B::Other, maintenance::force_merge),

        // Aliases.
        route(&[GET], "[/{index}]/_alias", Read, L::Other, B::Other, aliases::get),
        route(&[PUT], "[/{index}]/_alias", Admin, L::Other, B::Other, aliases::put),
        route(&[GET], "[/{index}]/_alias/{name}", Read, L::Other, B::Other, aliases::get),
        route(&[HEAD], "[/{index}]/_alias/{name}", Read, L::Other, B::Other, aliases::exists),
        route(&[PUT, POST], "[/{index}]/_alias/{name}", Admin, L::Other, B::Other, aliases::put),
        route(&[DELETE], "/{index}/_alias/{name}", Admin, L::Other, B::Other, aliases::delete),
        route(&[GET], "/_aliases", Read, L::Other, B::Other, aliases::get),
        route(&[POST], "/_aliases", Admin, L::Other, B::Other, aliases::update),
        route(&[PUT, POST], "[/{index}]/_aliases/{name}", Admin, L::Other, B::Other, aliases::put),
        route(&[DELETE], "/{index}/_aliases/{name}", Admin, L::Other, B::Other, aliases::delete),

        // Stored scripts.
        route(&[GET], "/_scripts/{id}", Admin, L::Other, B::Other, scripts::get),
        route(&[PUT, POST], "/_scripts/{id}", Admin, L::Other, B::Other, scripts::put),
        route(&[DELETE], "/_scripts/{id}", Admin, L::Other, B::Other, scripts::delete),

        // Snapshots.
        route(&[GET], "/_snapshot", Admin, L::Other, B::Other, snapshots::get_repositories),
        route(&[GET], "/_snapshot/{repository}", Admin, L::Other, B::Other, snapshots::get_repositories),
        route(&[PUT, POST], "/_snapshot/{repository}", Admin, L::Other, B::Other, snapshots::register),
        route(&[DELETE], "/_snapshot/{repository}", Admin, L::Other, B::Other, snapshots::unregister),
        route(&[GET], "/_snapshot/{repository}/{snapshot}", Admin, L::Other, B::Other, snapshots::list),
        route(&[PUT, POST], "/_snapshot/{repository}/{snapshot}", Admin, L::Other, B::Other, snapshots::create),
        route(&[DELETE], "/_snapshot/{repository}/{snapshot}", Admin, L::Other, B::Other, snapshots::delete),
        route(&[POST], "/_snapshot/{repository}/{snapshot}/_restore", Admin, L::Other, B::Other, snapshots::restore),

        // The cluster.
        route(&[GET], "/", Read, L::Other, B::Other, info::root),
        route(&[GET], "/_nodes/stats", Read, L::Other, B::Other, info::node_stats),
        route(&[GET], "/_metrics", Read, L::Other, B::Other, observe::get_metrics),
        route(&[GET], "/_cat", Read, L::Other, B::Other, cat::list),
        route(&[GET, POST], "/_cat/{table}", Read, L::Other, B::Other, cat::get),
        route(&[GET, POST], "/_cat/{table}/{index}", Read, L::Other, B::Other, cat::get),
        route(&[GET], "/_cluster/health", Read, L::Other, B::Other, health::get),
        route(&[GET], "/_cluster/health/{index}", Read, L::Other, B::Other, health::get),
        route(&[GET], "/_cluster/state/metadata/{index}", Read, L::Other, B::Other, indices::get_state),
        route(&[GET], "/_cluster/settings", Admin, L::Other, B::Other, settings::get),
        route(&[PUT], "/_cluster/settings", Admin, L::Other, B::Other, settings::put),
        route(&[GET], "/_cluster/nodes", Admin, L::Other, B::Other, nodes::list),
        route(&[POST], "/_cluster/nodes", Admin, L::Other, B::Other, nodes::join),
        route(&[DELETE], "/_cluster/nodes/{id}", Admin, L::Other, B::Other, nodes::forget),
        route(&[POST], "/_cluster/nodes/{id}/drain", Admin, L::Other, B::Other, drain::start),
        route(&[DELETE], "/_cluster/nodes/{id}/drain", Admin, L::Other, B::Other, drain::cancel),
        route(&[GET], "/_cluster/stopped_shards", Admin, L::Other, B::Other, repair::list_stopped),
        route(&[POST], "/_cluster/stopped_shards/{index}/{shard}", Admin, L::Other, B::Other, repair::keep_copy),
        route(&[GET], "/_dangling", Admin, L::Other, B::Other, repair::list_dangling),
        route(&[POST], "/_dangling/{uuid}", Admin, L::Other, B::Other, repair::adopt),
        route(&[DELETE], "/_dangling/{uuid}", Admin, L::Other, B::Other, repair::discard),
        route(&[GET], "/_console", Read, L::Other, B::Other, console::page),
        route(&[GET], "/_console/{file}", Read, L::Other, B::Other, console::file),
    ];
    routes.extend(template_routes("/_index_template", Kind::Index));
    routes.extend(template_routes("/_component_template", Kind::Component));
    routes.extend(template_routes("/_template", Kind::Legacy));
    routes
}

#[rustfmt::skip]
fn template_routes(path: &str, kind: Kind) -> [Route; 4] {
    let named = &format!("{path}/{{name}}");
    let get = move |state, params| templates::get(state, params, kind);
    let put = move |state, params, body| templates::put(state, params, body, kind);
    let delete = move |state, params| templates::delete(state, params, kind);
    [
        route(&[GET], path, Admin, L::Other, B::Other, get),
        route(&[GET], named, Admin, L::Other, B::Other, get),
        route(&[PUT, POST], named, Admin, L::Other, B::Other, put),
        route(&[DELETE], named, Admin, L::Other, B::Other, delete),
    ]
}
