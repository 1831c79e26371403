//! Refuses requests from web pages. Without this check, any site that a user visits could make the
//! browser send requests to a coordinator on that user's network.

use std::net::IpAddr;

use axum::http::header::{HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Uri};
use reckon_base::{Error, Result};

use super::{Options, forbidden};

pub struct BrowserPolicy {
    /// The names that the `Host` header may have. `None` allows any name.
    hosts: Option<Vec<String>>,
    origins: Vec<String>,
}

impl BrowserPolicy {
    pub(super) fn new(options: &Options, http: &str) -> Self {
        // In a DNS rebinding attack, a page points its own host name at this server. TLS already
        // stops that, because the certificate would not match the name, so with TLS the host check
        // is optional.
        let checks_hosts = options.tls.is_none() || !options.allowed_hosts.is_empty();
        let own = http.rsplit_once(':').map_or(http, |(host, _)| host);
        let mut hosts = vec!["localhost".to_owned(), own.to_owned()];
        hosts.extend(options.allowed_hosts.iter().cloned());
        Self {
            hosts: checks_hosts.then_some(hosts),
            origins: options.allowed_origins.clone(),
        }
    }

    /// Refuses a request from a web page that is not allowed. Returns the origin if it is on the
    /// list of allowed origins, in which case the reply needs CORS headers.
    pub fn check(&self, uri: &Uri, headers: &HeaderMap) -> Result<Option<HeaderValue>> {
        // HTTP/2 sends the host in the URI instead of in a `Host` header.
        let authority = uri.authority().map(|host| host.as_str().as_bytes());
        let hosts = headers.get_all(HOST).iter().map(HeaderValue::as_bytes);
        let mut hosts = hosts.chain(authority).peekable();
        let own_host = hosts.peek().copied();
        if let Some(host) = hosts.find(|host| !self.knows_host(host)) {
            return Err(forbidden(format!(
                "the host [{:.300}] is not a name of this server; --allow-host adds one",
                String::from_utf8_lossy(host)
            )));
        }
        let site = headers.get("sec-fetch-site");
        match headers.get(ORIGIN) {
            Some(origin) if self.origins.iter().any(|allowed| origin == allowed) => {
                Ok(Some(origin.clone()))
            }
            // The page came from this server, so it is the console. The host was checked above.
            Some(origin)
                if host_of(origin).is_some_and(|host| Some(host) == own_host)
                    && site.is_none_or(|site| site == "same-origin") =>
            {
                Ok(None)
            }
            None if is_link_to_console(uri, headers) => Ok(None),
            None if site.is_none_or(|site| site == "none" || site == "same-origin") => Ok(None),
            _ => Err(forbidden(
                "requests from web pages are refused; --allow-origin admits an origin".to_owned(),
            )),
        }
    }

    fn knows_host(&self, authority: &[u8]) -> bool {
        let Some(hosts) = &self.hosts else {
            return true;
        };
        let Ok(authority) = Authority::try_from(authority) else {
            return false;
        };
        let host = authority.host();
        // An IP address is always accepted, because DNS rebinding works only with names.
        let is_address = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        is_address || hosts.iter().any(|known| known.eq_ignore_ascii_case(host))
    }
}

/// True if the user has followed a link to the console. That is safe from any site, because the
/// linking page can neither read the console nor make it send requests.
fn is_link_to_console(uri: &Uri, headers: &HeaderMap) -> bool {
    let is = |name: &str, value: &str| headers.get(name).is_some_and(|given| given == value);
    uri.path() == "/_console"
        && is("sec-fetch-mode", "navigate")
        && is("sec-fetch-dest", "document")
}

/// Returns the host and port of an origin, in the form that a browser also sends in `Host`.
fn host_of(origin: &HeaderValue) -> Option<&[u8]> {
    let origin = origin.as_bytes();
    origin
        .strip_prefix(b"http://")
        .or(origin.strip_prefix(b"https://"))
}

/// Reads a value of `--allow-host`.
pub fn host(text: &str) -> Result<String> {
    match text.parse::<Authority>() {
        Ok(authority) if authority.host() == text && !text.contains('*') => Ok(text.to_owned()),
        _ => Err(Error::illegal_argument(
            "write a full host name without a port, as in search.example.com",
        )),
    }
}

/// Reads a value of `--allow-origin`, and normalises it to the form that browsers send.
pub fn origin(text: &str) -> Result<String> {
    let origin = text.trim_end_matches('/').to_ascii_lowercase();
    let default_port = match origin.split_once("://") {
        Some((_, rest)) if rest.contains(['*', '@']) || rest.parse::<Authority>().is_err() => None,
        Some(("http", _)) => Some(":80"),
        Some(("https", _)) => Some(":443"),
        _ => None,
    };
    let default_port = default_port.ok_or_else(|| {
        Error::illegal_argument("write a scheme and a host, as in https://app.example.com")
    })?;
    Ok(origin.trim_end_matches(default_port).to_owned())
}
