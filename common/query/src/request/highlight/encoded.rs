//! The serialised form of a [`Highlight`].
//!
//! A request can give tags and a query once for all highlighted fields. Repeating these values for
//! each field would multiply the size of the request. This form therefore lists each shared value
//! once, and a field refers to a value by its position in the list.

use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::{Highlight, HighlightOptions};
use crate::request::query::Query;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct EncodedHighlight {
    lists: Table<[String]>,
    texts: Table<str>,
    queries: Table<Query>,
    fields: Vec<EncodedField>,
}

#[derive(Serialize, Deserialize)]
struct EncodedField {
    name: String,
    /// The field's options, with an empty value in place of each of the shared ones below.
    options: HighlightOptions,
    pre_tags: usize,
    post_tags: usize,
    matched_fields: usize,
    boundary_chars: usize,
    query: Option<usize>,
}

impl From<Highlight> for EncodedHighlight {
    fn from(highlight: Highlight) -> Self {
        use std::mem::take;

        let mut encoded = Self::default();
        for (name, mut options) in highlight.fields {
            encoded.fields.push(EncodedField {
                pre_tags: encoded.lists.add(take(&mut options.pre_tags)),
                post_tags: encoded.lists.add(take(&mut options.post_tags)),
                matched_fields: encoded.lists.add(take(&mut options.matched_fields)),
                boundary_chars: encoded.texts.add(take(&mut options.boundary_chars)),
                query: options.query.take().map(|query| encoded.queries.add(query)),
                name,
                options,
            });
        }
        encoded
    }
}

impl TryFrom<EncodedHighlight> for Highlight {
    type Error = &'static str;

    fn try_from(encoded: EncodedHighlight) -> Result<Self, Self::Error> {
        let mut fields = Vec::new();
        for field in encoded.fields {
            let query = field.query.map(|position| encoded.queries.get(position));
            let options = HighlightOptions {
                pre_tags: encoded.lists.get(field.pre_tags)?,
                post_tags: encoded.lists.get(field.post_tags)?,
                matched_fields: encoded.lists.get(field.matched_fields)?,
                boundary_chars: encoded.texts.get(field.boundary_chars)?,
                query: query.transpose()?,
                ..field.options
            };
            if options.pre_tags.is_empty() || options.post_tags.is_empty() {
                return Err("a highlighted field has no tags");
            }
            fields.push((field.name, options));
        }
        Ok(Self { fields })
    }
}

/// A list of shared values. All clones of one `Arc` share an entry, but equal values in separate
/// `Arc`s do not.
#[derive(Serialize, Deserialize)]
#[serde(bound(deserialize = "Arc<T>: Deserialize<'de>"))]
struct Table<T: ?Sized> {
    values: Vec<Arc<T>>,
    /// Maps the memory address of each value to the value's position in the list. Only encoding
    /// needs this.
    #[serde(skip)]
    positions: HashMap<usize, usize>,
}

impl<T: ?Sized> Default for Table<T> {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            positions: HashMap::new(),
        }
    }
}

impl<T: ?Sized> Table<T> {
    /// Adds a value unless it is already listed, and returns its position.
    fn add(&mut self, value: Arc<T>) -> usize {
        let address = Arc::as_ptr(&value).addr();
        *self.positions.entry(address).or_insert_with(|| {
            self.values.push(value);
            self.values.len() - 1
        })
    }

    fn get(&self, position: usize) -> Result<Arc<T>, &'static str> {
        let value = self.values.get(position).cloned();
        value.ok_or("a highlighted field refers to a value that is not listed")
    }
}
