//! Rewrites the syntax of Elasticsearch 1 to 7 into the current syntax, so that handlers need not
//! know it. Each rewrite adds a `Warning` header to the reply.
//!
//! A rewrite is a pure function of the request: it neither reads nor changes the cluster. One
//! legacy form does need a change to the cluster: if a write or a mapping names a mapping type, its
//! index gets a dynamic template that enables fielddata on new string fields. The rewrite only
//! records this in [`TypedIndices`], and the handler applies it once the request has proved
//! valid.
//!
//! Most bodies are parsed here only if a quick scan finds a legacy keyword. A word is rewritten
//! only where the grammar has a keyword, never where it has a name that a user chose.

mod lines;
mod mapping;
mod path;
mod query;
mod search;

use std::collections::BTreeSet;
use std::convert::Infallible;

use axum::extract::{FromRequestParts, Request};
use axum::http::request::Parts;
use axum::middleware::Next;
use bytes::Bytes;
use serde_json::{Map, Value};

use self::path::PathNames;
use super::route::{BodyKind, RouteInfo};
use super::warnings;
use super::{ApiResult, Body};
use crate::offload;
use crate::write::MappingEdit;

type Members = Map<String, Value>;

/// What [`rewrite_path`] passes on to [`rewrite_body`].
#[derive(Clone, Default)]
struct RewrittenPath(Rewriter, PathNames);

/// The mapping edit for the indices that a request writes to under a mapping type: their new string
/// fields get fielddata. If the request names no mapping type, the edit applies to no index.
#[derive(Clone, Default)]
pub struct TypedIndices(pub MappingEdit);

impl<S: Sync> FromRequestParts<S> for TypedIndices {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(parts.extensions.remove().unwrap_or_default())
    }
}

/// A layer that rewrites the path and the query string. It runs before routing.
pub async fn rewrite_path(mut request: Request) -> Request {
    let mut rewriter = Rewriter::default();
    let names = rewriter.uri(&mut request);
    request
        .extensions_mut()
        .insert(RewrittenPath(rewriter, names));
    request
}

/// A layer that rewrites the body, and adds the warnings about both path and body to the reply.
pub async fn rewrite_body(mut request: Request, next: Next) -> ApiResult {
    let kind = RouteInfo::of(&request).body;
    let extensions = request.extensions_mut();
    let RewrittenPath(mut rewriter, names) = extensions.remove().unwrap_or_default();
    if kind.may_be_legacy(&names) {
        let Body(body) = extensions.remove().unwrap_or_default();
        let bytes = body.len();
        let rewrite = move || {
            let rewritten = rewriter.body(kind, &names, &body);
            Ok((rewritten.map_or(body, Bytes::from), rewriter))
        };
        let (body, done) = offload::sized(bytes, rewrite).await?;
        extensions.insert(Body(body));
        rewriter = done;
    }
    if !rewriter.typed_indices.is_empty() {
        let edit = MappingEdit::new(rewriter.typed_indices, mapping::with_string_template);
        extensions.insert(TypedIndices(edit));
    }
    let mut response = next.run(request).await;
    for text in &rewriter.warnings {
        warnings::append(response.headers_mut(), text);
    }
    Ok(response)
}

impl BodyKind {
    fn may_be_legacy(self, names: &PathNames) -> bool {
        match self {
            Self::Other => false,
            Self::Document => names.type_name.is_some(),
            Self::Search
            | Self::MultiSearch
            | Self::Bulk
            | Self::MultiGet
            | Self::Update
            | Self::CreateIndex
            | Self::Mapping => true,
        }
    }
}

/// Rewrites one request, and collects what it has found.
#[derive(Clone, Default)]
struct Rewriter {
    warnings: BTreeSet<String>,
    /// Counts the rewrites, so that a caller can tell whether anything has changed.
    changes: usize,
    /// The indices to which this request may add fields while it names a mapping type.
    typed_indices: BTreeSet<String>,
}

impl Rewriter {
    /// Returns the rewritten body, or `None` if nothing changes. Invalid JSON is left for the
    /// handler to refuse.
    fn body(&mut self, kind: BodyKind, names: &PathNames, body: &[u8]) -> Option<Vec<u8>> {
        let adds_fields = matches!(
            kind,
            BodyKind::Document | BodyKind::Update | BodyKind::Mapping
        );
        if adds_fields && names.type_name.is_some() {
            self.typed_indices.extend(names.index.clone());
        }
        match kind {
            BodyKind::Search => self.search_text(body),
            BodyKind::MultiSearch => self.search_lines(body),
            BodyKind::Bulk => self.bulk_lines(names, body),
            BodyKind::Update => self.update_text(body),
            BodyKind::MultiGet => self.multi_get_text(body),
            BodyKind::CreateIndex => self.edit(body, Self::create_body),
            BodyKind::Mapping => self.edit(body, |this, body| {
                this.mapping(body, names.type_name.as_deref())
            }),
            BodyKind::Document | BodyKind::Other => None,
        }
    }

    /// Parses `text` and applies `change`. Returns the new text if anything was rewritten.
    fn edit(
        &mut self,
        text: &[u8],
        change: impl FnOnce(&mut Self, &mut Members),
    ) -> Option<Vec<u8>> {
        let mut members = serde_json::from_slice(text).ok()?;
        let before = self.changes;
        change(self, &mut members);
        (self.changes > before).then(|| Value::Object(members).to_string().into_bytes())
    }

    fn warn(&mut self, legacy: &str, advice: &str) {
        self.changes += 1;
        self.warnings
            .insert(format!("{legacy} is legacy syntax; {advice}"));
    }

    /// Renames the key `legacy` to `current`. If both keys are present, `legacy` stays, and the
    /// handler refuses it as unknown.
    fn rename(&mut self, members: &mut Members, legacy: &str, current: &str) {
        let place = members.keys().position(|key| key == legacy);
        if let Some(place) = place.filter(|_| !members.contains_key(current))
            && let Some(value) = members.shift_remove(legacy)
        {
            members.shift_insert(place, current.to_owned(), value);
            self.warn(&format!("[{legacy}]"), &format!("write [{current}]"));
        }
    }
}

fn mentions(text: &[u8], words: &[&str]) -> bool {
    words
        .iter()
        .any(|word| memchr::memmem::find(text, word.as_bytes()).is_some())
}

/// Returns `value` if it is an object, or the objects in it if it is a list.
fn objects_in(value: &mut Value) -> impl Iterator<Item = &mut Members> {
    let items = match value {
        Value::Array(items) => items.as_mut_slice(),
        single => std::slice::from_mut(single),
    };
    items.iter_mut().filter_map(Value::as_object_mut)
}

/// Returns the object, or the list of objects, under `key`.
fn objects<'m>(
    members: &'m mut Members,
    key: &str,
) -> impl Iterator<Item = &'m mut Members> + use<'m> {
    members.get_mut(key).into_iter().flat_map(objects_in)
}

/// Returns the definitions under `key`, which maps names that a user chose to objects, as `aggs`
/// does.
fn named<'m>(
    members: &'m mut Members,
    key: &str,
) -> impl Iterator<Item = &'m mut Members> + use<'m> {
    objects(members, key)
        .flat_map(Map::values_mut)
        .filter_map(Value::as_object_mut)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::mutation::mutations;

    fn rewrite(kind: BodyKind, body: &[u8]) -> Option<Vec<u8>> {
        Rewriter::default().body(kind, &PathNames::default(), body)
    }

    #[test]
    fn keywords_are_rewritten_and_names_are_not() {
        let current =
            json!({"query": {"term": {"filtered": "inline"}}, "_source": {"includes": "a"}});
        assert_eq!(
            rewrite(BodyKind::Search, current.to_string().as_bytes()),
            None
        );
        let legacy = current.to_string().replace("includes", "include");
        let rewritten = rewrite(BodyKind::Search, legacy.as_bytes());
        assert_eq!(rewritten, Some(current.to_string().into_bytes()));
    }

    #[test]
    fn a_damaged_body_is_left_alone_or_rewritten_as_valid_json() {
        let search = r#"{"query":{"filtered":{"query":{"match":{"_all":"a"}},
            "filter":{"term":{"a":1,"_name":"b"}}}},
            "aggs":{"a":{"date_histogram":{"interval":5,"order":{"_time":"asc"}}}}}"#;
        let index = r#"{"analysis":{},"mappings":{"a":{"_all":{},"properties":{"b":{"type":"string",
            "fields":{"c":{"type":"string","index":"no"}}}}},"d":{"properties":{}}}}"#;
        for (kind, sample) in [(BodyKind::Search, search), (BodyKind::CreateIndex, index)] {
            let rewritten = mutations(sample, 3000).filter_map(|body| rewrite(kind, &body));
            let parsed: Vec<_> = rewritten
                .map(|body| serde_json::from_slice::<Value>(&body))
                .collect();
            assert!(!parsed.is_empty() && parsed.iter().all(Result::is_ok));
        }
    }
}
