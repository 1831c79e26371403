//! A batch of changes, and the adapter through which tantivy reads the batch's documents.

use std::{
    iter::Empty,
    sync::{Arc, mpsc::Sender},
};

use reckon_base::Result;
use tantivy::schema::document::{Document, ReferenceValue, ReferenceValueLeaf, Value};

use crate::definition::IndexDefinition;
use crate::document::{Block, Contents};
use crate::ids::SplitId;
use crate::log::Change;
use crate::schema;

/// Changes that are ready to be logged and indexed.
#[derive(Default)]
pub(crate) struct Batch {
    /// The changes are shared, so that a primary can queue them for its replicas without a copy.
    pub changes: Arc<[Change]>,
    /// The documents of each change in `contents`. The block of a delete is empty.
    pub blocks: Vec<Block>,
    pub contents: Contents,
}

/// Collects the changes of a [`Batch`].
#[derive(Default)]
pub(crate) struct BatchBuilder {
    changes: Vec<Change>,
    blocks: Vec<Block>,
    pub contents: Contents,
}

impl BatchBuilder {
    pub fn new(contents: Contents, capacity: usize) -> Self {
        Self {
            changes: Vec::with_capacity(capacity),
            blocks: Vec::with_capacity(capacity),
            contents,
        }
    }

    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Adds a change whose documents are already in `contents`. A delete has no block.
    pub fn push(&mut self, change: Change, block: Option<Block>) {
        self.changes.push(change);
        self.blocks.push(block.unwrap_or_default());
    }

    /// Parses and adds a change from a log. Returns false, and adds nothing, if the document has
    /// fields that the mapping lacks.
    pub fn parse_and_push(&mut self, definition: &IndexDefinition, change: Change) -> Result<bool> {
        let block = match &change.source {
            None => None,
            Some(source) => match self.contents.add(definition, source)? {
                None => return Ok(false),
                block => block,
            },
        };
        self.push(change, block);
        Ok(true)
    }

    pub fn finish(self) -> Batch {
        Batch {
            changes: self.changes.into(),
            blocks: self.blocks,
            contents: self.contents,
        }
    }
}

/// A batch that is waiting for the indexing thread, or is being indexed.
pub(crate) struct Queued {
    pub batch: Batch,
    /// This sender is dropped when the indexing thread has finished the batch's last document. That
    /// closes the channel, which the writer waits for.
    pub _indexed_signal: Sender<()>,
}

/// One document for tantivy to index. It only points into its batch, because tantivy moves each
/// document several times and reserves room for 40,000 of them.
pub(crate) struct PreparedDocument {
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
        &self.queued.batch.changes[self.change as usize]
    }

    /// Returns the change if this is a root document. Nested documents store no source and no
    /// routing value.
    pub fn root_change(&self) -> Option<&Change> {
        let block = &self.queued.batch.blocks[self.change as usize];
        (block.end == self.number as usize + 1).then(|| self.change())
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
pub(crate) struct Leaves<'a> {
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
pub(crate) enum Leaf<'a> {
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
