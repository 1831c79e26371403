//! A batch of changes, and its documents as tantivy reads them.

use std::{
    iter::Empty,
    sync::{Arc, mpsc::Sender},
};

use tantivy::schema::document::{Document, ReferenceValue, ReferenceValueLeaf, Value};

use super::{
    document::{Block, Contents},
    ids::SplitId,
    log::Change,
    schema,
};

/// A change, with its documents unless it is a delete.
pub struct Staged {
    pub change: Change,
    pub block: Option<Block>,
}

#[derive(Default)]
pub struct Batch {
    pub staged: Vec<Staged>,
    pub contents: Contents,
}

/// A batch that is waiting for the indexing thread, or is being indexed.
pub struct Queued {
    pub batch: Batch,
    /// Is dropped when the indexing thread has finished the batch's last document. The writer waits
    /// for this channel to close.
    pub _receipt: Sender<()>,
}

/// One document for tantivy to index. It only points into its batch, because tantivy moves each
/// document several times and reserves room for 40,000 of them.
pub struct PreparedDocument {
    pub queued: Arc<Queued>,
    /// The index of the document's change in the batch. Nested documents share the change of their
    /// root, and so have its id and versions.
    pub change: u32,
    /// The index of the document in the batch's [`Contents`].
    pub number: u32,
    pub split_id: Option<SplitId>,
}

impl PreparedDocument {
    pub fn contents(&self) -> &Contents {
        &self.queued.batch.contents
    }

    pub fn change(&self) -> &Change {
        &self.staged().change
    }

    /// Returns the change if this is a root document. Nested documents store no source and no
    /// routing value.
    pub fn root_change(&self) -> Option<&Change> {
        let Staged { change, block } = self.staged();
        (block.as_ref()?.end == self.number as usize + 1).then_some(change)
    }

    fn staged(&self) -> &Staged {
        &self.queued.batch.staged[self.change as usize]
    }
}

impl Document for PreparedDocument {
    type Value<'a> = Leaf<'a>;
    type FieldsValuesIter<'a> = Leaves<'a>;

    fn iter_fields_and_values(&self) -> Leaves<'_> {
        Leaves {
            document: self,
            root: self.root_change(),
            next: 0,
        }
    }
}

/// Iterates over a document's values in the order of the schema's fields.
pub struct Leaves<'a> {
    document: &'a PreparedDocument,
    root: Option<&'a Change>,
    next: usize,
}

impl<'a> Leaves<'a> {
    /// Returns the `nth` value after the stored fields: first the terms of flattened fields, then
    /// the packed tokens.
    fn terms(&self, nth: usize) -> Option<(tantivy::schema::Field, Leaf<'a>)> {
        let (contents, number) = (self.document.contents(), self.document.number as usize);
        let keywords = contents.keywords_of(number);
        if let Some(term) = keywords.get(nth) {
            return Some((schema::KEYWORDS, Leaf::Bytes(contents.bytes(*term))));
        }
        let tokens = contents.packed_tokens_of(number);
        (nth == keywords.len() && !tokens.is_empty()).then_some((schema::TEXT, Leaf::Text(tokens)))
    }
}

impl<'a> Iterator for Leaves<'a> {
    type Item = (tantivy::schema::Field, Leaf<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let split_id = self.document.split_id.as_ref();
        self.next += 1;
        match self.next {
            1 => match split_id {
                Some(id) => Some((schema::ID, Leaf::Bytes(&id.stem))),
                None => Some((schema::ID, Leaf::Bytes(&self.document.change().id))),
            },
            2 => match split_id {
                Some(id) => Some((schema::ID, Leaf::Bytes(&id.end))),
                None => self.next(),
            },
            3 => match self.root.and_then(|root| root.routing.as_deref()) {
                Some(routing) => Some((schema::ROUTING, Leaf::Text(routing))),
                None => self.next(),
            },
            4 => match self.root.and_then(|root| root.source.as_deref()) {
                Some(source) => Some((schema::SOURCE, Leaf::Bytes(source))),
                None => self.next(),
            },
            later => self.terms(later - 5),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Leaf<'a> {
    Bytes(&'a [u8]),
    Text(&'a str),
}

impl<'a> Value<'a> for Leaf<'a> {
    type ArrayIter = Empty<Self>;
    type ObjectIter = Empty<(&'a str, Self)>;

    fn as_value(&self) -> ReferenceValue<'a, Self> {
        ReferenceValue::Leaf(match *self {
            Self::Bytes(bytes) => ReferenceValueLeaf::Bytes(bytes),
            Self::Text(text) => ReferenceValueLeaf::Str(text),
        })
    }
}
