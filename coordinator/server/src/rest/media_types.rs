//! The media types that Elasticsearch's clients send, such as `application/vnd.elasticsearch+json;
//! compatible-with=8`.

use std::ops::RangeInclusive;

use axum::extract::Request;
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use axum::http::{HeaderName, HeaderValue};
use axum::middleware::Next;
use reckon_base::{Error, Result};

use super::{ApiResult, body};

const VERSIONS: RangeInclusive<u32> = 7..=9;
const VENDOR: &str = "application/vnd.elasticsearch+";

/// A layer that refuses unsupported formats and versions. If the client accepts Elasticsearch's
/// media type, a JSON reply is labelled with it.
pub async fn negotiate(request: Request, next: Next) -> ApiResult {
    let versions = version_in(&request, CONTENT_TYPE).and_then(|_| version_in(&request, ACCEPT));
    let version = match versions {
        Ok(version) => version,
        Err(error) => {
            body::discard_unread(request);
            return Err(error.into());
        }
    };
    let mut response = next.run(request).await;
    if let Some(version) = version
        && let Some(media_type) = response.headers_mut().get_mut(CONTENT_TYPE)
        && *media_type == "application/json"
        && let Ok(vendor) = HeaderValue::try_from(format!("{VENDOR}json;compatible-with={version}"))
    {
        *media_type = vendor;
    }
    Ok(response)
}

fn version_in(request: &Request, header: HeaderName) -> Result<Option<u32>> {
    let value = request
        .headers()
        .get(&header)
        .and_then(|value| value.to_str().ok());
    let value = value.unwrap_or_default().to_ascii_lowercase();
    let Some(vendor) = value
        .split(',')
        .find_map(|each| each.trim().strip_prefix(VENDOR))
    else {
        return Ok(None);
    };
    let mut parts = vendor.split(';').map(str::trim);
    if !matches!(parts.next(), Some("json" | "x-ndjson")) {
        let reason = format!("[{header}] is [{value:.100}], but only JSON is supported");
        return Err(Error::illegal_argument(reason));
    }
    let Some(version) = parts.find_map(|part| part.strip_prefix("compatible-with=")) else {
        return Ok(None);
    };
    let known = version
        .parse()
        .ok()
        .filter(|version| VERSIONS.contains(version));
    known.map(Some).ok_or_else(|| {
        Error::illegal_argument(format!(
            "[{header}] asks for [compatible-with={version:.20}], but only {} to {} are supported",
            VERSIONS.start(),
            VERSIONS.end()
        ))
    })
}
