//! Decides what a batch of operations does, without changing anything.
//!
//! [`prepare`] parses and analyses the documents, and needs no lock. [`Plan`] then runs under the
//! shard's lock, where it checks versions and applies updates to the current documents.

use bytes::Bytes;
use hashbrown::HashMap;
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::{
    Document, Operation, OperationResult, UnmappedDocument,
    operation::{Kind, VersionType},
    operation_result::Effect,
};

use crate::batch::{Batch, BatchBuilder};
use crate::definition::IndexDefinition;
use crate::document::{Block, Contents};
use crate::engine::Engine;
use crate::expansion::Expansion;
use crate::log::Change;
use crate::update::{Update, Updated};
use crate::update_script::DocumentMetadata;
use crate::versions::{History, next_version};

const MAX_ID_BYTES: usize = 512;

/// A batch ends once its updates have produced this many bytes. An update of a few bytes rewrites a
/// whole document, so the size of a request says nothing about this.
const MAX_UPDATE_BYTES: usize = 8 << 20;

/// The result of writing a batch of operations.
#[derive(Debug)]
pub enum Written {
    /// The results of the operations that were processed, in order. A result may be a failure.
    ///
    /// A batch that takes too much memory stops early, so there may be fewer results than
    /// operations, and the caller must send the rest again. The first operation is always
    /// processed, so every attempt makes progress.
    Done(Vec<OperationResult>),
    /// Nothing was written, because these documents have fields that must be added to the mapping
    /// first.
    Unmapped(Vec<UnmappedDocument>),
}

/// The operations of a batch after parsing.
pub(crate) struct Actions {
    each: Vec<Result<Action, Refusal>>,
    contents: Contents,
}

enum Action {
    Put(Block),
    Update(Box<Update>),
    Delete,
}

/// The reason why an operation is not carried out.
enum Refusal {
    Failed(Error),
    /// This document has fields that the mapping lacks.
    Unmapped(Bytes),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Parses operations from the start of the list, until their contents fill a batch.
pub(crate) fn prepare(
    definition: &IndexDefinition,
    operations: &[Operation],
    memory: &mut Expansion,
) -> Result<Actions> {
    let sources = operations.iter().map(|operation| &operation.source[..]);
    let mut contents = Contents::for_sources(sources);
    let mut each = Vec::with_capacity(operations.len());
    for operation in operations {
        each.push(action_of(definition, operation, &mut contents));
        memory.grow_to(contents.byte_count())?;
        if contents.is_full() {
            break;
        }
    }
    Ok(Actions { each, contents })
}

fn action_of(
    definition: &IndexDefinition,
    operation: &Operation,
    contents: &mut Contents,
) -> Result<Action, Refusal> {
    let kind = Kind::try_from(operation.kind).ok();
    let known_versioning = VersionType::try_from(operation.version_type).is_ok();
    Ok(match kind.filter(|_| known_versioning) {
        Some(Kind::Index | Kind::Create) => {
            Action::Put(block_of(definition, &operation.source, contents)?)
        }
        Some(Kind::Update) if definition.mapping.metadata().source.is_nothing() => {
            let reason = "an update needs [_source], which the mapping has turned off";
            return Err(Error::new(ErrorKind::SourceMissing, reason).into());
        }
        Some(Kind::Update) => Action::Update(Box::new(Update::parse(&operation.source)?)),
        Some(Kind::Delete) => Action::Delete,
        None => return Err(Error::internal("this node does not know the operation").into()),
    })
}

fn block_of(
    definition: &IndexDefinition,
    source: &Bytes,
    contents: &mut Contents,
) -> Result<Block, Refusal> {
    let block = contents.add(definition, source)?;
    block.ok_or_else(|| Refusal::Unmapped(source.clone()))
}

fn id_of(operation: &Operation) -> Result<&str> {
    let id = str::from_utf8(&operation.id).ok();
    id.filter(|id| (1..=MAX_ID_BYTES).contains(&id.len()))
        .ok_or_else(|| {
            let reason = format!("an id has to be 1 to {MAX_ID_BYTES} bytes of UTF-8");
            Error::new(ErrorKind::Validation, reason)
        })
}

/// Works through a batch under the shard's lock, and turns each operation into a change.
pub(crate) struct Plan<'a> {
    engine: &'a mut Engine,
    definition: &'a IndexDefinition,
    batch: BatchBuilder,
    /// For each id, the index of its latest change in this batch. A later operation on the same id
    /// must see that change instead of the stored document.
    latest: HashMap<&'a str, usize>,
    /// The bytes of the documents that updates have produced or will return to the client.
    source_bytes: usize,
}

impl<'a> Plan<'a> {
    /// Returns the results for the client, and the changes that must be applied before the results
    /// are sent.
    pub fn make(
        engine: &'a mut Engine,
        definition: &'a IndexDefinition,
        operations: &'a [Operation],
        actions: Actions,
        memory: &mut Expansion,
    ) -> Result<(Written, Batch)> {
        let prepared_bytes = actions.contents.byte_count();
        let mut plan = Self {
            engine,
            definition,
            batch: BatchBuilder::new(actions.contents, operations.len()),
            latest: HashMap::new(),
            source_bytes: 0,
        };
        let mut results = Vec::with_capacity(operations.len());
        let mut unmapped = Vec::new();
        for (number, (operation, action)) in (0..).zip(operations.iter().zip(actions.each)) {
            match action
                .and_then(|action| plan.add(operation, action))
                .and_then(|result| with_visible_source(definition, result))
            {
                Ok(result) => {
                    plan.source_bytes += result.source.len();
                    results.push(result);
                }
                Err(Refusal::Failed(error)) => results.push(OperationResult {
                    failure: Some(error.into()),
                    ..OperationResult::default()
                }),
                Err(Refusal::Unmapped(source)) => unmapped.push(UnmappedDocument {
                    operation: number,
                    source,
                }),
            }
            let bytes = plan.batch.contents.byte_count() + plan.source_bytes;
            memory.grow_to(bytes)?;
            if bytes - prepared_bytes >= MAX_UPDATE_BYTES {
                break;
            }
        }
        Ok(if unmapped.is_empty() {
            (Written::Done(results), plan.batch.finish())
        } else {
            (Written::Unmapped(unmapped), Batch::default())
        })
    }

    fn add(
        &mut self,
        operation: &'a Operation,
        action: Action,
    ) -> Result<OperationResult, Refusal> {
        let id = id_of(operation)?;
        let history = if operation.id_is_new {
            History::Unknown
        } else {
            self.history(id)?
        };
        let mut change = Change {
            seq_no: self.engine.next_seq_no() + self.batch.changes().len() as u64,
            primary_term: self.engine.primary_term(),
            version: 0,
            id: operation.id.clone(),
            routing: operation.routing.clone(),
            source: None,
            replaces: history.is_alive(),
        };
        let version = next_version(operation, history);
        let block = match action {
            Action::Delete => None,
            Action::Put(block) => {
                change.source = Some(operation.source.clone());
                Some(block)
            }
            Action::Update(update) => {
                let current = self.document(id)?;
                if let Some(current) = &current {
                    version.clone()?;
                    change.routing = change.routing.or(current.routing.clone());
                }
                let metadata = DocumentMetadata {
                    index: &self.definition.name,
                    id,
                    routing: change.routing.as_deref(),
                    version: current.as_ref().map(|current| current.version),
                };
                let updated = match &current {
                    Some(current) => update.apply(&metadata, &current.source)?,
                    None => update.upsert(&metadata)?.ok_or_else(|| missing(id))?,
                };
                match updated {
                    Updated::Unchanged => {
                        return Ok(unchanged(operation, current.unwrap_or_default()));
                    }
                    Updated::Deleted => None,
                    Updated::Source(source) => {
                        self.source_bytes += source.len();
                        let source = change.source.insert(source);
                        Some(block_of(self.definition, source, &mut self.batch.contents)?)
                    }
                }
            }
        };
        change.version = version?;
        let result = result_of(operation, &change);
        if !operation.id_is_new {
            self.latest.insert(id, self.batch.changes().len());
        }
        self.batch.push(change, block);
        Ok(result)
    }

    fn history(&mut self, id: &str) -> Result<History> {
        match self.latest.get(id) {
            Some(&index) => Ok(self.batch.changes()[index].history()),
            None => self.engine.history(id),
        }
    }

    fn document(&mut self, id: &str) -> Result<Option<Document>> {
        match self.latest.get(id) {
            Some(&index) => Ok(self.batch.changes()[index].to_document()),
            None => self.engine.get(id),
        }
    }
}

/// Applies the mapping's `_source` filter to the document that an operation returns.
fn with_visible_source(
    definition: &IndexDefinition,
    mut result: OperationResult,
) -> Result<OperationResult, Refusal> {
    let filter = &definition.mapping.metadata().source;
    if !result.source.is_empty() && !filter.is_everything() {
        result.source = filter.apply(&result.source)?.into();
    }
    Ok(result)
}

fn result_of(operation: &Operation, change: &Change) -> OperationResult {
    let effect = match (&change.source, change.replaces) {
        (Some(_), false) => Effect::Created,
        (Some(_), true) => Effect::Updated,
        (None, true) => Effect::Deleted,
        (None, false) => Effect::NotFound,
    };
    let source = change.source.as_ref().filter(|_| operation.return_source);
    OperationResult {
        effect: effect.into(),
        version: change.version,
        seq_no: change.seq_no,
        primary_term: change.primary_term,
        failure: None,
        source: source.cloned().unwrap_or_default(),
        copies: None,
    }
}

fn unchanged(operation: &Operation, current: Document) -> OperationResult {
    let source = operation.return_source.then_some(current.source);
    OperationResult {
        effect: Effect::Noop.into(),
        version: current.version,
        seq_no: current.seq_no,
        primary_term: current.primary_term,
        failure: None,
        source: source.unwrap_or_default(),
        copies: None,
    }
}

fn missing(id: &str) -> Error {
    let reason = format!("[{id}]: document missing, and the update has no [upsert]");
    Error::new(ErrorKind::DocumentMissing, reason)
}
