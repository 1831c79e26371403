//! What a row of the table in `routes.rs` says, and how the layers find the row of a request.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Router;
use axum::extract::{MatchedPath, Request, State};
use axum::handler::Handler;
use axum::http::Method;
use axum::routing::{MethodFilter, MethodRouter};

use crate::security::Role;
use crate::services::Services;

/// A path that starts with this text is served both with and without an index in front.
const OPTIONAL_INDEX: &str = "[/{index}]";

/// What the layers need to know about a request before its handler runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouteInfo {
    /// The weakest role that may send the request.
    pub role: Role,
    pub label: Label,
    pub body: BodyKind,
}

/// The `operation` label under which the HTTP metrics count a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Label {
    Search,
    MultiSearch,
    Export,
    Get,
    Write,
    Bulk,
    Other,
}

/// What a request's body holds. The kind decides how much memory is reserved for parsing the body,
/// and which legacy syntax is looked for in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BodyKind {
    Search,
    MultiSearch,
    Bulk,
    Document,
    MultiGet,
    Update,
    CreateIndex,
    Mapping,
    /// No body, or JSON that has no legacy syntax.
    Other,
}

/// One row of the table: a path with some of its methods, and the handler that serves them.
pub struct Route {
    methods: Vec<Method>,
    path: String,
    info: RouteInfo,
    add_handler: AddHandler,
}

/// Adds a handler for one method. Handlers differ in type, so a row keeps its handler in a closure.
type AddHandler = Box<dyn Fn(MethodRouter<Services>, MethodFilter) -> MethodRouter<Services>>;

/// Makes a row of the table. A row for `GET` also serves `HEAD`, unless `HEAD` has its own row.
pub fn route<H: Handler<T, Services>, T: 'static>(
    methods: &[Method],
    path: &str,
    role: Role,
    label: Label,
    body: BodyKind,
    handler: H,
) -> Route {
    Route {
        methods: methods.to_vec(),
        path: path.to_owned(),
        info: RouteInfo { role, label, body },
        add_handler: Box::new(move |router, method| router.on(method, handler.clone())),
    }
}

/// Makes a row without a handler. A client that has `role` is then told that the method is not
/// allowed (405), instead of being told that it lacks a role (403).
pub fn not_allowed(method: Method, path: &str, role: Role, label: Label) -> Route {
    let body = BodyKind::Other;
    Route {
        methods: vec![method],
        path: path.to_owned(),
        info: RouteInfo { role, label, body },
        add_handler: Box::new(|router, _| router),
    }
}

impl Route {
    /// Returns the one or two path patterns that the router matches for this row.
    fn patterns(&self) -> Vec<String> {
        match self.path.strip_prefix(OPTIONAL_INDEX) {
            Some(rest) => vec![rest.to_owned(), format!("/{{index}}{rest}")],
            None => vec![self.path.clone()],
        }
    }

    /// Returns the segment of the path that names the API, such as `_search`.
    fn endpoint(&self) -> Option<&str> {
        self.path
            .split('/')
            .find(|segment| segment.starts_with('_'))
    }
}

/// Returns a router that sends each request to the handler of its row.
pub fn router(routes: &[Route]) -> Router<Services> {
    let mut by_pattern = HashMap::<String, MethodRouter<Services>>::new();
    for route in routes {
        for pattern in route.patterns() {
            let handlers = by_pattern.entry(pattern).or_default();
            for method in &route.methods {
                let method = method
                    .clone()
                    .try_into()
                    .expect("rows use standard methods");
                *handlers = (route.add_handler)(std::mem::take(handlers), method);
            }
        }
    }
    by_pattern
        .into_iter()
        .fold(Router::new(), |router, (pattern, handlers)| {
            router.route(&pattern, handlers)
        })
}

/// Finds the [`RouteInfo`] and the metric label of a request.
#[derive(Default)]
pub struct RouteLookup {
    by_pattern: HashMap<String, Vec<(Method, RouteInfo)>>,
    /// Holds only the rows whose label is not [`Label::Other`].
    by_endpoint: HashMap<String, Vec<(Method, RouteInfo)>>,
}

impl RouteLookup {
    pub fn new(routes: &[Route]) -> Self {
        let mut lookup = Self::default();
        for route in routes {
            let entries = || {
                route
                    .methods
                    .iter()
                    .map(|method| (method.clone(), route.info))
            };
            for pattern in route.patterns() {
                lookup
                    .by_pattern
                    .entry(pattern)
                    .or_default()
                    .extend(entries());
            }
            if let Some(endpoint) = route
                .endpoint()
                .filter(|_| route.info.label != Label::Other)
            {
                lookup
                    .by_endpoint
                    .entry(endpoint.to_owned())
                    .or_default()
                    .extend(entries());
            }
        }
        lookup
    }

    /// Returns what the table says about `method` on the path pattern that the router matched.
    pub fn info(&self, method: &Method, pattern: &str) -> RouteInfo {
        let rows = self.by_pattern.get(pattern);
        rows.and_then(|rows| find_method(rows, method))
            .unwrap_or(RouteInfo::UNLISTED)
    }

    /// Returns the label of the first segment of `path` that names a labelled API. This does not
    /// need the router, so a search that is refused before routing still counts as a search.
    pub fn label(&self, method: &Method, path: &str) -> Label {
        let rows = path
            .split('/')
            .find_map(|segment| self.by_endpoint.get(segment));
        let info = rows.and_then(|rows| find_method(rows, method).or(Some(rows.first()?.1)));
        info.map_or(Label::Other, |info| info.label)
    }

    #[cfg(test)]
    pub fn patterns(&self) -> impl Iterator<Item = &str> {
        self.by_pattern.keys().map(String::as_str)
    }
}

fn find_method(rows: &[(Method, RouteInfo)], method: &Method) -> Option<RouteInfo> {
    let find = |method: &Method| Some(rows.iter().find(|row| row.0 == method)?.1);
    find(method).or_else(|| (method == Method::HEAD).then(|| find(&Method::GET))?)
}

/// A layer that attaches the [`RouteInfo`] to the request. It runs after routing, so no way of
/// writing a path can be authorised as one route and then run as another.
pub async fn identify(State(lookup): State<Arc<RouteLookup>>, mut request: Request) -> Request {
    let pattern = request.extensions().get().map_or("", MatchedPath::as_str);
    let info = lookup.info(request.method(), pattern);
    request.extensions_mut().insert(info);
    request
}

impl RouteInfo {
    /// Applies to a request that matches no row. Only administrators may send such a request.
    const UNLISTED: Self = Self {
        role: Role::Admin,
        label: Label::Other,
        body: BodyKind::Other,
    };

    /// Returns what [`identify`] has attached to `request`.
    pub fn of(request: &Request) -> Self {
        request
            .extensions()
            .get()
            .copied()
            .unwrap_or(Self::UNLISTED)
    }
}

impl Label {
    pub fn name(self) -> &'static str {
        match self {
            Self::Search => "search",
            Self::MultiSearch => "msearch",
            Self::Export => "export",
            Self::Get => "get",
            Self::Write => "write",
            Self::Bulk => "bulk",
            Self::Other => "other",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rest::routes;

    #[test]
    fn every_request_is_counted_under_the_label_of_its_row() {
        let routes = routes::all();
        let lookup = RouteLookup::new(&routes);
        for route in &routes {
            for (pattern, method) in route
                .patterns()
                .iter()
                .flat_map(|pattern| route.methods.iter().map(move |method| (pattern, method)))
            {
                assert_eq!(
                    lookup.info(method, pattern),
                    route.info,
                    "{method} {pattern}"
                );
                assert_eq!(
                    lookup.label(method, pattern),
                    route.info.label,
                    "{method} {pattern}"
                );
            }
        }
    }

    #[test]
    fn a_request_without_a_row_is_for_administrators_and_keeps_the_label_of_its_api() {
        let lookup = RouteLookup::new(&routes::all());
        assert_eq!(lookup.info(&Method::HEAD, "/_search").role, Role::Read);
        assert_eq!(lookup.info(&Method::PATCH, "/_search").role, Role::Admin);
        assert_eq!(lookup.info(&Method::GET, "").role, Role::Admin);
        assert_eq!(lookup.label(&Method::PATCH, "/_search"), Label::Search);
        assert_eq!(lookup.label(&Method::HEAD, "/sales/_doc/1"), Label::Get);
        assert_eq!(lookup.label(&Method::PATCH, "/sales/_doc/1"), Label::Write);
        assert_eq!(lookup.label(&Method::GET, "/sales"), Label::Other);
    }
}
