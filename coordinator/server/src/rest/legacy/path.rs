//! Removes mapping types from paths, and rewrites legacy parameters in the query string.

use axum::extract::Request;
use axum::http::Method;
use percent_encoding::percent_decode_str;

use super::Rewriter;

/// The endpoints that can follow a type in a legacy path, without their leading underscore. These
/// words are never taken as types, since `/sales/search` is most likely a typo for
/// `/sales/_search`.
const ENDPOINTS: [&str; 7] = [
    "search",
    "count",
    "bulk",
    "mapping",
    "msearch",
    "mget",
    "delete_by_query",
];
/// More endpoints whose names are never taken as types, for the same reason.
const OTHER_ENDPOINTS: [&str; 6] = [
    "refresh",
    "flush",
    "forcemerge",
    "analyze",
    "export",
    "update",
];

/// The index and the mapping type that a path names, with percent escapes decoded.
#[derive(Clone, Default)]
pub struct PathNames {
    pub index: Option<String>,
    pub type_name: Option<String>,
}

impl Rewriter {
    pub(super) fn uri(&mut self, request: &mut Request) -> PathNames {
        let (method, uri) = (request.method(), request.uri());
        let given: Vec<&str> = uri.path().split('/').skip(1).collect();
        let typed = without_type(method, &given);
        let segments = typed.as_ref().map_or(&given, |(_, segments)| segments);
        if typed.is_some() {
            let advice = format!(
                "write [/{}], which covers the whole index",
                segments.join("/")
            );
            self.warn("a type in the path", &advice);
        }
        let decode = |segment: &str| percent_decode_str(segment).decode_utf8_lossy().into_owned();
        let names = PathNames {
            index: segments
                .first()
                .filter(|first| !first.starts_with('_'))
                .map(|first| decode(first)),
            type_name: typed.as_ref().map(|(name, _)| decode(name)),
        };
        let query = uri.query().map(|query| self.parameters(query));
        if self.changes > 0 {
            let query = query.map(|query| format!("?{query}")).unwrap_or_default();
            if let Ok(rewritten) = format!("/{}{query}", segments.join("/")).parse() {
                *request.uri_mut() = rewritten;
            }
        }
        names
    }

    fn parameters(&mut self, query: &str) -> String {
        let (mut pairs, mut is_count) = (Vec::new(), false);
        for pair in query.split('&') {
            match pair.split_once('=') {
                Some(("search_type", "count")) => is_count = true,
                Some((name @ ("_source_include" | "_source_exclude"), value)) => {
                    self.warn(&format!("[{name}]"), &format!("write [{name}s]"));
                    pairs.push(format!("{name}s={value}"));
                }
                _ => pairs.push(pair.to_owned()),
            }
        }
        if is_count {
            self.warn_of_count();
            // This is added last, because the last value of a parameter overrides earlier ones.
            pairs.push("size=0".to_owned());
        }
        pairs.join("&")
    }

    pub(super) fn warn_of_count(&mut self) {
        self.warn("[search_type=count]", "write [size=0]");
    }
}

/// If the path names a mapping type, returns that type and the segments of the equivalent current
/// path.
fn without_type<'p>(method: &Method, segments: &[&'p str]) -> Option<(&'p str, Vec<&'p str>)> {
    let (&index, rest) = segments.split_first()?;
    if index.is_empty() || index.starts_with('_') && index != "_all" {
        return None;
    }
    let is_endpoint = |segment: &str| {
        segment
            .strip_prefix('_')
            .is_some_and(|name| ENDPOINTS.contains(&name))
    };
    Some(match *rest {
        ["_mapping", name] if is_type(name) => (name, vec![index, "_mapping"]),
        [name] if is_type(name) && method == Method::POST => (name, vec![index, "_doc"]),
        [name, endpoint] if is_type(name) && is_endpoint(endpoint) => (name, vec![index, endpoint]),
        [name, id] if is_type(name) && !id.starts_with('_') => (name, vec![index, "_doc", id]),
        [name, id, action @ ("_update" | "_create" | "_source")]
            if is_type(name) || name == "_doc" =>
        {
            (name, vec![index, action, id])
        }
        _ => return None,
    })
}

fn is_type(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with('_')
        && !ENDPOINTS.contains(&name)
        && !OTHER_ENDPOINTS.contains(&name)
}
