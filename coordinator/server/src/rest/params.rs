//! Reads the parameters in a request's path and query string. A parameter that the handler does not
//! read is an error.

use std::time::Duration;

use axum::extract::{FromRequestParts, Query, RawPathParams};
use axum::http::Uri;
use axum::http::request::Parts;
use reckon_base::json::{self, FromJson};
use reckon_base::units::parse_duration;
use reckon_base::{Error, Result};
use reckon_schema::source_filter::SourceFilter;
use serde_json::Value;

use super::{ApiError, Reply};
use crate::cluster::{ActiveCopies, CopyChoice, IndexOptions};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Params {
    uri: Uri,
    segments: Vec<(String, String)>,
    query: Vec<(String, String)>,
    known: Vec<&'static str>,
}

impl<S: Send + Sync> FromRequestParts<S> for Params {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let segments = RawPathParams::from_request_parts(parts, state).await;
        let segments =
            segments.map_err(|_| Error::illegal_argument("the path is not valid UTF-8"))?;
        let mut params = Self::of_query(&parts.uri)?;
        let segments = segments
            .iter()
            .map(|(name, value)| (name.to_owned(), value.to_owned()));
        params.segments = segments.collect();
        Ok(params)
    }
}

impl Params {
    pub(super) fn of_query(uri: &Uri) -> Result<Self> {
        let Query(query) =
            Query::try_from_uri(uri).map_err(|error| Error::illegal_argument(error.body_text()))?;
        Ok(Self {
            uri: uri.clone(),
            segments: Vec::new(),
            query,
            known: Vec::new(),
        })
    }

    /// Returns the parameters for one part of a request such as `_mget`. The part's own `segments`
    /// and `entries` override those of the URL.
    pub fn for_part(
        &self,
        segments: &[(&str, Option<String>)],
        entries: &[(&str, &Value)],
    ) -> Result<Self> {
        let mut part = self.clone();
        for (name, value) in segments {
            let given = value
                .iter()
                .map(|value| ((*name).to_owned(), value.clone()));
            part.segments.splice(..0, given);
        }
        for (name, value) in entries.iter().filter(|(_, value)| !value.is_null()) {
            let text = Vec::<String>::from_json(name, value)?.join(",");
            part.query.push(((*name).to_owned(), text));
        }
        Ok(part)
    }

    /// Returns the decoded path segment that matched `{name}` in the route.
    pub fn segment(&self, name: &str) -> Option<&str> {
        let segment = self.segments.iter().find(|(known, _)| known == name);
        segment.map(|(_, value)| value.as_str())
    }

    /// Returns the `{index}` segment, or `_all` if the route has none.
    pub fn index(&self) -> String {
        self.segment("index").unwrap_or("_all").to_owned()
    }

    /// Returns the value of the parameter `name`. If it is given several times, the last value
    /// counts.
    pub fn text(&mut self, name: &'static str) -> Option<String> {
        self.known.push(name);
        let entry = self.query.iter().rfind(|(key, _)| key == name);
        entry.map(|(_, value)| value.clone())
    }

    /// Reads a parameter as a number, or as any other type that can be read from a JSON string.
    pub fn get<T: for<'a> FromJson<'a>>(&mut self, name: &'static str) -> Result<Option<T>> {
        let value = self
            .text(name)
            .map(|text| T::from_json(name, &Value::String(text)));
        value
            .transpose()
            .map_err(|error| Error::illegal_argument(error.reason()))
    }

    /// Reads a boolean. A name without a value, as in `?pretty`, means true.
    pub fn flag(&mut self, name: &'static str) -> Result<Option<bool>> {
        match self.text(name).as_deref() {
            Some("") => Ok(Some(true)),
            _ => self.get(name),
        }
    }

    /// Reads a comma-separated list.
    pub fn list(&mut self, name: &'static str) -> Option<Vec<String>> {
        let text = self.text(name)?;
        let items = text
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty());
        Some(items.map(str::to_owned).collect())
    }

    pub fn choice<T: Copy>(
        &mut self,
        name: &'static str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        self.text(name)
            .map(|word| json::choice(name, &word.into(), choices))
            .transpose()
    }

    pub fn duration(&mut self, name: &'static str) -> Result<Option<Duration>> {
        self.text(name)
            .map(|text| parse_duration(name, &text))
            .transpose()
    }

    /// Removes a parameter that the handler has interpreted itself, so that [`Self::finish`] does
    /// not check it.
    pub fn forget(&mut self, name: &str) {
        self.query.retain(|(key, _)| key != name);
    }

    /// Accepts and ignores parameters that tune Elasticsearch but cannot change an answer in
    /// Reckon.
    pub fn hints(&mut self, names: &[&'static str]) {
        self.known.extend(names);
    }

    /// Reads how long a request that changes indices or the cluster may wait for nodes.
    pub fn timeout(&mut self) -> Result<Duration> {
        self.hints(&["master_timeout", "cluster_manager_timeout"]);
        Ok(self.duration("timeout")?.unwrap_or(DEFAULT_TIMEOUT))
    }

    pub fn active_copies(&mut self) -> Result<ActiveCopies> {
        let text = self.text("wait_for_active_shards");
        text.map_or(Ok(ActiveCopies::default()), |text| text.parse())
    }

    /// Reads `preference`, and applies it to the default choice `usual`.
    pub fn preference(&mut self, usual: CopyChoice) -> Result<CopyChoice> {
        usual.with_preference(self.text("preference").as_deref())
    }

    pub fn index_options(&mut self) -> Result<IndexOptions> {
        const STATES: [(&str, bool); 5] = [
            ("open", true),
            ("all", true),
            ("closed", false),
            ("hidden", false),
            ("none", false),
        ];
        // This parameter is ignored, because Reckon has no throttled indices.
        self.flag("ignore_throttled")?;
        let mut options = IndexOptions::default();
        if let Some(ignore) = self.flag("ignore_unavailable")? {
            options.ignore_unavailable = ignore;
        }
        if let Some(allow) = self.flag("allow_no_indices")? {
            options.allow_no_indices = allow;
        }
        if let Some(states) = self.list("expand_wildcards") {
            options.expand_to_open = false;
            options.expand_to_hidden = states
                .iter()
                .any(|state| state == "hidden" || state == "all");
            for state in states {
                options.expand_to_open |= json::choice("expand_wildcards", &state.into(), &STATES)?;
            }
        }
        Ok(options)
    }

    /// Reads `_source`, `_source_includes` and `_source_excludes`. Returns `None` if none of them
    /// is given.
    pub fn source_filter(&mut self) -> Result<Option<SourceFilter>> {
        let source = self.list("_source");
        let includes = self.list("_source_includes");
        let excludes = self.list("_source_excludes");
        // This parameter is accepted and ignored, like `exclude_vectors` in a body.
        self.flag("_source_exclude_vectors")?;
        let listed = match source.as_deref() {
            None if includes.is_none() && excludes.is_none() => return Ok(None),
            Some([word]) if word == "false" => return Ok(Some(SourceFilter::nothing())),
            Some([word]) if word == "true" => None,
            _ => source,
        };
        let includes = includes.or(listed).unwrap_or_default();
        Ok(Some(SourceFilter::new(
            includes,
            excludes.unwrap_or_default(),
        )))
    }

    /// Fails if any parameter has not been read. Otherwise returns a [`Reply`] that applies
    /// `pretty` and `filter_path`.
    pub fn finish(mut self) -> Result<Reply> {
        // These are ignored, because replies contain neither stack traces nor human-readable copies
        // of numbers.
        self.hints(&["human", "error_trace"]);
        self.choice("format", &[("json", ())])?;
        let pretty = self.flag("pretty")?.unwrap_or(false);
        let filter_path = self.list("filter_path").unwrap_or_default();
        self.finish_unshaped()?;
        Ok(Reply::new(pretty, &filter_path))
    }

    /// Fails if any parameter has not been read. Use this instead of [`Self::finish`] if the reply
    /// is not a single JSON value.
    pub fn finish_unshaped(self) -> Result<()> {
        let mut names = self.query.iter().map(|(name, _)| name.as_str());
        match names.find(|name| !self.known.contains(name)) {
            None => Ok(()),
            Some(name) => Err(Error::illegal_argument(format!(
                "[{}] has no parameter [{name}]{}",
                self.uri.path(),
                json::suggestion(name, self.known.iter().copied())
            ))),
        }
    }
}
