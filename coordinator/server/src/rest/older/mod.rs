//! Rewrites the spellings of Elasticsearch 1 to 7 as today's, before a handler sees them, and
//! tells the client in `Warning` headers. No other code knows them.
//!
//! A body is parsed here only if a quick scan finds a telling word, and a word is rewritten only
//! where the grammar has a keyword, never where it has a user's name.

mod lines;
mod mapping;
mod query;
mod route;
mod search;

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::WARNING;
use axum::middleware::Next;
use bytes::Bytes;
use reckon_base::Result;
use serde_json::{Map, Value};

use self::route::{Content, Route};
use super::reply::warning_header;
use super::{ApiResult, Body};
use crate::cluster::{Cluster, IndexState};
use crate::{offload, write};

type Members = Map<String, Value>;

/// What `modernize_path` leaves for `modernize_body`.
#[derive(Clone)]
struct Begun(Rewriter, Route);

/// Runs before routing and before credentials are checked, so it changes nothing but the request.
pub async fn modernize_path(mut request: Request) -> Request {
    let mut rewriter = Rewriter::default();
    let route = rewriter.route(&mut request);
    request.extensions_mut().insert(Begun(rewriter, route));
    request
}

pub async fn modernize_body(
    State(cluster): State<Arc<Cluster>>,
    mut request: Request,
    next: Next,
) -> ApiResult {
    let Some(Begun(mut rewriter, route)) = request.extensions_mut().remove() else {
        return Ok(next.run(request).await);
    };
    if route.content != Content::Other {
        let Body(body) = request.extensions_mut().remove().unwrap_or_default();
        let bytes = body.len();
        let rewrite = move || {
            let rewritten = rewriter.body(&route, &body);
            Ok((rewritten.map_or(body, Bytes::from), rewriter))
        };
        let (body, done) = offload::sized(bytes, rewrite).await?;
        request.extensions_mut().insert(Body(body));
        rewriter = done;
    }
    for index in &rewriter.typed_indices {
        // Whatever keeps this from working fails the request too, which reports it in its own way.
        if let Err(error) = give_strings_fielddata(&cluster, index).await {
            tracing::debug!(index, %error, "cannot prepare an index for typed requests");
        }
    }
    let mut response = next.run(request).await;
    for warning in rewriter
        .warnings
        .iter()
        .filter_map(|text| warning_header(text))
    {
        response.headers_mut().append(WARNING, warning);
    }
    Ok(response)
}

/// Creates the index if need be, and adds the dynamic template that typed requests expect.
async fn give_strings_fielddata(cluster: &Arc<Cluster>, name: &str) -> Result<()> {
    let index = write::find_or_create(cluster, name, true).await?;
    if mapping::with_string_template(&index.mapping).is_none() {
        return Ok(());
    }
    let change = |index: &mut IndexState| {
        if let Some(update) = mapping::with_string_template(&index.mapping) {
            index.mapping = Arc::new(index.mapping.merge(&update)?);
        }
        Ok(())
    };
    cluster
        .indices
        .change(vec![index], change, write::DEFINITION_TIMEOUT)
        .await
        .map(drop)
}

#[derive(Clone, Default)]
struct Rewriter {
    warnings: BTreeSet<String>,
    /// Rises with every rewrite.
    changes: usize,
    /// The indices that typed requests are about to map strings in.
    typed_indices: BTreeSet<String>,
}

impl Rewriter {
    /// The new body, if it changes. One that is not JSON is left for its route to refuse.
    fn body(&mut self, route: &Route, body: &[u8]) -> Option<Vec<u8>> {
        let is_typed = route.type_name.is_some();
        let maps_strings = matches!(
            route.content,
            Content::Document | Content::Update | Content::Mapping
        );
        if is_typed && maps_strings && !body.is_empty() {
            self.typed_indices.extend(route.index.clone());
        }
        match route.content {
            Content::Search => self.search_text(body),
            Content::Searches => self.search_lines(body),
            Content::Bulk => self.bulk_lines(route, body),
            Content::Update => self.update_text(body),
            Content::Documents if mentions(body, &["\"_type\""]) => {
                self.edit(body, Self::document_list)
            }
            Content::Index => self.edit(body, Self::create_body),
            Content::Mapping => self.edit(body, |this, body| {
                this.mapping(body, route.type_name.as_deref())
            }),
            Content::Document | Content::Documents | Content::Other => None,
        }
    }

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

    fn note(&mut self, older: &str, advice: &str) {
        self.changes += 1;
        self.warnings
            .insert(format!("{older} is an older spelling; {advice}"));
    }

    /// If both keys are there, the older stays, and is refused as unknown.
    fn rename(&mut self, members: &mut Members, older: &str, today: &str) {
        let place = members.keys().position(|key| key == older);
        if let Some(place) = place.filter(|_| !members.contains_key(today))
            && let Some(value) = members.shift_remove(older)
        {
            members.shift_insert(place, today.to_owned(), value);
            self.note(&format!("[{older}]"), &format!("write [{today}]"));
        }
    }
}

fn mentions(text: &[u8], words: &[&str]) -> bool {
    words
        .iter()
        .any(|word| memchr::memmem::find(text, word.as_bytes()).is_some())
}

/// The object that a value is, or those that it lists.
fn objects_in(value: &mut Value) -> impl Iterator<Item = &mut Members> {
    let items = match value {
        Value::Array(items) => items.as_mut_slice(),
        single => std::slice::from_mut(single),
    };
    items.iter_mut().filter_map(Value::as_object_mut)
}

/// The objects under a key.
fn objects<'m>(
    members: &'m mut Members,
    key: &str,
) -> impl Iterator<Item = &'m mut Members> + use<'m> {
    members.get_mut(key).into_iter().flat_map(objects_in)
}

/// The objects under a key whose own keys are a user's names.
fn named<'m>(
    members: &'m mut Members,
    key: &str,
) -> impl Iterator<Item = &'m mut Members> + use<'m> {
    objects(members, key)
        .flat_map(Map::values_mut)
        .filter_map(Value::as_object_mut)
}
