//! `/_console`: the files of the web console, which are part of the binary.

use axum::extract::Path;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use reckon_base::Error;

use super::ApiResult;

/// The content security policy. The page may load nothing from other sites, and the browser refuses
/// to turn any string into HTML.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 9] = [
    (
        "accuracy.js",
        SCRIPT,
        include_str!("../../console/accuracy.js"),
    ),
    (
        "console.css",
        "text/css; charset=utf-8",
        include_str!("../../console/console.css"),
    ),
    ("api.js", SCRIPT, include_str!("../../console/api.js")),
    ("charts.js", SCRIPT, include_str!("../../console/charts.js")),
    (
        "cluster.js",
        SCRIPT,
        include_str!("../../console/cluster.js"),
    ),
    ("dom.js", SCRIPT, include_str!("../../console/dom.js")),
    (
        "examples.js",
        SCRIPT,
        include_str!("../../console/examples.js"),
    ),
    ("main.js", SCRIPT, include_str!("../../console/main.js")),
    (
        "results.js",
        SCRIPT,
        include_str!("../../console/results.js"),
    ),
];

pub async fn page() -> Response {
    respond(
        "text/html; charset=utf-8",
        include_str!("../../console/index.html"),
    )
}

pub async fn file(Path(name): Path<String>) -> ApiResult {
    match FILES.iter().find(|(known, ..)| *known == name) {
        Some((_, media_type, text)) => Ok(respond(media_type, text)),
        None => {
            Err(Error::illegal_argument(format!("the console has no file [{name:.100}]")).into())
        }
    }
}

fn respond(media_type: &'static str, text: &'static str) -> Response {
    let headers = [
        (CONTENT_TYPE, media_type),
        (CONTENT_SECURITY_POLICY, POLICY),
        // The browser must not reuse these files, because an upgrade of the binary changes them.
        (CACHE_CONTROL, "no-cache"),
    ];
    (headers, text).into_response()
}
